"""Choosing the length of equal steps."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Callback
from fdgen.runtime.arguments import read_tol
from fdgen.runtime.marching.evolution import count_nodes
from fdgen.runtime.marching.march import March
from fdgen.runtime.marching.proportions import proportioned_grid
from fdgen.runtime.marching.time_error import GRID_ERROR, MARCHING_TOL, ROUGH_LEVELS, time_change
from fdgen.runtime.results import InputError, Result, SolveError
from fdgen.runtime.tolerance import COARSE_NODES, halve_step

FEWEST_STEPS = 10  # that are chosen for a given grid
FIRST_STEPS = 100  # where refinement to a tolerance starts
MOST_FAILED_STEPS = 8  # halvings of a dt that fails, before the failure is believed
COARSE_FAILED_STEPS = 3  # the same where the grid may be to blame, and a finer one is to come
MOST_ACCURATE_STEPS = 1e6  # that accuracy alone may call for
MOST_RESOLVING_STEPS = 2e5  # that brief changes in the data may call for
TIME_SHARE = 1 / 3  # of the tolerance, which the time steps may use
MANY_STEPS = 10_000  # from which the work still to come is forecast
STEP_OVERHEAD = 3000  # nodes that take as long to update as the calls of one step do
MOST_UPDATES = 2e9  # about a minute's work


class TimeHalving:
    """Doubles the number of steps on one grid. The error follows from the last change, and the scheme's order."""

    def __init__(
        self,
        march: March,
        run: Callable[[int], Result],
        steps: int,
        norm: Callable[[Array], Any],
        most_failures: int = MOST_FAILED_STEPS,
    ) -> None:
        self.march, self.run, self.norm = march, run, norm
        self.most_failures = most_failures
        self.steps, self.next_steps, self.failures = 0, steps, 0

    def next_solution(self, coarser: Result | None, tol: float) -> Result | None:
        self.steps, self.next_steps = self.next_steps, 2 * self.next_steps
        try:
            result = self.run(self.steps)
            self.march.check_stable(result)
        except SolveError:
            self.failures += 1
            if self.failures > self.most_failures:
                raise
            return None
        return result

    def error(self, fine: Result, coarse: Result, tol: float) -> float:
        error = fine.info["time_error"] = time_change(fine, coarse, self.norm) / (2.0**self.march.order - 1)
        return error

    def check_within_reach(self, error: float, tol: float) -> None:
        needed = self.steps * (error / tol) ** (1 / self.march.order)
        if needed > max(MOST_ACCURATE_STEPS, 4 * self.steps):  # two more halvings are always allowed
            raise SolveError(
                f"The time steps cannot bring their error to the tolerance; the best reached was {error:.2g}. "
                "Give dt, or use time='adaptive'."
            )


def fewest_steps(march: March, least: int) -> int:
    """A multiple of `least` at which the steps pass over no pulse."""
    needed = march.resolving_steps()
    if needed > MOST_RESOLVING_STEPS:
        raise InputError("The data change too briefly for equal steps to follow. Use time='adaptive'.")
    return least * math.ceil(needed / least)


def march_accurately(march: March, axes: Axes, times: Array | None, progress: Callback, trace: Callback) -> Result:
    """Choose dt so that its error is, on average, below what the grid's is likely to be."""
    problem, intervals = march.problem, max(map(len, axes.values())) - 1
    affordable = 1e-5 if march.order == 1 else 1e-8  # about what a hundred thousand steps reach
    target = max(GRID_ERROR / intervals**problem.convergence.order, affordable)
    steps = march.stable_steps(axes, fewest_steps(march, max(intervals, FEWEST_STEPS)))
    if times is None:
        gaps = min(steps, problem.most_levels(count_nodes(axes)) - 1)
        steps, times = gaps * math.ceil(steps / gaps), np.linspace(*problem.span, gaps + 1)
    run = partial(march.run, axes, times=times, progress=progress)
    result = halve_step(TimeHalving(march, run, steps, np.mean), target)
    return march.run(axes, result.info["steps"], times, trace=trace) if trace else result


