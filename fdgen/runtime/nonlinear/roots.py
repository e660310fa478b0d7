"""Finding a root: Newton's method, and continuation where that fails or may have left the branch."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.measure import TINY
from fdgen.runtime.nonlinear.folds import round_folds
from fdgen.runtime.nonlinear.homotopy import homotopy
from fdgen.runtime.nonlinear.newton import SURE_CONTRACTION, Newton, NewtonOutcome, NewtonTrial, NonlinearSystem

Describe = Callable[[NewtonTrial], Any] | None  # makes the record of a step

SAME_ROOT = 1e-6  # roots that differ by less, relatively, are one
FAINT_STRENGTH = 1e-4  # terms so weak are not what makes a start a poor one
STAGE_GOAL = 1e-5  # a stage on the way need only be rough


class Root(NamedTuple):
    """An attempt at a root: where it ended, its last Newton steps, and any continuation that led up to them."""

    unknowns: Array
    outcome: NewtonOutcome
    events: list[Any]
    strengths: list[float]


def newton_from(start: Array, system: NonlinearSystem, describe: Describe, newton: Newton | None = None) -> Root:
    events: list[Any] = []
    system.unknowns[...] = start
    outcome = (newton or Newton()).solve(system, (lambda trial: events.append(describe(trial))) if describe else None)
    return Root(system.unknowns.copy(), outcome, events, [])


def find_root(system_at: Callable[[float], NonlinearSystem], describe: Describe, is_guided: bool) -> Root:
    """Solve from the present unknowns. `system_at` gives the equations with their lower terms at a strength up to 1.

    Damped steps can end on any root, so unless a guess has guided them, the one that grows out of the weakened
    equations is preferred.
    """
    system = system_at(1)
    start = system.unknowns.copy()
    direct = newton_from(start, system, describe)
    if not direct.outcome.failure and (is_guided or direct.outcome.contraction <= SURE_CONTRACTION):
        return direct
    continued = continue_from(start, system_at, describe)
    if not direct.outcome.failure:
        gap = continued.unknowns - direct.unknowns
        is_same = np.abs(gap / system.scale(gap)).max() < SAME_ROOT
        return direct if continued.outcome.failure or is_same else continued
    system.unknowns[...] = start = np.nan_to_num(start)
    sizes = system.scale(0 * start)
    shift = np.where(sizes > TINY, 2 * sizes, 1)  # enough to change a field's sign
    for shifted in (start + shift, start - shift):
        if not continued.strengths:  # the equations may be singular or undefined at the start
            continued = continue_from(shifted, system_at, describe)
    if continued.outcome.failure and continued.strengths:
        continued = past_fold(continued, system_at, describe)
    return direct._replace(strengths=continued.strengths) if continued.outcome.failure else continued


def continue_from(start: Array, system_at: Callable[[float], NonlinearSystem], describe: Describe) -> Root:
    """Follow a root from weak lower terms to their full strength."""
    last, iterations, is_first = Root(start, NewtonOutcome(0, 0), [], []), 0, True

    def advance(strength: float) -> bool:
        nonlocal last, iterations, is_first
        may_damp = is_first and strength < FAINT_STRENGTH
        newton = Newton(limit=50, least_damping=0.5**12) if may_damp else Newton(limit=12, least_damping=1)
        if strength < 1:
            newton.goal = STAGE_GOAL
        found = newton_from(last.unknowns, system_at(strength), describe if strength == 1 else None, newton)
        iterations += found.outcome.iterations
        # A stage that converges slowly may have jumped to another branch.
        if found.outcome.failure or (found.outcome.contraction > SURE_CONTRACTION and not may_damp):
            return False
        last, is_first = found, False
        return True

    strengths = homotopy(advance)
    outcome = NewtonOutcome(iterations, last.outcome.contraction, "" if 1 in strengths else "stalled")
    return last._replace(outcome=outcome, strengths=strengths)


def past_fold(stopped: Root, system_at: Callable[[float], NonlinearSystem], describe: Describe) -> Root:
    """Carry on a continuation that has stopped, as one does at the ignition point of an S-shaped curve."""
    system = system_at(1)
    system.unknowns[...] = stopped.unknowns
    if not round_folds(system_at, stopped.strengths[-1]):
        return stopped
    found = newton_from(system.unknowns.copy(), system, describe)
    outcome = found.outcome._replace(iterations=stopped.outcome.iterations + found.outcome.iterations)
    return stopped if outcome.failure else found._replace(outcome=outcome, strengths=[*stopped.strengths, 1.0])
