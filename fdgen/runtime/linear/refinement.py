"""Solving linear rows, with iterative refinement."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Solver
from fdgen.runtime.layout import Layout, field_sizes, place_of
from fdgen.runtime.measure import ROUNDING, TINY
from fdgen.runtime.results import SolveError

STALLED_RATIO = 0.7  # a correction that is not below this share of the last one has stopped shrinking
MOST_REFINEMENTS = 79  # at that ratio, enough to reach rounding
HARMLESS_STALL = 1e-9  # corrections may stall at this relative size without spoiling the solution


def corrections(residual: Callable[[], Array], solver: Solver, unknowns: Array) -> Iterator[Array]:
    """Correct the unknowns in place by their residual, as often as is asked, and give each correction."""
    while True:
        correction = solver(residual())
        unknowns -= correction
        yield correction


def refine(residual: Callable[[], Array], solver: Solver, level: Array, axes: Axes, layout: Layout) -> dict[str, Any]:
    """Solve, then correct by the residual. That is summed from exact differences, so rounding drops out."""
    steps = corrections(lambda: finite_rows(residual(), axes, layout), solver, level[layout.unknown])
    last = 1.0
    for refinements, step in enumerate(islice(steps, MOST_REFINEMENTS)):
        changes, sizes = field_sizes(step, layout), np.maximum(field_sizes(level, layout), TINY)
        change = np.max(changes / sizes)
        has_stalled = refinements > 0 and not change < STALLED_RATIO * last
        is_next_negligible = change == 0 or (refinements > 0 and change * change <= ROUNDING * last)
        if is_next_negligible or (has_stalled and changes.max() / sizes.max() < HARMLESS_STALL):
            return {"iterations": 1, "refinements": refinements}
        if has_stalled:
            break
        last = change
    raise SolveError("Rounding swamps the solution: the grid is too fine for this equation, or the system is singular.")


def solve_once(rows: Array, solver: Solver, level: Array, axes: Axes, layout: Layout) -> dict[str, Any]:
    """For a solver that loses no digits."""
    level[layout.unknown] -= solver(finite_rows(rows, axes, layout))
    return {"iterations": 1}


def finite_rows(rows: Array, axes: Axes, layout: Layout) -> Array:
    if not np.isfinite(rows).all():
        raise SolveError(f"A coefficient, source or boundary value is not finite at {place_of(rows, axes, layout)}.")
    return rows
