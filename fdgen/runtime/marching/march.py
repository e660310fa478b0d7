"""Marching by equal steps."""

import heapq
import itertools
import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, Protocol

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Callback
from fdgen.runtime.layout import fields_of
from fdgen.runtime.marching.evolution import Evolution, count_nodes, empty_history
from fdgen.runtime.marching.steps import Advance, StepSetup
from fdgen.runtime.results import InputError, Result, SolveError

MOST_STEPS = 1e9
STEP_SLACK = 1e-9  # a count of steps, or a step's length, that is off by this share is off only by rounding
INSPECTIONS = 50  # of the newest level in one run, besides those of the kept levels
STEPS_PER_INSPECTION = 32  # at least, so that inspecting costs little


class StepObserver(Protocol):
    def stops(self, reached: list[int]) -> list[int]:
        """The steps that it wants to see, given those that reach the kept levels."""

    def record(self, step: int, new: Mapping[str, Array], old: Mapping[str, Array]) -> None: ...


class Monitor:
    """Inspects one run's levels now and then, and names the cause if the run fails."""

    def __init__(self, problem: Evolution, axes: Axes, level: Array) -> None:
        self.problem, self.axes = problem, axes
        self.doubts: list[str] = []  # a fault of the grid, which no dt cures, explains a failure best
        self.info: dict[str, Any] = {}
        self.seek_doubts(level, problem.span[0])

    def seek_doubts(self, level: Array, time: float) -> None:
        if self.problem.doubts and self.problem.convergence.is_nonlinear and not self.doubts:
            self.doubts = self.problem.doubts(self.axes, level, time)

    def inspect(self, level: Array, time: float) -> None:
        if not np.isfinite(level.sum()):
            raise SolveError(self.overflow(f"{self.problem.time} = {time:g}"))
        self.seek_doubts(level, time)

    def overflow(self, moment: str) -> str:
        if self.doubts:
            return " ".join([f"The solution overflowed by {moment}.", *self.doubts])
        if self.problem.convergence.is_nonlinear:
            return f"The solution is not finite by {moment}: a shock, a blow-up, or an infinite coefficient."
        return f"The solution is not finite by {moment}: it blows up, or a coefficient is not finite."

    def explain(self, error: SolveError) -> None:
        """Put any doubts in place of a failed step's own advice."""
        if self.doubts:
            failure, _, _advice = str(error).partition(". ")
            raise SolveError(" ".join([f"{failure.rstrip('.')}.", *self.doubts])) from error


class March:
    """A scheme of equal steps, of `order` in time, that works on so many `levels`.

    `resolving_steps` says how many steps it takes to pass over no pulse in the data. A scheme that `shortens_steps`
    reaches a time between two levels by a shorter step, since a straight line between them would lose its order.
    """

    def __init__(
        self,
        problem: Evolution,
        stepper: Callable[[Axes, StepSetup], Advance],
        *,
        order: int,
        levels: int = 2,
        shortens_steps: bool = False,
        resolving_steps: Callable[[], float] = lambda: 1,
    ) -> None:
        self.problem, self.stepper, self.order, self.levels = problem, stepper, order, levels
        self.shortens_steps, self.resolving_steps = shortens_steps, resolving_steps

    def run(
        self,
        axes: Axes,
        steps: float,
        times: Array | None,
        progress: Callback = None,
        trace: Callback = None,
        *,
        from_means: bool = False,
        warns: bool = False,
        observer: StepObserver | None = None,
    ) -> Result:
        """Take the steps, holding only the working levels and the kept ones. If it `warns`, dt is the user's own."""
        problem, (start, end) = self.problem, self.problem.span
        dt, level = (end - start) / steps, problem.first_level(axes, from_means)
        monitor = self.monitor(axes, level, dt, warns)
        if times is None:
            every = math.ceil(steps / (problem.most_levels(count_nodes(axes)) - 1))
            times = np.append(start + dt * np.arange(0, steps, every), end)
        kept = self.kept_levels(axes, StepSetup(level, start, dt, trace), times, monitor, progress, observer)
        if from_means and problem.initial_means:
            kept[times == start] = problem.initial_state(axes)
        return problem.result(axes, times, kept, {"steps": math.ceil(steps), "dt": float(dt), **monitor.info})

    def kept_levels(
        self,
        axes: Axes,
        setup: StepSetup,
        times: Array,
        monitor: Monitor,
        progress: Callback,
        observer: StepObserver | None,
    ) -> Array:
        (level, start, dt, trace), layout = setup, self.problem.layout
        positions = (times - start) / dt
        reached = np.ceil(positions - STEP_SLACK * np.maximum(1, positions)).astype(int)  # the step that each falls in
        kept, levels = empty_history(times, level), [level, *(level.copy() for _ in range(self.levels - 1))]
        advance, done = self.stepper(axes, setup), 0
        inspected = range(0, reached[-1], 1 if trace else max(STEPS_PER_INSPECTION, reached[-1] // INSPECTIONS))
        observed = observer.stops(reached.tolist()) if observer else []
        for stop, _ in itertools.groupby(heapq.merge(inspected, reached.tolist(), observed)):
            try:
                levels, done = advance(levels, done, stop), stop
            except SolveError as error:
                monitor.explain(error)
                raise
            if observer:
                observer.record(done, fields_of(levels[0], layout), fields_of(levels[1], layout))
            time = start + done * dt
            monitor.inspect(levels[0], time)
            for k in np.flatnonzero(reached == done):
                kept[k] = levels[0]
                if (early := done - positions[k]) > STEP_SLACK * max(1, done):
                    self.move_back(kept[k], early, axes, StepSetup(levels[1], time - dt, dt))
            if trace:
                trace({"kind": "level", "time": time, "dt": dt, "fields": fields_of(levels[0].copy(), layout)})
            if progress and done:
                progress(done / reached[-1])
        return kept

    def move_back(self, level: Array, share: float, axes: Axes, last_step: StepSetup) -> None:
        """Take a level back by a share of the last step. That is done in place, since a level may be large."""
        if self.shortens_steps:
            self.stepper(axes, last_step._replace(dt=(1 - share) * last_step.dt))([last_step.level, level], 0, 1)
        else:
            level -= last_step.level
            level *= 1 - share
            level += last_step.level

    def monitor(self, axes: Axes, level: Array, dt: float, warns: bool) -> Monitor:
        return Monitor(self.problem, axes, level)

    def stable_steps(self, axes: Axes, least: int) -> int:
        """The first multiple of `least` that is a stable number of steps."""
        return least

    def check_stable(self, result: Result) -> None:
        """Raise SolveError if steps that were stable at the start did not stay so."""

    def has_fixed_limit(self) -> bool:
        return False


def read_steps(dt: Any, problem: Evolution) -> int | None:
    if dt is None:
        return None
    if not (isinstance(dt, Real) and 0 < float(dt) < np.inf):
        raise InputError(f"dt must be a positive number, not {dt!r}.")
    start, end = problem.span
    steps = float(end - start) / float(dt)
    if steps > MOST_STEPS:
        raise InputError(f"dt = {dt} needs {steps:.3g} steps, and the limit is 1e9.")
    if abs(steps - round(steps)) > STEP_SLACK * steps:
        nearest = (end - start) / math.ceil(steps)
        raise InputError(f"dt = {dt} does not fit from {start:g} to {end:g} a whole number of times; {nearest} does.")
    return round(steps)
