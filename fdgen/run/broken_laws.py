"""The check that a run-time law, whose derivative the equation holds, has no jump within the solution's range."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import warn_caller
from fdgen.problem.model import Model
from fdgen.problem.sympy_input.supplied import law_of
from fdgen.problem.typeset.writing import write

_SAMPLES = 513
_HALVINGS = 15  # a jump keeps its size through so many, where a steep rise shrinks
_NEGLIGIBLE = 1e-6  # of the law's largest value


def warn_of_broken_laws(model: Model, params: Mapping[str, Any], result: Mapping[str, Any]) -> None:
    """For each law of one argument that the fields and parameters determine."""
    if not any(law_of(function) != function for function in model.functions) or model.is_complex:
        return
    calls = sp.Tuple(*(equation.residual for equation in model.equations)).atoms(AppliedUndef)
    slopes = {(law_of(call.func).name, *call.args) for call in calls if law_of(call.func) != call.func}
    values = {**model.defaults, **{p: sp.sympify(params[p.name]) for p in model.parameters if p.name in params}}
    stand_ins = {field: sp.Dummy() for field in model.fields}
    for name, argument, *others in sorted(slopes, key=str):
        plain = argument.xreplace({**values, **stand_ins})
        is_known = not plain.has(sp.Derivative, AppliedUndef) and plain.free_symbols <= set(stand_ins.values())
        if others or not is_known or not callable(params[name]):
            continue
        reached = sp.lambdify(list(stand_ins.values()), plain)(*(result[field.name] for field in model.fields))
        place = _jump(np.vectorize(params[name], otypes=[float]), np.nanmin(reached), np.nanmax(reached))
        if place is not None:
            warn_caller(
                f"{name} jumps at {write(argument, model)} = {place:.6g}, and the equation holds its derivative, which "
                "misses the jump, so the result is wrong. Smooth the jump; or, if it is in a flux, keep that whole "
                "with sympy.Derivative(flux, x) in place of diff."
            )


def _jump(law: Callable[[Any], Any], low: float, high: float) -> float | None:
    """The place of the most abrupt change between two arguments, if that is a jump."""
    points = np.linspace(low, high, _SAMPLES)
    values = law(points)
    rises = np.diff(values)
    around = np.pad(rises, 1, mode="reflect")
    k = int(np.argmax(np.abs(rises - (around[:-2] + around[2:]) / 2)))
    left, right, sizes = points[k], points[k + 1], []
    for _ in range(2 * _HALVINGS):
        middle = (left + right) / 2
        first, second = np.abs(np.diff(law([left, middle, right])))
        left, right = (left, middle) if first > second else (middle, right)
        sizes.append(max(first, second))
    is_jump = sizes[-1] > max(0.9 * sizes[_HALVINGS], _NEGLIGIBLE * np.max(np.abs(values)))
    return float(left) if is_jump else None
