"""Newton's method for the rows of collocation."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np

from fdgen.runtime.aliases import Array, Callback, Solver, Values
from fdgen.runtime.collocation.answer import curve_result
from fdgen.runtime.collocation.polynomials import Piecewise, state_sizes
from fdgen.runtime.collocation.problem import BoundaryProblem, GaussMethod, MeshRun, Nonlinearity
from fdgen.runtime.collocation.rows import MACHINE_EPSILON, CollocationRows, rows_for
from fdgen.runtime.measure import TINY
from fdgen.runtime.nonlinear.newton import SURE_CONTRACTION, Newton, NewtonTrial, NonlinearSystem, has_crossed, signs_of

SHORT_STEP = 0.01  # a relative step this short cannot reach another branch
STUCK_DAMPING = 0.01  # an iteration that must damp below this is stuck
GROWING_STATE = 0.01  # a state that starts near zero is measured against this share of where the step takes it
ROUNDING_STEP = 10  # a step within this factor of a state's rounding error is rounding too


class Stalled(Exception):
    """An attempt that failed, where one from another start may succeed."""


class Damping(NamedTuple):
    least: float = 1e-12
    must_contract: bool = False  # whether a long step must show that no other root is near


class NewtonRun(MeshRun):
    def __init__(
        self,
        problem: BoundaryProblem,
        nonlinearity: Nonlinearity,
        method: GaussMethod,
        values: Values,
        progress: Callback = None,
        trace: Callback = None,
    ) -> None:
        super().__init__(problem, method, values, progress, trace)
        self.nonlinearity, self.work = nonlinearity, Counter[str]()
        self.is_sure = True  # whether every long step has shown that no other root is near

    def counts(self) -> dict[str, int]:
        kinds = ["iterations", "continuation_steps"] if self.problem.weakened else ["iterations"]
        return {kind: self.work[kind] for kind in kinds}

    def by_method(self, method: GaussMethod) -> Self:
        """A run by another method, whose work counts as this one's."""
        other = type(self)(self.problem, self.nonlinearity, method, self.values, trace=self.trace)
        other.work = self.work
        return other

    def rows(self, nodes: Array, strength: float = 1.0) -> CollocationRows:
        return rows_for(self, nodes, self.rule, strength)

    def divisors(self, x: Array, y: Array) -> list[Array]:
        """What the slopes divide by, at the Gauss points."""
        return self.nonlinearity.divisors(x[:, 1:], y[..., 1:], self.values) if self.nonlinearity.divisors else []


