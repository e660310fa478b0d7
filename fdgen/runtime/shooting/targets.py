"""The conditions that a shot must hit."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Values
from fdgen.runtime.guess import read_guess
from fdgen.runtime.measure import TINY
from fdgen.runtime.results import InputError, Result, SolveError
from fdgen.runtime.shooting.shots import Shooter, ShootingProblem, Shot

WORST_HIT = 1e-6  # the relative miss that is accepted when rounding allows no better
DRIFT_SHARE = 1e-3  # of the terms in a state's slope, below which that state counts as zero
EMPTY_DOMAIN = 1e-12  # of the length of the first shot
GUESS_SAMPLES = 100  # enough to tell the size of a guess


class Targets(NamedTuple):
    missing: list[str]  # the starting values that are tried, as the user would write them
    misses: Callable[[Array, Array, Values], tuple[Array, Array, Array]]
    slopes_jacobian: Callable[..., Array]
    constants: Sequence[str] = ()  # the names of the unknown ones
    dtype: type = float


class AimedShooter(Shooter):
    """What linear and nonlinear problems share, when some starting values must be found."""

    sensitivity_advice = (
        "The problem is too sensitive to shoot, or has no single solution. "
        "Use finite differences (method='finite-difference')."
    )

    def __init__(self, problem: ShootingProblem, targets: Targets, shots: Any, guess: Any) -> None:
        super().__init__(problem)
        self.targets, self.missing, self.guess = targets, targets.missing, guess
        self.shots = [] if shots is None else self.read_shots(shots)

    def read_shots(self, shots: Any) -> list[Array]:
        found: list[Array]
        try:
            found = [np.broadcast_to(np.asarray(shot, self.targets.dtype), len(self.missing)).copy() for shot in shots]
        except (TypeError, ValueError):
            found = []
        if len(found) != 2 or not np.isfinite(found).all() or not self.are_distinct(*found):
            names = ", ".join(self.missing)
            raise InputError(f"shots must be two different trials for {names}, as in [0, 1]; not {shots!r}.")
        return found

    def are_distinct(self, first: Array, second: Array) -> bool:
        return bool((first != second).any())

    def sampled_guess(self, start: float, end: float) -> dict[str, Array]:
        """The guess for each field and unknown constant, or zero if it has none."""
        names = [*self.problem.fields, *self.targets.constants]
        samples: dict[str, Array] = {name: np.zeros(GUESS_SAMPLES, self.targets.dtype) for name in names}
        read_guess(self.guess, samples, {self.problem.variable: np.linspace(start, end, GUESS_SAMPLES)})
        return samples

    def with_misses(self, shot: Shot, end: float) -> Shot:
        miss, _, _ = self.targets.misses(shot.states[0], shot.states[-1], self.problem.values)
        if shot.nodes[-1] < end or not np.isfinite(miss).all():
            return shot._replace(miss=np.full(miss.shape, np.inf), error=np.inf)
        return shot._replace(miss=miss, error=float(np.max(np.abs(miss) / self.terms_size(shot))))

    def terms_size(self, shot: Shot) -> Array:
        """How large the terms of each condition get along a shot, so that a miss can be judged whatever the units."""
        first, values = shot.states[0], self.problem.values
        # A state that should stay at zero takes up the rounding in the terms of its slope.
        terms = np.abs(self.targets.slopes_jacobian(shot.nodes[0], first, values) * first)
        drift = np.ptp(shot.nodes) * np.nan_to_num(terms, posinf=0).sum(axis=1)
        sizes = np.abs(shot.states).max(axis=0) + DRIFT_SHARE * drift
        _, by_first, by_last = self.targets.misses(first, shot.states[-1], values)
        return np.asarray((np.abs(by_first) + np.abs(by_last)) @ sizes + TINY)

    def result_of(self, shot: Shot, record: list[dict[str, Any]]) -> Result:
        if self.problem.has_free_end:
            first, last = (record[k]["curve"][self.problem.variable].real for k in (0, -1))
            if not (length := last[-1] - last[0]) > EMPTY_DOMAIN * np.ptp(first):
                raise SolveError(
                    f"The domain comes out empty or reversed, with a length of {length:.3g}. There may be no solution. "
                    "If there is, give the unknown end a guess near it."
                )
        result = super().result_of(shot, record)
        result.info["miss"] = shot.error
        return result

    def check_hit(self, result: Result, tol: float) -> None:
        if result.info["miss"] > tol:
            raise self.too_sensitive(result.info["miss"])

    def too_sensitive(self, error: float) -> SolveError:
        return SolveError(
            f"The problem is too sensitive to shoot: rounding in {', '.join(self.missing)} grows along the way, and "
            f"the best shot still misses by {error:.1g} of its size. "
            "Use finite differences (method='finite-difference')."
        )
