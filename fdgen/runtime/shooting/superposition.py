"""Aiming at a linear problem, by interpolation between shots."""

from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.results import Result, SolveError
from fdgen.runtime.shooting.shots import Integrator, Shot
from fdgen.runtime.shooting.targets import WORST_HIT, AimedShooter

LINEAR_HIT = 1e-12  # the relative miss that is sought with fixed steps
VISIBLE_CHANGE = 1e-6  # relative: a smaller change in a shot is too near rounding to give a slope
MOST_AMPLIFICATION = 1e14  # of rounding in the misses, beyond which no digit of the trial values is left
MOST_INTERPOLATIONS = 5  # once is enough, but for rounding


class LinearShooter(AimedShooter):
    """The misses are linear in the trial values: one shot, and one more for each value, say where they vanish."""

    def are_distinct(self, first: Array, second: Array) -> bool:
        return bool((first != second).all())

    def take_shot(self, integrator: Integrator, trial: Array, nodes: Array) -> Shot:
        return self.with_misses(super().take_shot(integrator, trial, nodes), nodes[-1])

    def aim(self, fire: Callable[[Array], Shot], integrator: Integrator, nodes: Array, last: Result | None) -> Shot:
        if self.guess is not None and last is None:
            self.sampled_guess(nodes[0], nodes[-1])  # none is needed, but a mistake in one is reported
        first, second = self.shots or (np.zeros(len(self.missing)), np.ones(len(self.missing)))
        shot = fire(first)
        matrix = self.miss_slopes(fire, shot, second - first)
        for _ in range(MOST_INTERPOLATIONS):
            shot = fire(shot.trial - np.linalg.solve(matrix, shot.miss))
            if shot.error <= (integrator.rtol or LINEAR_HIT):
                break
        if not shot.error <= WORST_HIT:
            raise self.too_sensitive(shot.error)
        return shot

    def miss_slopes(self, fire: Callable[[Array], Shot], base: Shot, changes: Array) -> Array:
        """The derivative of each miss by each trial value."""
        columns, terms = [], []
        for change in np.diag(changes):
            shot, distance = self.changed_shot(fire, base, change)
            columns.append((shot.miss - base.miss) / distance)
            terms.append(self.terms_size(shot) / abs(distance))
        matrix = np.transpose(columns)
        if np.linalg.slogdet(matrix)[0]:
            # How far rounding in the misses moves the trial values, beside their own size.
            amplification = np.abs(np.linalg.inv(matrix)) @ np.transpose(terms)
            if np.abs(np.linalg.eigvals(np.nan_to_num(amplification))).max() < MOST_AMPLIFICATION:
                return matrix
        raise SolveError(
            f"The shots do not settle {', '.join(self.missing)}: the conditions do not determine one solution, or the "
            "problem is too sensitive to shoot. Try finite differences (method='finite-difference')."
        )

    def changed_shot(self, fire: Callable[[Array], Shot], base: Shot, change: Array) -> tuple[Shot, complex]:
        """A shot with one trial value changed, and by how much: further than asked, if that is lost in rounding."""
        ends = base.states[[0, -1]]
        for reach in (1 / VISIBLE_CHANGE) ** np.arange(6):
            shot = fire(base.trial + reach * change)
            if np.inf in (base.error, shot.error):
                place = f"{self.problem.variable} = {min(base.nodes[-1], shot.nodes[-1]):.6g}"
                raise SolveError(
                    f"The shot is not finite beyond {place}. If the equation is not singular there, "
                    "the problem is too sensitive to shoot: use finite differences (method='finite-difference')."
                )
            if np.abs(shot.states[[0, -1]] - ends).max() > VISIBLE_CHANGE * np.abs(ends).max():
                break
        return shot, reach * change.sum()