class CollocationNewton(Newton):
    """Deuflhard's predicted damping, which spares trials, and a test of convergence that spares the last Jacobian.

    It stops when the step is below `goal` relative to each field, or is stuck but below `slack`.
    """

    def __init__(
        self, rows: CollocationRows, run: NewtonRun, damping: Damping, goal: float, limit: int = 200, slack: float = 0
    ) -> None:
        super().__init__(goal, limit, damping.least)
        self.rows, self.run, self.judged = rows, run, run.nonlinearity.judged
        self.must_contract, self.slack, self.is_near_enough = damping.must_contract, slack, False

    def solve_from(self, start: Array) -> Piecewise:
        self.y, self.sizes = start.copy(), state_sizes(start)  # the sizes follow each step that is taken
        self.negligible = MACHINE_EPSILON * self.sizes
        self.signs: list[int] = []
        outcome = self.solve(NonlinearSystem(self.y, self.residual, self.factor, self.scale), self.report)
        if outcome.failure and not self.is_near_enough:
            raise Stalled(self.rows.trouble(self.y))
        return Piecewise(self.rows.nodes, self.rows.rule, self.y)

    def residual(self) -> Array:
        """It is undefined beyond a pole, as seen from the last iterate."""
        rows = self.rows.residual(self.y)
        if self.signs and has_crossed(self.signs, self.run.divisors(self.rows.x, self.y)):
            rows[:] = np.nan
        return rows

    def factor(self) -> Solver:
        self.rows.factor(self.y)
        if self.run.nonlinearity.divisors:
            self.signs = signs_of(self.run.divisors(self.rows.x, self.y))
        return self.rows.solve

    def scale(self, step: Array) -> Array:
        return np.asarray(np.maximum(self.sizes, GROWING_STATE * state_sizes(self.y - step)) + TINY)

    def report(self, trial: NewtonTrial) -> None:
        self.run.work["iterations"] += 1
        if self.run.trace:
            after = curve_result(Piecewise(self.rows.nodes, self.rows.rule, self.y.copy()), self.rows.nodes, self.run)
            self.run.trace({"kind": "newton", "after": after, "step": self.length, "damping": float(trial.damping)})

    def norm(self, step: Array, scale: Array) -> float:
        return float(np.maximum.reduce(state_sizes(step[self.judged]) / scale[self.judged]))

    def first_damping(self, last: float, length: float) -> float:
        self.length = length
        return min(1.0, 4 * last) if length > self.goal else 1.0

    def most_rate(self, damping: float) -> float:
        if self.must_contract and self.length > SHORT_STEP:
            return SURE_CONTRACTION
        return super().most_rate(damping)

    def next_damping(self, rejected: NewtonTrial) -> float:
        """The best share by the curvature that the trial showed, but from a tenth to a half of the last."""
        damping = rejected.damping
        self.is_near_enough = self.length <= self.slack and damping < STUCK_DAMPING
        if self.is_near_enough or (self.must_contract and self.length > SHORT_STEP):
            return 0.0
        bend = self.norm(rejected.following - (1 - damping) * rejected.step, rejected.scale)
        best = 0.5 * self.length * damping**2 / bend if bend else np.inf
        return min(best, damping / 2) if best > damping / 10 else damping / 10

    def has_converged(self, accepted: NewtonTrial, rate: float) -> bool:
        """The following step is at hand, and leaves an error smaller than itself by the rate of convergence."""
        if self.length <= self.goal:
            return True
        if self.length > SHORT_STEP and self.run.is_sure:
            # Each state is asked, since a field may settle while its curvature is still changing sign.
            steps, following = state_sizes(accepted.step), state_sizes(accepted.following)
            self.run.is_sure = not any((steps > SHORT_STEP * accepted.scale) & (following > SURE_CONTRACTION * steps))
        self.sizes = state_sizes(self.y)
        left = self.norm(accepted.following, np.where(accepted.scale < np.inf, self.sizes + TINY, np.inf))
        return accepted.damping == 1 and left * min(4 * rate + left, 1) <= self.goal

    def is_rounding(self, system: NonlinearSystem, solver: Solver, trial: NewtonTrial) -> bool:
        """A field whose step is mere rounding has converged, even if that is all there is to the field."""
        if self.length > self.goal:
            noise = state_sizes(self.rows.rounding(trial.start))
            trial.scale[state_sizes(trial.step) <= ROUNDING_STEP * noise] = np.inf
            self.length = self.norm(trial.step, trial.scale)
        return self.length <= self.goal

    def finish(self, unknowns: Array, last: NewtonTrial) -> None:
        if self.length > self.goal:  # otherwise the following step may be rounding, or undefined
            super().finish(unknowns, last)

    def clear_vanished(self, unknowns: Array) -> bool:
        vanished = self.sizes < self.negligible
        if not vanished.any():
            return False
        unknowns[vanished], self.sizes[vanished], self.signs = 0, 0, []
        return True


def diagnose_nonlinear(rows: CollocationRows, coarse: Array, fine: Array) -> None:
    if fine.any() and rows.swamps(fine):
        raise Stalled(f"The Jacobian is singular, or too near it for double precision. {rows.trouble(coarse)}")


def has_passed_pole(start: Piecewise, end: Piecewise, run: NewtonRun, by: float = 0) -> bool:
    """Whether a divisor that had one sign has lost it, `by` a share of its size. Spurious solutions lie that way."""
    if not run.nonlinearity.divisors:
        return False
    before, after = (run.divisors(curve.rule.places(curve.nodes), curve.y) for curve in (start, end))
    return any((sign * new).min() < -by * np.abs(new).max() for sign, new in zip(signs_of(before), after, strict=True))
