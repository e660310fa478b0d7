"""Marching with a stiff integrator that chooses its own steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, sparse

from fdgen.runtime.aliases import Array, Axes, Bands, Callback
from fdgen.runtime.arguments import read_tol
from fdgen.runtime.layout import field_sizes, fields_of
from fdgen.runtime.linear.sparse import sparse_matrix
from fdgen.runtime.marching.evolution import Evolution, count_nodes, empty_history
from fdgen.runtime.marching.lines import MethodOfLines
from fdgen.runtime.marching.time_error import GRID_ERROR, MARCHING_TOL, ROUGH_LEVELS, STEP_ROUNDING, time_change
from fdgen.runtime.measure import ROUNDING
from fdgen.runtime.results import Result, SolveError
from fdgen.runtime.tolerance import halve_step

ROUGH_ACCURACY = 0.1  # of the pass that finds the sizes of the fields
BEST_ACCURACY = 1e-9  # that is asked for on a given grid, however fine
SMALL_CHANGE = 1e-3  # before any pass, a field that starts at zero is measured by this share of its rate over the span
FEWEST_CHOSEN_STEPS = 50  # so that a solution at rest cannot pass over a later change in the data
MOST_CHOSEN_STEPS = 200_000
SWITCH_MARGIN = 1e-14  # of the largest time: how far from a switch the data are sampled
CHECKING_GAIN = 30  # in accuracy, of the run that measures the error of the steps
MOST_TIGHTENINGS = 4  # of the accuracy, each of a hundredfold at least


class Integrated(NamedTuple):
    result: Result
    sizes: Array  # what a finer run is to measure each field's error against


class Integration:
    """Radau's method, which is stable for waves too.

    It starts afresh at each of the `switch_times`, and shortens its steps where the `busy_times` crowd.
    """

    method = integrate.Radau
    safety = 30  # the accuracy over the error that one step may make

    def __init__(
        self,
        problem: Evolution,
        method_of_lines: Callable[[Axes], MethodOfLines],
        jacobian: Callable[[Axes, Array, float], Bands],
        *,
        switch_times: Array | None = None,
        busy_times: Array | None = None,
    ) -> None:
        self.problem, self.method_of_lines, self.jacobian = problem, method_of_lines, jacobian
        self.stops = np.array(problem.span) if switch_times is None else switch_times
        self.margin = 0 if switch_times is None else SWITCH_MARGIN * np.abs(switch_times).max()
        self.marks = np.array([np.inf]) if busy_times is None else busy_times
        # A step may pass one mark, but not two.
        self.reach = self.marks + np.nan_to_num(np.diff(self.marks, append=np.inf), posinf=0) / 2

    def run(
        self,
        axes: Axes,
        times: Array,
        accuracy: float,
        sizes: Array | None,
        progress: Callback = None,
        trace: Callback = None,
        *,
        from_means: bool = False,
    ) -> Integrated:
        """Hold the error of the steps well below `accuracy`, beside the `sizes` of the fields."""
        problem, layout, start = self.problem, self.problem.layout, self.problem.span[0]
        level, lines = problem.first_level(axes, from_means), self.method_of_lines(axes)
        if sizes is None:
            sizes = self.rough_sizes(axes, lines, level, times[-1], accuracy)
        sizes = np.where(sizes > ROUNDING * sizes.max(), sizes, sizes.max() or SMALL_CHANGE)
        kept = empty_history(times, level)
        kept[times == start] = problem.initial_state(axes)
        if not np.isfinite(lines.rate_of(level, start)).all():
            raise SolveError("A coefficient or source is not finite at the start.")
        system = RealSystem(axes, level, self, lines, accuracy / self.safety, sizes)
        solver, steps = system.solver(start, system.vector(level), times[-1]), 0
        peaks = at_start = field_sizes(level, layout)
        while solver.t < times[-1]:
            if solver.status == "finished":
                solver = system.solver(solver.t, solver.y, times[-1])
            steps += 1
            self.take_step(solver, steps)
            for k in np.flatnonzero((solver.t_old < times) & (times <= solver.t)):
                kept[k] = system.level_at(times[k], solver.dense_output()(times[k]))
            peaks = np.maximum(peaks, field_sizes(system.level_at(solver.t, solver.y), layout))
            if trace:
                trace({"kind": "level", "time": solver.t, "fields": fields_of(level.copy(), layout)})
            if progress:
                progress((solver.t - start) / (times[-1] - start))
        result = problem.result(axes, times, kept, {"steps": steps})
        result.negligible = float(problem.negligible * peaks.min())
        # Errors made while a field is small grow with it, and those left after it decays count beside what is kept.
        largest_kept = np.max([field_sizes(each, layout) for each in kept], axis=0)
        least = np.minimum(largest_kept, np.where(at_start > 0, at_start, np.inf))
        return Integrated(result, np.maximum(least, STEP_ROUNDING * peaks))

    def rough_sizes(self, axes: Axes, lines: MethodOfLines, level: Array, last_time: float, accuracy: float) -> Array:
        (start, end), layout = self.problem.span, self.problem.layout
        if accuracy < ROUGH_ACCURACY:
            return self.run(axes, np.linspace(start, last_time, ROUGH_LEVELS), ROUGH_ACCURACY, None).sizes
        change = (end - start) * field_sizes(lines.rate_of(level.copy(), (start + end) / 2), layout)
        return np.asarray(np.maximum(field_sizes(level, layout), SMALL_CHANGE * change))

    def longest_step(self, time: float) -> float:
        start, end = self.problem.span
        longest = (end - start) / FEWEST_CHOSEN_STEPS
        next_mark = np.searchsorted(self.marks, time + STEP_ROUNDING * longest)
        return float(min(longest, self.reach[next_mark] - time))

    def take_step(self, solver: Any, number: int) -> None:
        solver.max_step = self.longest_step(solver.t)
        try:
            solver.step()
        except (RuntimeError, ValueError):
            solver.status = "failed"
        if solver.status == "failed" or number > MOST_CHOSEN_STEPS:
            raise SolveError(
                f"The time steps shrink to nothing at {self.problem.time} = {solver.t:.6g}: the solution may blow up "
                "there, or a coefficient is not finite."
            )


class BdfIntegration(Integration):
    """Backward differences factor a fifth as often as Radau's method, which is what counts for diffusion in a plane."""

    method = integrate.BDF
    safety = 100


