"""Marching along a line with LSODA, which is compiled and takes a banded Jacobian."""

from collections.abc import Callable
from itertools import pairwise
from warnings import catch_warnings

import numpy as np
from scipy import integrate

from fdgen.runtime.aliases import Array, Axes, Bands
from fdgen.runtime.layout import copy_periodic
from fdgen.runtime.marching.integration import (
    MOST_CHOSEN_STEPS,
    Course,
    Integration,
    Stretch,
)
from fdgen.runtime.marching.time_error import ROUGH_LEVELS
from fdgen.runtime.measure import ROUNDING
from fdgen.runtime.results import SolveError

LSODA_SAFETY = 50  # the accuracy over the error that one step may make
RATES_PER_INSPECTION = 64
STALLED_ADVANCE = 1e-11  # of the time gone, between two inspections
BLOW_UP_ADVANCE = 1e-3  # the same, on a coarse grid once the fields have grown
MOST_RATES = 2 * MOST_CHOSEN_STEPS  # in one stretch


class BandedIntegration(Integration):
    """LSODA does not recover from a trial value that is not finite, so Radau's method takes over where it fails."""

    def take_steps(self, course: Course, accuracy: float) -> None:
        try:
            system = BandedSystem(course, self.jacobian, accuracy / LSODA_SAFETY, may_give_up=self.may_give_up)
            for stretch in self.stretches(course.times[-1]):
                # LSODA's longest step is fixed, so it starts afresh wherever the data are busy.
                marks = self.marks[(stretch.first < self.marks) & (self.marks < stretch.last)]
                for first, last in pairwise([stretch.first, *marks, stretch.last]):
                    system.cross(stretch._replace(first=first, last=last))
        except SolveError:
            if self.may_give_up:
                raise
            course.restart()
            super().take_steps(course, accuracy)


class BandedSystem:
    """A line's unknowns, numbered so that the Jacobian's band is narrow."""

    def __init__(
        self, course: Course, jacobian: Callable[[Axes, Array, float], Bands], error: float, *, may_give_up: bool
    ) -> None:
        self.course, self.jacobian, level, layout = course, jacobian, course.level, course.problem.layout
        places = np.arange(level.size).reshape(level.shape)[layout.unknown].T  # the fields interleave
        if layout.copies:  # a ring is folded flat, so that its ends are neighbours
            nodes = np.arange(len(places))
            places = places[np.argsort(np.minimum(nodes, nodes[::-1]), kind="stable")]
        self.places, self.values = places.ravel(), level.reshape(-1)
        self.vector = self.values[self.places]
        self.sizes = np.broadcast_to(course.sizes, level.shape).ravel()[self.places]
        self.error, self.may_give_up = max(error, ROUNDING), may_give_up

        numbers = np.full(level.shape, -1)
        numbers.flat[self.places] = np.arange(self.places.size)
        copy_periodic(numbers, layout)
        self.offsets, every = list(jacobian(course.axes, level, course.problem.span[0])), tuple(range(level.ndim))
        columns = np.array([np.roll(numbers, np.negative(each), every).ravel()[self.places] for each in self.offsets])
        # Rolling wraps round a wall too, where the entries are zero.
        along = np.array([np.ravel(offset)[-1] for offset in self.offsets])[:, None] + self.places % level.shape[-1]
        band, rows = np.nonzero((columns >= 0) & (along >= 0) & (along < level.shape[-1]))
        columns = columns[band, rows]
        self.below, self.above = int((rows - columns).max(initial=0)), int((columns - rows).max(initial=0))
        self.sources = band * level.size + self.places[rows]
        self.targets = (self.above + rows - columns) * self.places.size + columns

    def level_at(self, time: float, vector: Array) -> Array:
        self.values[self.places] = vector
        return self.course.lines.settled(self.course.level, time)

    def packed_jacobian(self, time: float, vector: Array) -> Array:
        bands = self.jacobian(self.course.axes, self.level_at(time, vector), time)
        entries = np.array([bands[offset] for offset in self.offsets]).take(self.sources)
        packed = np.bincount(self.targets, entries, (self.below + self.above + 1) * self.places.size)
        return packed.reshape(-1, self.places.size)

    def cross(self, stretch: Stretch) -> None:
        """Advance to the end of a stretch. A few levels besides the kept ones show how large the fields become."""
        course = self.course
        numbers = {course.times[number]: number for number in course.due(stretch.first, stretch.last)}
        probes = np.linspace(*course.problem.span, ROUGH_LEVELS)
        times = np.unique([*numbers, *probes[(stretch.first < probes) & (probes < stretch.last)], stretch.last])
        vectors = self.vectors_at(times, stretch)
        for time, vector in zip(times, vectors, strict=True):
            level = self.level_at(time, vector)
            course.reach(time, level)
            if time in numbers:
                course.keep(numbers[time], level)
        self.vector = vectors[-1]
        course.report(stretch.last)

    def vectors_at(self, times: Array, stretch: Stretch) -> Array:
        course, (first, last, earliest, latest) = self.course, stretch
        level, values, places, (rates, settle) = course.level, self.values, self.places, course.lines
        rate = np.zeros_like(level)
        calls, inspected = 0, first

        def rate_of(vector: Array, time: float) -> Array:  # this is where the time goes, so it calls little
            nonlocal calls, inspected
            calls += 1
            if calls % RATES_PER_INSPECTION == 0:
                self.inspect(vector, time, abs(time - inspected), time - first, calls)
                inspected = time
            time = np.float64(earliest if time < earliest else latest if time > latest else time)
            values[places] = vector
            if settle:
                settle(level, time)
            rates(level, time, rate)
            return rate.take(places)

        # LSODA refuses a time that differs from its first only by rounding.
        times = np.where(times - first > ROUNDING * np.abs(times), times, first)
        if times[-1] == first:
            return np.tile(self.vector, (times.size, 1))
        with catch_warnings(action="ignore", category=integrate.ODEintWarning):
            vectors, report = integrate.odeint(
                rate_of,
                self.vector,
                [first, *times],
                Dfun=lambda vector, time: self.packed_jacobian(stretch.inside(time), vector),
                ml=self.below,
                mu=self.above,
                rtol=self.error,
                atol=self.error * self.sizes,
                tcrit=[last],
                hmax=course.longest_step,
                mxstep=MOST_CHOSEN_STEPS,
                full_output=True,
            )
        if "successful" not in report["message"] or not np.isfinite(vectors).all():
            raise course.failure(inspected)
        course.steps += int(report["nst"][-1])
        return np.asarray(vectors[1:])

    def inspect(self, vector: Array, time: float, advance: float, gone: float, calls: int) -> None:
        least_advance = BLOW_UP_ADVANCE if self.may_give_up and self.course.has_grown(vector) else STALLED_ADVANCE
        if not np.isfinite(vector).all() or advance < least_advance * gone or calls > MOST_RATES:
            raise self.course.failure(time)
        self.course.report(time)
