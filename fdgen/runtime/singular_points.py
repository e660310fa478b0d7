"""Reaching a tolerance away from the points where the solution is not smooth."""

import math
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Axes, Callback
from fdgen.runtime.measure import ROUNDING, relative_errors, sizes_of
from fdgen.runtime.results import Result, warn
from fdgen.runtime.tolerance import LEAST_GAIN, Convergence, GridHalving

# The error near a point counts as singular if its gain is below these shares of the order's and of the far field's.
SINGULAR_GAIN = 0.6
LAGGING_GAIN = 2 / 3
LEAST_FAR_SIZE = 0.01  # of a field's peak, below which its size away from the peaks is not believed


class SingularPoints(NamedTuple):
    """Each is a position along two axes or three: a point, or in a box perhaps a line."""

    sources: Sequence[dict[str, float]] = ()  # where the solution is infinite
    breaks: Sequence[dict[str, float]] = ()  # where a condition jumps along its edge, or a material has a corner
    corners: Sequence[dict[str, float]] = ()  # of the domain, where the data may clash
    jumps: Sequence[dict[str, float]] = ()  # those of the breaks at which the solution itself jumps
    periodic: Sequence[str] = ()  # the variables along which nearness wraps round


class HalvingAroundPoints(GridHalving):
    """Estimates the error near each point apart, and leaves out any that falls too slowly, with a warning."""

    def __init__(
        self,
        solve_on: Callable[[Axes, Result | None], Result],
        axes: Axes,
        convergence: Convergence,
        progress: Callback = None,
        *,
        points: SingularPoints,
    ) -> None:
        super().__init__(solve_on, axes, convergence, progress)
        self.points, self.peaks = points, len(points.sources) + len(points.breaks)
        self.places = [*points.sources, *points.breaks, *points.corners]
        # A point's surroundings reach one part in so many of each side. However many, they leave most nodes outside.
        self.parts = 8 * max(1, math.ceil(math.sqrt(self.peaks / 2)))
        self.far_error = np.inf

    def estimate(self, fine: Result, coarse: Result, tol: float) -> float:
        changes, is_first = self.changes(fine, coarse), not np.any(self.last_change)
        errors, gains = self.extrapolated(changes)
        if is_first:
            errors = np.where(changes < ROUNDING, changes, errors)
        self.far_error, self.gain = errors[0], gains[0]
        is_slow = (gains < SINGULAR_GAIN * self.full_gain) & (gains < LAGGING_GAIN * self.gain)
        is_slow[1 : len(self.points.sources) + 1] = True  # a point source, whatever its gain seems to be
        # Beside a jump every grid errs alike, so there a change that falls does so by luck.
        is_jump = np.array([False, *(place in self.points.jumps for place in self.places)])
        is_slow |= is_jump
        errors = np.where(is_jump, np.maximum(errors, changes / (LEAST_GAIN - 1)), errors)
        is_singular = is_slow & (errors > tol)
        error = float(errors[~is_singular].max())
        if not is_singular.any():
            return max(error, self.interpolation_error(self.unevenness(fine)), self.faint_error(fine, coarse))
        if error <= tol:
            warn(self.left_out(list(compress(self.places, is_singular[1:]))))
        return error

    def reducible(self, error: float) -> float:
        return float(self.far_error)

    def changes(self, fine: Result, coarse: Result) -> Any:
        """The largest relative change away from the points, and then near each."""
        near = [self.nodes_near(place, coarse) for place in self.places]
        sizes = sizes_of(fine)
        is_far = np.ones(coarse[coarse.fields[0]].shape, bool)
        for block in near[: self.peaks]:
            is_far[block] = False
        if self.peaks:  # beside a peak that is not itself measured, even a wrong solution would seem to change little
            pairs = zip(coarse.fields, sizes, strict=True)
            sizes = [np.abs(coarse[name][is_far]).max(initial=LEAST_FAR_SIZE * size) for name, size in pairs]
        change = np.max(relative_errors(self.differences(fine, coarse), sizes), axis=0)
        inside = [change[block].max(initial=0) for block in near[: self.peaks]]
        inside += [change[block].max(initial=0, where=is_far[block]) for block in near[self.peaks :]]
        for block in near:
            change[block] = 0
        return np.maximum(change.max(), [0, *inside])

    def nodes_near(self, place: dict[str, float], result: Result) -> Any:
        """The index of the block of nodes about a point."""
        near = []
        for name in result.variables:
            distance, side = np.abs(result[name] - place.get(name, result[name])), np.ptp(result[name])
            if name in self.points.periodic:
                distance = np.minimum(distance, np.abs(side - distance))
            near.append(self.parts * distance <= 0.999 * side)  # so that rounding cannot take in a node on the rim
        return np.ix_(*near)

    def left_out(self, places: list[dict[str, float]]) -> str:
        listed = "), (".join(", ".join(f"{name} = {x:g}" for name, x in place.items()) for place in places)
        causes = {
            "a point source": self.points.sources,
            "a break in the data": self.points.breaks,
            "a corner where the data clash": self.points.corners,
        }
        return (
            f"The solution is not smooth near ({listed}), as at {' or '.join(compress(causes, causes.values()))}. "
            f"Its error is not measured closer than 1/{self.parts} of the sides."
        )
