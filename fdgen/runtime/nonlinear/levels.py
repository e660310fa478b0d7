"""Newton's method for the unknowns of a level on a grid."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Callback, Solver
from fdgen.runtime.layout import Layout, copy_periodic, field_sizes, fields_of, place_of
from fdgen.runtime.measure import TINY
from fdgen.runtime.nonlinear.newton import Newton, NewtonOutcome, NewtonTrial, NonlinearSystem
from fdgen.runtime.results import SolveError

VANISHING_FIELD = 1e-6  # a field that tends to zero is measured against this share of its size at the start


def level_system(
    residual: Callable[[], Array],
    factor: Callable[[], Solver],
    level: Array,
    layout: Layout,
    divisors: Callable[[], list[Any]] = list,
) -> NonlinearSystem:
    unknowns, floor = level[layout.unknown], np.maximum(VANISHING_FIELD * field_sizes(level, layout), TINY)

    def scale(step: Array) -> Array:
        larger = np.maximum(field_sizes(level, layout), field_sizes(unknowns - step, layout))
        return np.asarray(np.maximum(larger, floor))

    return NonlinearSystem(unknowns, residual, factor, scale, divisors)


def newton_event(level: Array, layout: Layout, trial: NewtonTrial) -> dict[str, Any]:
    """What `trace` is told of the step that the level has just taken."""
    start = level.copy()
    start[layout.unknown] = trial.start
    copy_periodic(start, layout)
    before, after = fields_of(start, layout), fields_of(level.copy(), layout)
    return {"kind": "newton", "before": before, "after": after, "damping": trial.damping}


def newton_failure(outcome: NewtonOutcome, place: str, advice: str) -> SolveError:
    causes = {
        "start": f"The equations are not finite at {place}, where Newton starts.",
        "singular": "Newton's method did not converge: its Jacobian is singular.",
        "stalled": f"Newton's method did not converge: the residual is largest at {place}.",
    }
    return SolveError(f"{causes[outcome.failure]} {advice}")


def newton_for_level(
    residual: Callable[[], Array],
    factor: Callable[[], Solver],
    level: Array,
    layout: Layout,
    axes: Axes,
    trace: Callback,
    divisors: Callable[[], list[Any]] = list,
) -> None:
    """Solve for a new time level, starting from what it holds."""
    on_step = (lambda trial: trace(newton_event(level, layout, trial))) if trace else None
    outcome = Newton().solve(level_system(residual, factor, level, layout, divisors), on_step)
    if outcome.failure and divisors is not list:  # the pole may be only an apparent one, as in sin(u)/u
        outcome = Newton().solve(level_system(residual, factor, level, layout), on_step)
    if outcome.failure:
        raise newton_failure(outcome, place_of(residual(), axes, layout), "Try a smaller dt.")