class RealSystem:
    """One grid's unknowns as SciPy's integrators take them: a flat vector, in which a complex value is two entries."""

    def __init__(
        self, axes: Axes, level: Array, integration: Integration, lines: MethodOfLines, error: float, sizes: Array
    ) -> None:
        self.axes, self.level, self.integration, self.lines = axes, level, integration, lines
        self.layout = integration.problem.layout
        self.unknowns = level[self.layout.unknown]
        each_value = np.broadcast_to(error * sizes, level.shape)[self.layout.unknown].ravel()
        self.tolerances = {"rtol": max(error, ROUNDING), "atol": each_value.repeat(2 if np.iscomplexobj(level) else 1)}

    def vector(self, level: Array) -> Array:
        return level[self.layout.unknown].flatten().view(float)

    def put(self, vector: Array) -> Array:
        self.unknowns[...] = np.ascontiguousarray(vector).view(self.level.dtype).reshape(self.unknowns.shape)
        return self.level

    def level_at(self, time: float, vector: Array) -> Array:
        return self.lines.settled(self.put(vector), time)

    def matrix(self, time: float, vector: Array) -> Any:
        found = sparse_matrix(self.integration.jacobian(self.axes, self.level_at(time, vector), time), self.layout)
        if np.iscomplexobj(self.level):
            found = sparse.kron(found.real, np.eye(2)) + sparse.kron(found.imag, [[0, -1], [1, 0]])
        return sparse.csc_matrix(found)

    def solver(self, first: float, vector: Array, last_time: float) -> Any:
        """It stops at the next switch, and never samples the far side of either one."""
        stops = self.integration.stops
        stop = stops[stops > first].min(initial=stops[-1])
        margin = min(self.integration.margin, (stop - first) / 4)

        def inside(time: float) -> float:
            return np.float64(min(max(time, first + margin), stop - margin))

        return self.integration.method(
            lambda time, y: self.vector(self.lines.rate_of(self.put(y), inside(time))),
            first,
            vector,
            min(stop, last_time),
            max_step=(stops[-1] - stops[0]) / FEWEST_CHOSEN_STEPS,
            jac=lambda time, y: self.matrix(inside(time), y),
            **self.tolerances,
        )


def integrate_on_grid(
    integration: Integration, axes: Axes, times: Array | None, progress: Callback, trace: Callback
) -> Result:
    """Keep the error of the steps below what the grid's is likely to be."""
    problem = integration.problem
    if times is None:
        times = problem.default_times(count_nodes(axes))
    accuracy = max(GRID_ERROR / max(map(len, axes.values())) ** problem.convergence.order, BEST_ACCURACY)
    return integration.run(axes, times, accuracy, None, progress, trace).result


def integrate_to_tolerance(
    integration: Integration, axes: Axes, times: Array | None, tol: Any, progress: Callback, trace: Callback
) -> Result:
    """Refine the grid. Growth or decay can magnify the steps' errors, so those are measured too, one grid back."""
    problem = integration.problem
    goal = accuracy = read_tol(tol, MARCHING_TOL)
    kept_times = problem.default_times(problem.convergence.most_nodes) if times is None else times
    last_two: list[Integrated] = []

    def on_grid(grid: Axes, coarser: Result | None) -> Result:
        sizes = None if coarser is None else last_two[-1].sizes
        last_two[:] = [*last_two[-1:], integration.run(grid, kept_times, accuracy, sizes, trace=trace, from_means=True)]
        return last_two[-1].result

    for _ in range(MOST_TIGHTENINGS):
        result = halve_step(problem.halving(on_grid, axes, problem.convergence, progress), goal)
        coarse, sizes = last_two[0]
        grid = {name: coarse[name] for name in axes}
        closer = integration.run(grid, kept_times, accuracy / CHECKING_GAIN, sizes, trace=trace, from_means=True)
        error = result.info["time_error"] = time_change(closer.result, coarse, np.max)
        if error <= goal / 2:
            result.info["error_estimate"] += error
            return result
        accuracy *= min(0.01, (goal / error / 10) ** 2)  # the error may fall only as the root of the accuracy
    raise SolveError(f"The time steps cannot reach tol = {goal:g}; the best error was {error:.2g}.")
