"""Fields that the problem fixes only up to a constant."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Bands, Solver
from fdgen.runtime.layout import Layout
from fdgen.runtime.results import Result, SolveError, warn

NEGLIGIBLE_IMBALANCE = 1e-9  # beside the sources
FINE_NODES = {1: 400, 2: 60, 3: 30}  # along each axis, by dimension; past these, other grids are coarser, to be cheap
# The sizes of those other grids. Odd ratios keep a jump from falling at the same place between the nodes.
COARSER_GRIDS = (0.37, 0.61)
FINER_GRIDS = (1.63, 2.71)


class FloatingField(NamedTuple):
    """The indices, in a level, of one matrix entry in the field's column, and of the rows of its equation."""

    band: Any
    row: Any
    column: Any
    equation_rows: Sequence[Any]


class FloatingResult(Result):
    """For each field that floats: its largest residual when solved, and its mean residual at the start."""

    imbalances: Array
    source_sizes: Array


def pinned(bands: Bands, factor: Callable[[], Solver], layout: Layout, floating: Sequence[FloatingField]) -> Solver:
    """Any constant can be added to a floating field, so the matrix is singular.

    Changing one entry makes it regular. A uniform source, just enough to leave that entry's unknown alone, then
    takes up whatever the fluxes fail to balance, and stays in the residual.
    """
    sources = [np.zeros_like(bands[field.band]) for field in floating]
    for field, source in zip(floating, sources, strict=True):
        bands[field.band][field.row] *= 2
        for index in field.equation_rows:
            source[index] = 1
    solver = factor()
    responses = np.array([solver(source[layout.unknown]) for source in sources])

    def at_pins(step: Array) -> Array:
        whole = np.zeros_like(sources[0])
        whole[layout.unknown] = step
        return np.array([whole[field.column] for field in floating])

    mixing = np.linalg.inv([at_pins(response) for response in responses])

    def pinned_solver(rows: Array) -> Array:
        step = solver(rows)
        return np.asarray(step - np.tensordot(at_pins(step) @ mixing, responses, 1))

    return pinned_solver


def floating_residuals(rows: Array, level: Array, layout: Layout, floating: Sequence[FloatingField]) -> list[Array]:
    """The magnitudes of the residuals of each field that floats. Another field's are in other units."""
    whole = np.zeros(level.shape)
    whole[layout.unknown] = np.abs(rows)
    return [np.concatenate([whole[index] for index in field.equation_rows], axis=None) for field in floating]


def check_balance(result: Result, solve_on: Callable[[Axes], Result], names: str) -> None:
    """An imbalance that is only truncation error changes with the grid; one in the problem itself does not."""
    assert isinstance(result, FloatingResult)
    is_doubtful = result.imbalances > NEGLIGIBLE_IMBALANCE * result.source_sizes
    if is_doubtful.any():
        axes = {name: result[name] for name in result.variables}
        is_fine = min(nodes.size for nodes in axes.values()) > FINE_NODES[min(len(axes), 3)]
        found = [result.imbalances]
        for ratio in COARSER_GRIDS if is_fine else FINER_GRIDS:
            other = solve_on({name: np.linspace(x[0], x[-1], round(ratio * x.size)) for name, x in axes.items()})
            assert isinstance(other, FloatingResult)
            found.append(other.imbalances)
        least = np.min(found, axis=0)
        if (is_real := is_doubtful & (least > 2 * np.ptp(found, axis=0))).any():
            raise SolveError(
                "There is no solution: the fluxes through the boundary do not balance the sources (a uniform source "
                f"of size {least[is_real].max():.3g} is missing). Balance them, or fix a value of {names}."
            )
    warn(f"The conditions fix {names} only up to a constant; the solution with zero integral is returned.")


def mean_of(field: Array, periodic: Sequence[bool], end_weights: Sequence[float]) -> Any:
    """By a plain sum, to which `end_weights` are added from each end inward: Gregory's rule, of the scheme's order."""
    count = len(end_weights)
    for is_periodic in periodic:
        if is_periodic:
            field = field[:-1].mean(axis=0)
        else:
            ends = np.tensordot(end_weights, field[:count] + field[::-1][:count], 1)
            field = (field.sum(axis=0) + ends) / (len(field) - 1)
    return field
