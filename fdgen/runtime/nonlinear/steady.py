"""Solving the nonlinear difference equations of a steady problem."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from fdgen.runtime.aliases import Array, Axes, Bands, Callback, Solver
from fdgen.runtime.guess import ANOTHER_ROOT, warn_of_collapse
from fdgen.runtime.layout import Layout, copy_periodic, fields_of, place_of
from fdgen.runtime.nonlinear.levels import level_system, newton_event, newton_failure
from fdgen.runtime.nonlinear.newton import NonlinearSystem, has_crossed, signs_of
from fdgen.runtime.nonlinear.roots import find_root, newton_from
from fdgen.runtime.results import warn
from fdgen.runtime.steady import DifferenceEquations


def solve_nonlinear(
    rows: DifferenceEquations,
    factor: Callable[[Bands], Solver],
    level: Array,
    axes: Axes,
    layout: Layout,
    trace: Callback,
    *,
    guessed: Sequence[str] = (),
    principal: DifferenceEquations | None = None,
    divisors: Callable[[], list[Any]] = list,
) -> dict[str, Any]:
    """Solve from what the level holds. If anything in it is `guessed`, the steps are the textbook's.

    Continuation starts near the `principal` part of the rows, and brings in the lower terms by stages.
    """
    start = {name: field.copy() for name, field in fields_of(level, layout).items() if name in guessed}
    copy_periodic(level, layout)
    signs = signs_of(divisors())
    whole = level_system(rows.residual, lambda: factor(rows.jacobian()), level, layout, list if start else divisors)

    def system_at(strength: float) -> NonlinearSystem:
        if principal is None or strength == 1:
            return whole
        weak = weakened(rows, principal, strength)
        return whole._replace(residual=weak.residual, factor=lambda: factor(weak.jacobian()), divisors=divisors)

    describe = partial(newton_event, level, layout) if trace else None
    first = whole.unknowns.copy()
    root = find_root(system_at, describe, bool(guessed)) if principal else newton_from(first, whole, describe)
    if root.outcome.failure and any(signs) and not start:  # the pole may be only an apparent one, as in sin(u)/u
        unguarded = newton_from(first, whole._replace(divisors=list), describe)
        root = root if unguarded.outcome.failure else unguarded
    whole.unknowns[...] = root.unknowns
    stages = [] if root.outcome.failure else [{"kind": "continuation", "strength": s} for s in root.strengths]
    if trace:
        for event in [*stages, *root.events]:
            trace(event)
    if root.outcome.failure:
        advice = "There may be no solution; if there is, give a guess near it, or try a finer grid."
        if root.strengths:
            reached = f"Continuation stopped with the lower terms at {root.strengths[-1]:.1%} of their strength."
            advice = f"{reached} {advice}"
        raise newton_failure(root.outcome, place_of(rows.residual(), axes, layout), advice)
    if start and stages:
        warn(ANOTHER_ROOT)
    if has_crossed(signs, divisors()):
        advice = "Leave the guess out, or give a nearer one." if start else "If it is not, give it as the guess."
        warn(f"Newton's steps crossed a pole, where a divisor vanishes, so the solution may be spurious. {advice}")
    warn_of_collapse(start, fields_of(level, layout))
    return {"iterations": root.outcome.iterations, "continuation_steps": len(stages)}


def weakened(whole: DifferenceEquations, principal: DifferenceEquations, strength: float) -> DifferenceEquations:
    """The equations with all but their principal part, the highest derivatives, multiplied by `strength`."""

    def residual() -> Array:
        return strength * whole.residual() + (1 - strength) * principal.residual()

    def jacobian() -> Bands:
        highest = principal.jacobian()
        return {k: strength * band + (1 - strength) * highest.get(k, 0) for k, band in whole.jacobian().items()}

    return DifferenceEquations(residual, jacobian)
