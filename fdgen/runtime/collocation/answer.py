"""The result of collocation, which can be read between its nodes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Values
from fdgen.runtime.collocation.estimate import CheckedSolution
from fdgen.runtime.collocation.mesh import steps_over_feature
from fdgen.runtime.collocation.polynomials import Piecewise
from fdgen.runtime.collocation.problem import MeshRun
from fdgen.runtime.results import InputError, Result, SolveError, warn

UNRESOLVED = 1 / 3  # two rules that differ by this share of the solution tell nothing about it
SOURCE_MARGIN = 3  # a source is real if it is this many times its own error
SOURCE_ROUNDING = 1e-12


class FieldReader(NamedTuple):
    """Turns states into a field. It holds only what that needs, since it is pickled with a result."""

    fields: Sequence[str]
    outputs: Callable[[Array, Array, Values], Array]
    values: Values

    def read(self, name: str, curve: Piecewise, x: Array) -> Array:
        if name not in self.fields:
            raise InputError(f"{name!r} is not a field. Choose from {', '.join(self.fields)}.")
        with np.errstate(all="ignore"):
            return np.asarray(self.outputs(x, curve(x), self.values)[self.fields.index(name)])


def field_reader(run: MeshRun) -> FieldReader:
    problem = run.problem
    return FieldReader(problem.fields, problem.outputs, {name: run.values[name] for name in problem.output_parameters})


class CurveInterpolant(NamedTuple):
    reader: FieldReader
    curve: Piecewise
    true_ends: Array | None  # of a domain that was solved on its guess

    def at(self, name: str, x: Any) -> Array:
        """A field at any positions in the domain."""
        x = np.asarray(x, dtype=float)
        if self.true_ends is not None:
            x = np.interp(x, self.true_ends, self.curve.nodes[[0, -1]])
        return self.reader.read(name, self.curve, x)


def curve_result(curve: Piecewise, nodes: Array, run: MeshRun, **info: Any) -> Result:
    problem = run.problem
    states = curve.at_nodes() if nodes is curve.nodes else curve(nodes)
    if problem.fix_ends:
        problem.fix_ends(states, run.values)
    found = problem.outputs(nodes, states, run.values)
    positions = problem.positions(nodes, states, run.values) if problem.positions else nodes
    arrays = {problem.variable: positions, **dict(zip(problem.fields, found, strict=False))}
    for k, name in enumerate(problem.constants, start=len(problem.fields)):
        arrays[name] = found[k, 0].item()
    result = Result(arrays, info | run.counts(), [problem.variable], problem.fields)
    true_ends = positions[[0, -1]] if problem.positions else None
    result.interpolate = CurveInterpolant(field_reader(run), curve, true_ends).at
    return result


def final_result(solved: CheckedSolution, given: Array | None, tol: float | None, run: MeshRun) -> Result:
    """With `tol`, the finer rule's solution. On a given mesh, the scheme's own."""
    curve, fine, errors = solved
    if tol or given is None:
        result = curve_result(fine, curve.nodes, run, error_estimate=errors.error)
    elif errors.error < UNRESOLVED * run.method.safety and not steps_over_feature(given, run):
        result = curve_result(through_nodes(curve, fine), given, run, error_estimate=errors.at_nodes)
    elif np.isfinite(curve.y).all():
        result = curve_result(curve, given, run, error_estimate=errors.error)
        warn("This grid is too coarse to resolve the solution. Give more nodes, or tol in their place.")
    else:
        raise SolveError("The difference equations are singular on this grid. Give other nodes, or tol.")
    run.advance(1.0)
    return result


def through_nodes(curve: Piecewise, fine: Piecewise) -> Piecewise:
    """The finer polynomials, moved onto the scheme's node values, which they join at the scheme's own order."""
    first = (curve.y[..., 0] - fine.y[..., 0])[..., None]
    last = (curve.y @ curve.rule.end - fine.y @ fine.rule.end)[..., None]
    return fine._replace(y=fine.y + first + (last - first) * fine.rule.points)


def require_balance(solved: CheckedSolution, tol: float | None, name: str, *, flux: int, source: int) -> None:
    """A field that is fixed only up to a constant was allowed a uniform source. A solution must not need it."""
    curve, fine, _ = solved
    length, needed = curve.nodes[-1] - curve.nodes[0], fine.y[source, 0, 0]
    negligible = max(tol or 0, SOURCE_ROUNDING) * np.abs(fine.y[flux]).max() / length
    if abs(needed) > SOURCE_MARGIN * abs(needed - curve.y[source, 0, 0]) + negligible:
        raise SolveError(
            f"There is no solution: the conditions fix only derivatives of {name}, and the fluxes through the "
            f"ends do not balance the sources. They are out by {abs(needed) * length:.3g}. Correct the data, or "
            f"give a value of {name} at one end."
        )
    warn(f"{name} is fixed only up to a constant: this is the solution whose integral is zero.")
