"""Newton's method with damping."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.results import SolveError

ROUNDING_LEVEL = 1e-9  # a relative correction this small that cannot be improved on is put down to rounding
LAST_DIGITS = 1e-14  # a relative disturbance that stands in for rounding
NOISE_MARGIN = 100  # a correction within this factor of what that disturbance causes is rounding too
SURE_CONTRACTION = 0.25  # by Kantorovich's theorem, corrections that fall this fast lead to the only root nearby


class NonlinearSystem(NamedTuple):
    """Equations in `unknowns`, an array that is changed in place and that the functions read."""

    unknowns: Array
    residual: Callable[[], Array]
    factor: Callable[[], Solver]  # factors the Jacobian, and raises SolveError if it is singular
    scale: Callable[[Array], Array]  # each field's size before and after a given step, shaped to divide it by
    divisors: Callable[[], list[Any]] = list  # what the equations divide by, and could vanish


class NewtonTrial(NamedTuple):
    """The unknowns were moved to `start - damping * step`, where the same Jacobian calls for `following`."""

    start: Array
    step: Array
    scale: Array
    damping: float
    following: Array


class NewtonOutcome(NamedTuple):
    iterations: int
    contraction: float  # the worst ratio of a correction to the one before; 1 if a step was damped
    failure: str = ""  # "start" if the equations are not finite there, "singular" or "stalled"


class Newton:
    """A step is judged by the size of the next one beside the field's own, so that units do not matter.

    `solve` is the loop. The methods after it are the textbook's rules, which a subclass may replace.
    """

    def __init__(self, goal: float = 1e-12, limit: int = 200, least_damping: float = 1e-9) -> None:
        self.goal, self.limit, self.least_damping = goal, limit, least_damping

    def solve(self, system: NonlinearSystem, on_step: Callable[[NewtonTrial], object] | None = None) -> NewtonOutcome:
        """Iterate from the present unknowns. No step crosses a pole. `on_step` is told of each one that is taken."""
        unknowns, signs = system.unknowns, signs_of(system.divisors())
        contraction, damping = 0.0, 1.0
        if not np.isfinite(residual := system.residual()).all():
            return NewtonOutcome(0, contraction, "start")
        for iteration in range(1, self.limit + 1):
            try:
                solver = system.factor()
            except SolveError:
                return NewtonOutcome(iteration, contraction, "singular")
            start, step = unknowns.copy(), solver(residual)
            scale = system.scale(step)
            length = self.norm(step, scale)
            damping = self.first_damping(damping, length)
            while length < np.inf and damping >= self.least_damping:
                unknowns[...] = start - damping * step
                residual = system.residual()
                trial = NewtonTrial(start, step, scale, damping, solver(residual))
                if not has_crossed(signs, system.divisors()):
                    rate = self.norm(trial.following, scale) / (length or 1)
                    if rate <= self.most_rate(damping):
                        is_done = self.has_converged(trial, rate)
                        if length > math.sqrt(ROUNDING_LEVEL):  # the step after a shorter one is mere rounding
                            contraction = max(contraction, rate if damping == 1 else 1)
                        break
                    if is_done := self.is_rounding(system, solver, trial):
                        break
                    if (rest := self.norm(step, scale)) < length:  # some fields were set aside: judge it by the rest
                        length = rest
                        continue
                damping = self.next_damping(trial)
            else:
                unknowns[...] = start
                return NewtonOutcome(iteration, contraction, "stalled")
            if on_step:
                on_step(trial)
            if is_done:
                self.finish(unknowns, trial)
                return NewtonOutcome(iteration, contraction)
            if self.clear_vanished(unknowns):
                residual = system.residual()
        return NewtonOutcome(self.limit, contraction, "stalled")

    def norm(self, step: Array, scale: Array) -> float:
        """The root mean square. `np.linalg.norm` would wake BLAS's threads, which compete with a sweep's workers."""
        return float(np.sqrt(np.mean(np.abs(step / scale) ** 2)))

    def first_damping(self, last: float, length: float) -> float:
        """The share of a step that is tried first, given the share of the last step and the norm of this one."""
        return 1.0

    def most_rate(self, damping: float) -> float:
        """The most that the following step may be beside this one: Deuflhard's restricted monotonicity test."""
        return 1 - damping / 4

    def next_damping(self, rejected: NewtonTrial) -> float:
        return rejected.damping / 2

    def has_converged(self, accepted: NewtonTrial, rate: float) -> bool:
        return accepted.damping == 1 and bool(np.abs(accepted.following / accepted.scale).max() < self.goal)

    def finish(self, unknowns: Array, last: NewtonTrial) -> None:
        unknowns -= last.following

    def clear_vanished(self, unknowns: Array) -> bool:
        """Set to zero any field that would otherwise approach it for ever, and say whether there was one."""
        return False

    def is_rounding(self, system: NonlinearSystem, solver: Solver, trial: NewtonTrial) -> bool:
        """Whether a trial has failed only because rounding is all that is left of its step.

        Where that is so of some fields only, a subclass may set them aside by making their scale infinite.
        """
        size, scale = np.abs(trial.step), trial.scale
        if not (size.max() < ROUNDING_LEVEL * scale.max() and np.isfinite(trial.following).all()):
            return False
        if (is_small := size < ROUNDING_LEVEL * scale).all():
            return True
        # A faint field may be the others' rounding, or merely in other units. Disturbing the last digits tells which.
        kept = system.unknowns.copy()
        system.unknowns[...] *= 1 + LAST_DIGITS * np.cos(np.arange(kept.size) ** 2).reshape(kept.shape)
        noise = np.abs(solver(system.residual()) - trial.following)
        system.unknowns[...] = kept
        per_field = tuple(axis for axis, length in enumerate(scale.shape) if length == 1)
        return bool((is_small | (size <= NOISE_MARGIN * noise.max(axis=per_field, keepdims=True))).all())


def signs_of(divisors: list[Any]) -> list[int]:
    """The sign that each divisor has throughout, or 0 if it has none."""
    return [int(np.all(divisor > 0)) - int(np.all(divisor < 0)) for divisor in divisors]


def has_crossed(signs: list[int], divisors: list[Any]) -> bool:
    """Whether a divisor has lost the sign that it had. Spurious solutions lie beyond such a pole."""
    return any(np.any(sign * divisor < 0) for sign, divisor in zip(signs, divisors, strict=True))
