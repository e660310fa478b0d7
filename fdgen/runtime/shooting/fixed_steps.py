"""Shooting with Runge–Kutta steps of one length."""

import itertools
from collections.abc import Sequence

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Callback
from fdgen.runtime.arguments import read_tol
from fdgen.runtime.results import Result, SolveError, warn
from fdgen.runtime.runge_kutta import ButcherTableau, runge_kutta_step
from fdgen.runtime.shooting.shots import BLOWN_UP, SHOT_TOL, Shooter, ShootingProblem, Slopes, Trajectory
from fdgen.runtime.tolerance import Convergence, GridHalving, halve_step

CHEAP_SHOT_NODES = 500  # the error on a grid up to this size is judged by a finer one, and beyond by a coarser
MEANINGLESS_ERROR = 0.25  # relative: so large an error leaves not even the shape of the answer
FEATURE_WIDTHS = 4  # a step of more widths than this can pass over a pulse or a front


class FixedSteps:
    """An explicit Runge–Kutta method of some `order`. `features` are the centres and widths of pulses and fronts."""

    rtol = 0.0
    blow_up_advice = "the solution blows up or the step is too long: try integrator='adaptive'."

    def __init__(self, tableau: ButcherTableau, order: int, features: Sequence[tuple[float, float]] = ()) -> None:
        self.tableau, self.order, self.features = tableau, order, features

    def trajectory(self, problem: ShootingProblem, rates: Slopes, start: Array, nodes: Array) -> Trajectory:
        states = np.empty((nodes.size, *start.shape), start.dtype)
        states[0] = state = start
        for i, interval in enumerate(itertools.pairwise(nodes), start=1):
            for piece, left, right in problem.breaks.pieces(rates, *interval):
                state = runge_kutta_step(self.tableau, piece, left, state, right - left)
                state = problem.breaks.state_after(right, state)
            if not np.abs(state).max() < BLOWN_UP:
                return Trajectory(nodes[:i], states[:i])
            states[i] = state
        return Trajectory(nodes, states)

    def could_miss_feature(self, nodes: Array) -> bool:
        inside = (width for centre, width in self.features if nodes[0] <= centre <= nodes[-1])
        return any(0 < FEATURE_WIDTHS * width < nodes[1] - nodes[0] for width in inside)


def shot_halving(
    shooter: Shooter, steps: FixedSteps, nodes: Array, most_nodes: int, progress: Callback, trace: Callback
) -> GridHalving:
    variable = shooter.problem.variable

    def solve_on(axes: Axes, coarser: Result | None) -> Result:
        return shooter.solve_on(steps, axes[variable], coarser, trace)

    convergence = Convergence(steps.order, most_nodes, checks_between_nodes=False)
    return GridHalving(solve_on, {variable: nodes}, convergence, progress)


def halved_nodes(nodes: Array) -> Array:
    return np.linspace(nodes[0], nodes[-1], 2 * nodes.size - 1)


def shoot_on_grid(shooter: Shooter, steps: FixedSteps, nodes: Array, trace: Callback) -> Result:
    """Estimate the error by another grid, and warn if the step is too long for the result to mean much."""
    result = shooter.solve_on(steps, nodes, None, trace)
    change = shot_halving(shooter, steps, nodes, 2 * nodes.size, None, None).change
    gain = 2**steps.order
    try:
        if nodes.size > CHEAP_SHOT_NODES and nodes.size % 2 == 1:
            error = change(result, shooter.solve_on(steps, nodes[::2], result, None)) / (gain - 1)
        else:
            error = gain * change(shooter.solve_on(steps, halved_nodes(nodes), result, None), result) / (gain - 1)
    except SolveError:
        error = np.inf
    result.info["error_estimate"] = np.inf if steps.could_miss_feature(nodes) else float(error)
    if not result.info["error_estimate"] < MEANINGLESS_ERROR:
        warn(
            "The step is too long for this problem, so the answer is not to be trusted. Take more steps, or give "
            "tol. If that does not settle it, the problem has no single finite solution."
        )
    return result


def shoot_to_tolerance(
    shooter: Shooter,
    steps: FixedSteps,
    nodes: Array,
    tol: float | None,
    progress: Callback,
    trace: Callback,
    *,
    most_nodes: int,
) -> Result:
    """Halve the step, from a grid that sees every feature."""
    while steps.could_miss_feature(nodes):
        if nodes.size > most_nodes // 8:  # the error is estimated from grids that are finer still
            raise SolveError("A coefficient has too narrow a feature for even steps. Use integrator='adaptive'.")
        nodes = halved_nodes(nodes)
    halving = shot_halving(shooter, steps, nodes, most_nodes, progress, trace)
    result = halve_step(halving, read_tol(tol, SHOT_TOL))
    if tol is not None:
        shooter.check_hit(result, tol)
    return result