def march_to_tolerance(
    march: March, axes: Axes, steps: int | None, times: Array | None, tol: Any, progress: Callback, trace: Callback
) -> Result:
    """Refine the grid, and on each grid dt too unless it was given."""
    problem, goal = march.problem, read_tol(tol, MARCHING_TOL)
    if times is None:
        times = problem.default_times(problem.convergence.most_nodes)
    if steps is None:
        axes = proportioned_grid(partial(march_roughly, march), axes, problem.convergence, goal)
    negligible = negligible_size(march, axes)

    def run(grid: Axes, count: int) -> Result:
        found = march.run(grid, count, times, trace=trace, from_means=True)
        found.negligible = negligible
        return found

    def on_grid(grid: Axes, coarser: Result | None) -> Result:
        return with_chosen_steps(march, run, grid, coarser, goal) if steps is None else run(grid, steps)

    def refined(error: float) -> Result:
        return halve_step(problem.halving(on_grid, axes, problem.convergence, progress), error)

    result = refined(goal)
    if steps is not None:
        if steps < fewest_steps(march, 1):
            raise SolveError("The given dt passes over a change in the data, so tol cannot be met. Leave dt out.")
        halved, gain = run({name: result[name] for name in axes}, 2 * steps), 2**march.order
        time_error = time_change(halved, result, np.max) * gain / (gain - 1)
        if time_error >= goal:
            raise SolveError(f"The given dt alone errs by {time_error:.2g}, above tol. Leave dt out.")
        if result.info["error_estimate"] + time_error > goal:  # the grid may have only what dt leaves of the tolerance
            result = refined(goal - time_error)
        result.info["time_error"] = time_error
    result.info["error_estimate"] += result.info["time_error"]
    return result


def march_roughly(march: March, axes: Axes) -> Result:
    times = np.linspace(*march.problem.span, ROUGH_LEVELS)
    return march.run(axes, march.stable_steps(axes, FIRST_STEPS), times, from_means=True)


def negligible_size(march: March, axes: Axes) -> float:
    """A field that is near zero at the kept times is measured against a share of its peak, which a rough run finds."""
    try:
        rough = march_roughly(march, axes)
    except SolveError:
        return 0.0
    return float(march.problem.negligible * min(np.abs(rough[name]).max() for name in rough.fields))


def with_chosen_steps(
    march: March, run: Callable[[Axes, int], Result], axes: Axes, coarser: Result | None, tol: float
) -> Result:
    """One grid's solution, with steps whose error is within their share of the tolerance."""
    if coarser is None:
        steps = march.stable_steps(axes, fewest_steps(march, FIRST_STEPS))
    else:
        steps = march.stable_steps(axes, coarser.info["steps"] // 2)
        best = coarser.info.get("error_estimate", 0)
        if steps > MANY_STEPS and tol < best < np.inf:
            growth = (best / tol) ** (len(axes) / march.problem.convergence.order)
            if steps * (growth * math.prod(coarser[name].size for name in axes) + STEP_OVERHEAD) > MOST_UPDATES:
                raise SolveError(
                    f"tol = {tol:g} needs too many steps; the best error was {best:.2g}. Try time='adaptive'."
                )
        if march.has_fixed_limit() and steps >= coarser.info["steps"]:  # stability asks for more than accuracy did
            result = run(axes, steps)
            result.info["time_error"] = coarser.info["time_error"]
            return result
    is_coarse = march.problem.convergence.is_nonlinear and count_nodes(axes) <= COARSE_NODES
    most_failures = COARSE_FAILED_STEPS if is_coarse else MOST_FAILED_STEPS
    return halve_step(TimeHalving(march, partial(run, axes), steps, np.max, most_failures), TIME_SHARE * tol)
