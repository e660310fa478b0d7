"""Marching within a stability limit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes
from fdgen.runtime.marching.evolution import Evolution
from fdgen.runtime.marching.march import STEP_SLACK, March, Monitor
from fdgen.runtime.marching.steps import Advance, StepSetup
from fdgen.runtime.results import InputError, Result, SolveError, warn

STABLE_SHARE = 0.9  # of the limit, that a chosen step keeps within
MOST_STABLE_STEPS = 1e8


class LimitedMarch(March):
    """A scheme that is stable up to `step_limit`, a function of the grid, a level and its time.

    `measured_share` is what modes that von Neumann's analysis does not see leave of that limit.
    """

    def __init__(
        self,
        problem: Evolution,
        stepper: Callable[[Axes, StepSetup], Advance],
        step_limit: Callable[[Axes, Array, float], float],
        *,
        limit_varies: bool = False,
        measured_share: Callable[[Axes], float] = lambda _: 1.0,
        **scheme: Any,
    ) -> None:
        super().__init__(problem, stepper, **scheme)
        self.step_limit, self.limit_varies, self.measured_share = step_limit, limit_varies, measured_share

    def monitor(self, axes: Axes, level: Array, dt: float, warns: bool) -> Monitor:
        return LimitMonitor(self, axes, level, dt, warns)

    def stable_steps(self, axes: Axes, least: int) -> int:
        start, end = self.problem.span
        limit = self.measured_share(axes) * self.step_limit(axes, self.problem.initial_state(axes), start)
        if limit == 0:
            raise InputError(
                "No dt is stable for this scheme. Choose another scheme, or give dt to watch the errors grow."
            )
        if end - start > MOST_STABLE_STEPS * limit:
            raise InputError(
                f"The stability limit, dt ≤ {limit:.3g}, calls for too many steps. Use an implicit scheme."
            )
        return least * max(1, math.ceil((end - start) / (STABLE_SHARE * limit) / least))

    def check_stable(self, result: Result) -> None:
        if self.limit_varies and result.info["dt"] > result.info["max_dt"]:
            failure = "The stability limit shrinks as the solution grows, and no dt was found to keep to it."
            raise SolveError(" ".join([failure, *result.info.get("warnings", [])]))

    def has_fixed_limit(self) -> bool:
        return not self.limit_varies


class LimitMonitor(Monitor):
    """Follows the least limit that a run has met, until dt is past it."""

    def __init__(self, march: LimitedMarch, axes: Axes, level: Array, dt: float, warns: bool) -> None:
        self.march, self.dt, self.warns = march, dt, warns
        self.share, self.limit = march.measured_share(axes), np.inf
        super().__init__(march.problem, axes, level)
        self.info["max_dt"] = self.limit
        if not march.limit_varies:
            self.lower_limit(level, self.problem.span[0])

    def is_past_limit(self) -> bool:
        return self.dt > self.limit * (1 + STEP_SLACK)

    def lower_limit(self, level: Array, time: float) -> None:
        self.limit = self.info["max_dt"] = min(self.limit, self.share * self.march.step_limit(self.axes, level, time))
        if self.warns and self.is_past_limit():
            past = f"past the stability limit of {self.limit:.6g}"
            fault = past if self.limit else "unstable, as is any small step of this scheme"
            warn(f"dt = {self.dt:g} is {fault}, so errors will grow.")

    def inspect(self, level: Array, time: float) -> None:
        if self.march.limit_varies and not self.is_past_limit() and np.isfinite(level).all():
            self.lower_limit(level, time)
        super().inspect(level, time)

    def seek_doubts(self, level: Array, time: float) -> None:
        if self.dt <= self.limit:  # past it, growing errors would be blamed on the grid
            super().seek_doubts(level, time)

    def overflow(self, moment: str) -> str:
        if self.doubts:
            return f"{super().overflow(moment)} Then leave dt out, or keep it within the stability limit."
        if self.limit == 0:
            return (
                f"The solution overflowed by {moment}, because the stability limit is 0: no small dt is "
                "stable for this scheme. Choose another scheme."
            )
        if self.dt > self.limit:
            return (
                f"The solution overflowed by {moment}, because dt = {self.dt:g} is past the stability limit "
                f"of {self.limit:.6g}. Use a smaller dt, or an implicit scheme."
            )
        return super().overflow(moment)


def bender_schmidt_steps(dt: float, problem: Evolution) -> float:
    """How many steps of r = 1/2 span the time. If that is not whole, the end is interpolated within the last one."""
    steps = float(np.ptp(problem.span) / dt)
    if not 0 < steps <= MOST_STABLE_STEPS:
        raise InputError(f"r = 1/2 needs {steps:.3g} steps. Check the diffusivity, or use an implicit scheme.")
    return round(steps) if math.isclose(steps, round(steps)) else steps
