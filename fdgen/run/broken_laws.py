"""The check that a run-time function, whose derivative the equation holds, has no jump within the solution's range."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import warn_caller
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write

_SAMPLES = 513
_HALVINGS = 15  # a jump keeps its size through so many, where a steep rise shrinks
_NEGLIGIBLE = 1e-6  # of the law's largest value
_UNDIMINISHED = 0.9  # across a jump the change keeps this share of its size, however the interval is halved


class _Differentiated(NamedTuple):
    """A call of a run-time function, and the number of the argument by which the equations differentiate it."""

    name: str
    arguments: tuple[sp.Expr, ...]
    number: int


def warn_of_broken_laws(model: Model, params: Mapping[str, Any], result: Mapping[str, Any]) -> None:
    """For each function whose arguments the variables, the fields and the parameters determine."""
    if not model.functions or model.is_complex:
        return
    for name, arguments, number in sorted(_differentiated(model), key=str):
        reached = _reached(model, arguments, params, result) if callable(params.get(name)) else None
        place = None if reached is None else _jump_among(params[name], reached, number)
        if place is not None:
            warn_caller(
                f"{name} jumps at {write(arguments[number], model)} = {place:.6g}, and the equation holds its "
                "derivative, which misses the jump, so the result cannot be trusted. Smooth the jump, or write it in "
                "the problem with Piecewise; or, if it is in a flux, keep that whole with sympy.Derivative(flux, x) "
                "in place of diff."
            )


def _differentiated(model: Model) -> set[_Differentiated]:
    """A flux is differenced whole, so what it holds may jump. A product under a time derivative is opened."""
    residuals, found = sp.Tuple(*(equation.residual for equation in model.equations)), set()
    for call in residuals.atoms(AppliedUndef):
        law, orders = getattr(call.func, "slope_of", (call.func, ()))
        found |= {_Differentiated(law.name, call.args, number) for number, order in enumerate(orders) if order}
    times = {model.time.variable} if model.time else set()
    for derivative in residuals.atoms(sp.Derivative):
        variables = set(derivative.variables)
        opened = variables & times if derivative.expr.has(*model.fields) else variables
        for call in derivative.expr.atoms(AppliedUndef):
            numbers = [number for number, argument in enumerate(call.args) if argument.has(*opened)]
            found |= {_Differentiated(call.name, call.args, k) for k in numbers if call.func in model.functions}
    return found


def _reached(
    model: Model, arguments: Sequence[sp.Expr], params: Mapping[str, Any], result: Mapping[str, Any]
) -> list[Any] | None:
    """Each argument's values at the nodes, unless one holds a derivative or another function."""
    values = {**model.defaults, **{p: sp.sympify(params[p.name]) for p in model.parameters if p.name in params}}
    stand_ins = {field: sp.Dummy() for field in model.fields}
    nodes = np.ix_(*(result[axis.name] for axis in model.axes))
    known = {symbol: result[field.name] for field, symbol in stand_ins.items()}
    known |= {axis.variable: x for axis, x in zip(model.axes, nodes, strict=True)}
    plain = sp.Tuple(*arguments).xreplace({**values, **stand_ins})
    if plain.has(sp.Derivative, AppliedUndef) or not plain.free_symbols <= known.keys():
        return None
    return list(np.broadcast_arrays(*sp.lambdify(list(known), list(plain))(*known.values())))


def _jump_among(function: Callable[..., Any], reached: Sequence[Any], number: int) -> float | None:
    """A jump along one argument, with the others as they are at the first, the middle and the last node."""
    pointwise, size = np.vectorize(function, otypes=[float]), reached[number].size
    for point in dict.fromkeys(
        tuple(values.flat[node] for k, values in enumerate(reached) if k != number) for node in (0, size // 2, -1)
    ):

        def along(argument: Any, others: tuple[Any, ...] = point) -> Any:
            with np.errstate(all="ignore"):
                return pointwise(*others[:number], argument, *others[number:])

        if (place := _jump(along, np.nanmin(reached[number]), np.nanmax(reached[number]))) is not None:
            return place
    return None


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
    is_jump = sizes[-1] > max(_UNDIMINISHED * sizes[_HALVINGS], _NEGLIGIBLE * np.max(np.abs(values)))
    return float(left) if is_jump else None
