"""Aiming at a nonlinear problem, by Newton's method on the misses."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Solver, Values
from fdgen.runtime.guess import warn_of_collapse
from fdgen.runtime.measure import ROUNDING, TINY
from fdgen.runtime.nonlinear.newton import ROUNDING_LEVEL, Newton, NewtonTrial, NonlinearSystem
from fdgen.runtime.results import Result, SolveError
from fdgen.runtime.shooting.first_trials import StateRoles, first_trials
from fdgen.runtime.shooting.shots import Integrator, ShootingProblem, Shot
from fdgen.runtime.shooting.targets import WORST_HIT, AimedShooter, Targets

MOST_STARTS = 4  # first trials that stay finite, from which Newton's method is tried
WASTED_NODES = 8_000  # of rejected shots, besides five whole ones, after which a start is given up
ZERO_TRIAL = 1e-12  # a trial value that a step cancels to this share is taken as zero


class NonlinearShooter(AimedShooter):
    """The variational equations are integrated with each shot, and give the Jacobian of its misses."""

    def __init__(self, problem: ShootingProblem, targets: Targets, roles: StateRoles, shots: Any, guess: Any) -> None:
        super().__init__(problem, targets, shots, guess)
        self.roles = roles

    def take_shot(self, integrator: Integrator, trial: Array, nodes: Array) -> Shot:
        problem, values = self.problem, self.problem.values
        rates = partial(with_variations, problem.slopes, self.targets.slopes_jacobian, values)
        path = integrator.trajectory(problem, rates, problem.starting_state(trial, values), nodes)
        first, last = path.states[0], path.states[-1]
        miss, by_first, by_last = self.targets.misses(first[0], last[0], values)
        jacobian = by_first @ first[1:].T + by_last @ last[1:].T
        shot = Shot(trial, path.nodes, path.states[:, 0], miss, np.inf, jacobian, path.interpolate)
        return self.with_misses(shot, nodes[-1])

    def aim(self, fire: Callable[[Array], Shot], integrator: Integrator, nodes: Array, last: Result | None) -> Shot:
        """Start from the better of the shots given. Should that blow up or fail, start from other trials."""
        trials = self.shots if last is None else [np.array(list(last.info["shots"][-1]["trial"].values()))]
        given = sorted(map(fire, trials), key=lambda shot: np.linalg.norm(shot.miss))
        others = map(fire, first_trials(self.problem, self.targets, self.roles, nodes, self.guess))
        finite = (shot for shot in itertools.chain(given, others) if shot.error < np.inf)
        goal, misses = integrator.rtol or ROUNDING, []
        for first in itertools.islice(finite, MOST_STARTS):
            shot = NewtonOnMisses(fire, first, goal).best_shot()
            if shot.error <= max(goal, WORST_HIT if is_at_rounding(shot) else ROUNDING_LEVEL):
                return shot
            if is_at_rounding(shot):
                raise self.too_sensitive(shot.error)
            misses.append(np.abs(shot.miss).max())
        cause = f"the nearest misses by {min(misses):.3g}" if misses else "all blow up"
        raise SolveError(
            f"Shooting did not converge: of the trials for {', '.join(self.missing)}, {cause}. There may be no "
            "solution, or the problem may be too sensitive to shoot. Give shots or a guess, or use finite differences."
        )

    def check_guess_kept(self, result: Result) -> None:
        """Warn if the solve started from a guess, and ended at zero."""
        if self.guess is None:
            return
        samples = self.sampled_guess(*result[self.problem.variable][[0, -1]].real)
        if not self.shots:
            warn_of_collapse({name: samples[name] for name in result.fields if name in self.roles.named}, result)


def with_variations(
    function: Callable[..., Array], jacobian: Callable[..., Array], values: Values, x: float, block: Array
) -> Array:
    """The variational equations: row 0 of a block is the state, and row k its derivative by the k-th trial value."""
    found: Array = block @ jacobian(x, block[0], values).T
    found[0] = function(x, block[0], values)
    return found


class NewtonOnMisses(Newton):
    """Each residual costs a shot, and it is the miss that says when to stop."""

    def __init__(self, fire: Callable[[Array], Shot], first: Shot, goal: float) -> None:
        super().__init__(goal, limit=60, least_damping=0.5**11)
        self.fire, self.accepted, self.latest = fire, first, first
        self.trial = first.trial.astype(first.states.dtype)
        self.sizes: Array | None = None  # of the trial values and their step, once there is a step
        self.wasted = 0

    def best_shot(self) -> Shot:
        if self.accepted.error > self.goal:
            self.solve(NonlinearSystem(self.trial, self.miss, self.factor, self.scale), self.accept)
        if self.latest is not self.accepted and self.accepted.error <= WORST_HIT:
            return self.fire(self.accepted.trial)  # so that the record ends with the answer
        return self.accepted

    def miss(self) -> Array:
        if self.sizes is not None:
            self.trial[np.abs(self.trial) < ZERO_TRIAL * self.sizes] = 0
            self.latest = self.fire(self.trial.copy())
        return self.latest.miss

    def factor(self) -> Solver:
        if self.wasted > WASTED_NODES + 5 * self.accepted.nodes.size:
            raise SolveError("Too many shots have been rejected.")
        return partial(trial_correction, self.accepted)

    def scale(self, step: Array) -> Array:
        self.sizes = np.asarray(np.maximum(np.abs(self.trial), np.abs(step)) + TINY)
        return self.sizes

    def accept(self, _: NewtonTrial) -> None:
        self.accepted = self.latest

    def next_damping(self, rejected: NewtonTrial) -> float:
        """A shorter step cannot mend what is only rounding."""
        self.wasted += self.latest.nodes.size
        return 0.0 if self.accepted.error < ROUNDING_LEVEL or is_at_rounding(self.accepted) else rejected.damping / 2

    def has_converged(self, accepted: NewtonTrial, rate: float) -> bool:
        return self.latest.error <= self.goal

    def is_rounding(self, system: NonlinearSystem, solver: Solver, trial: NewtonTrial) -> bool:
        return False  # a rejected shot is never the answer


def trial_correction(shot: Shot, miss: Array) -> Array:
    try:
        return np.linalg.solve(shot.jacobian, miss)
    except np.linalg.LinAlgError:
        return np.full(miss.shape, np.nan)


def is_at_rounding(shot: Shot) -> bool:
    """Whether the next correction would change only the last digits of the trial."""
    return bool(np.abs(trial_correction(shot, shot.miss)).max() <= ROUNDING * np.abs(shot.trial).max())
