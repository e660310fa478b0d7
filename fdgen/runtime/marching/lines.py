"""The method of lines: the rates of a level, and Runge–Kutta steps with them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.marching.steps import Advance, StepSetup
from fdgen.runtime.runge_kutta import ButcherTableau


class MethodOfLines(NamedTuple):
    rates: Callable[[Array, float, Array], None]  # from a level and its time, fills in the rate of each unknown
    settle: Callable[[Array, float], None] | None = None  # sets the values that follow from the unknowns

    def settled(self, level: Array, time: float) -> Array:
        if self.settle:
            self.settle(level, time)
        return level

    def rate_of(self, level: Array, time: float) -> Array:
        rate = np.zeros_like(level)
        self.rates(self.settled(level, time), time, rate)
        return rate


def add_slope(total: Array, trial: Array, level: Array, slope: Array, weight: float, ahead: float) -> None:
    """Add a slope to the new level, and set out the level at which the next is taken. The slope is overwritten."""
    np.multiply(slope, ahead, out=trial)
    trial += level
    slope *= weight
    total += slope


def runge_kutta_steps(
    tableau: ButcherTableau, lines: MethodOfLines, setup: StepSetup, add: Callable[..., None] = add_slope
) -> Advance:
    """A level may be large, so a slope is kept only if a stage after the next one needs it."""
    start, dt, (stages, weights) = setup.start, setup.dt, tableau
    reused = {k for stage in stages for k, weight in enumerate(stage[:-1]) if weight}

    def advance(levels: list[Array], first: int, last: int) -> list[Array]:
        now, new = levels
        slope, trial = np.zeros((2, *now.shape), now.dtype)
        earlier = {k: np.empty_like(now) for k in reused}
        for number in range(first, last):
            time = start + number * dt
            new[...] = now
            lines.rates(lines.settled(now, time), time, slope)
            for k, stage in enumerate(stages[1:]):
                if k in reused:
                    earlier[k][...] = slope
                add(new, trial, now, slope, weights[k] * dt, stage[k] * dt)
                for j in reused:
                    if j < k:
                        trial += stage[j] * dt * earlier[j]
                later = time + sum(stage) * dt
                lines.rates(lines.settled(trial, later), later, slope)
            slope *= weights[-1] * dt
            new += slope
            now, new = lines.settled(new, time + dt), now
        return [now, new]

    return advance
