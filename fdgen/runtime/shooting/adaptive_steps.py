"""Shooting with SciPy's adaptive integrators."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import integrate

from fdgen.runtime.aliases import Array, Callback
from fdgen.runtime.arguments import read_tol
from fdgen.runtime.measure import largest_error, sizes_of
from fdgen.runtime.results import Result, SolveError
from fdgen.runtime.shooting.shots import BLOWN_UP, SHOT_TOL, Shooter, ShootingProblem, Slopes, Trajectory
from fdgen.runtime.tolerance import LEAST_ERROR, halve_step

FEWEST_SHOT_STEPS = 32  # so that a quiet stretch does not lead to a step over what follows
MOST_SHOT_STEPS = 100_000
NODES_PER_STEP = 4  # enough for a smooth plot
STIFFNESS_PERIOD = 200  # steps between tests for stiffness
RTOL_MARGIN = 300  # the steps' errors add up, so each is first kept this far below the tolerance
RTOL_RATIO = 30  # between one solution and the next, so that their difference is the looser one's error
LOOSEST_RTOL = 1e-7
TIGHTEST_RTOL = 3e-14  # SciPy refuses less than a hundred units of rounding
ATOL_SHARE = 1e-4  # a state that falls to this share of its likely size still has its relative accuracy


class AdaptiveSteps:
    """Dormand and Prince's method of order 8, and an implicit one from where the system is stiff."""

    blow_up_advice = "the solution blows up, or leaves the range of a root or logarithm: end the domain before that."

    def __init__(self, slopes_jacobian: Callable[..., Array], rtol: float) -> None:
        self.slopes_jacobian, self.rtol = slopes_jacobian, rtol

    def trajectory(self, problem: ShootingProblem, rates: Slopes, start: Array, nodes: Array) -> Trajectory:
        """Given only the two ends, it adds nodes of its own."""
        atol = self.negligible(problem, np.atleast_2d(start)[0], nodes)
        atol = np.append(atol, np.full(start.size - atol.size, atol.max()))  # for any variations
        settings = {"rtol": self.rtol, "atol": atol, "max_step": (nodes[-1] - nodes[0]) / FEWEST_SHOT_STEPS}
        state, places, interpolants = start, [nodes[0]], []
        for piece, left, right in problem.breaks.pieces(rates, nodes[0], nodes[-1]):
            for stepper in self.steps(problem, piece, (left, right), state, settings):
                places.append(stepper.t)
                interpolants.append(stepper.dense_output())
            if places[-1] < right:
                break
            state = problem.breaks.state_after(right, stepper.y.reshape(start.shape))
        if not interpolants:
            return Trajectory(nodes[:1], start[None])
        dense = integrate.OdeSolution(places, interpolants)
        if nodes.size == 2 or places[-1] < nodes[-1]:
            counts = np.arange(NODES_PER_STEP * len(interpolants) + 1) / NODES_PER_STEP
            nodes = np.interp(counts, range(len(places)), places)
        return Trajectory(nodes, dense(nodes).T.reshape(-1, *start.shape), dense)

    def negligible(self, problem: ShootingProblem, state: Array, nodes: Array) -> Array:
        """An error that does not matter in each state: a share of its likely size, and no less than its rounding."""
        rounding = 1e-16
        share = max(ATOL_SHARE * self.rtol, rounding / 10)

        def over_domain(function: Callable[..., Array]) -> Array:
            samples = [np.abs(function(x, state, problem.values)) for x in np.linspace(nodes[0], nodes[-1], 9)]
            return np.asarray(np.nan_to_num((nodes[-1] - nodes[0]) * np.array(samples), posinf=0).max(axis=0))

        changes, couplings = over_domain(problem.slopes), over_domain(self.slopes_jacobian)
        sizes, overall = np.maximum(np.abs(state), changes), np.abs(state).max() or changes.max() or 1
        for _ in state:  # one at rest takes its size from those that move it
            sizes = np.where(sizes > 0, sizes, couplings @ sizes)
        own = np.where(sizes > 0, share * sizes + rounding * couplings @ sizes, np.inf)
        return np.asarray(np.minimum(own, share * overall))

    def steps(
        self, problem: ShootingProblem, rates: Slopes, ends: tuple[float, float], state: Array, settings: dict[str, Any]
    ) -> Iterator[Any]:
        """SciPy's integrator after each step, as far as the state stays finite."""
        left, right = ends

        def flat(x: float, y: Array) -> Array:
            return rates(np.float64(x), y.reshape(state.shape)).ravel()

        if not np.isfinite([state.ravel(), flat(left, state)]).all():
            return
        stepper = integrate.DOP853(flat, left, state.ravel(), right, **settings)
        for count in range(1, MOST_SHOT_STEPS):
            stepper.step()
            if stepper.status == "failed" or not np.abs(stepper.y).max() < BLOWN_UP:
                return
            yield stepper
            if stepper.status == "finished":
                return
            is_due = count % STIFFNESS_PERIOD == 0 and isinstance(stepper, integrate.DOP853)
            if is_due and self.is_stiff(problem, stepper, state.shape[-1]):
                implicit = integrate.BDF if np.iscomplexobj(state) else integrate.Radau  # Radau's is for real states
                # Nothing else checks its interpolant, whose error goes as the fourth power of the step.
                longest = FEWEST_SHOT_STEPS * settings["max_step"] * self.rtol**0.25
                stepper = implicit(flat, stepper.t, stepper.y, right, **settings | {"max_step": longest})
        place = f"{problem.variable} = {stepper.t:.6g}"
        raise SolveError(f"After {MOST_SHOT_STEPS:,} steps the integrator has only reached {place}.")

    def is_stiff(self, problem: ShootingProblem, stepper: Any, size: int) -> bool:
        """Whether a mode that has died away limits the step. At a tight tolerance it does well short of instability."""
        state, before = stepper.y[:size], stepper.y_old[:size]
        growth = np.linalg.eigvals(np.nan_to_num(self.slopes_jacobian(stepper.t, state, problem.values))).real
        is_slow = np.abs(state - before).max() < 0.01 * np.abs(state).max()
        return bool(stepper.step_size * growth.min() < (-0.5 if is_slow else -2))


class RtolTightening:
    """The integrator controls each step's error. The whole error is judged by a solution that is less tight."""

    def __init__(
        self, shooter: Shooter, slopes_jacobian: Callable[..., Array], nodes: Array, tol: float, trace: Callback
    ) -> None:
        self.shooter, self.slopes_jacobian, self.nodes, self.trace = shooter, slopes_jacobian, nodes, trace
        self.rtol = float(np.clip(tol / RTOL_MARGIN, TIGHTEST_RTOL, LOOSEST_RTOL))
        # The likely answer is found first, so that its record holds every shot from the first trial on.
        self.first: Result | None = self.solve(self.rtol, None, trace)

    def solve(self, rtol: float, last: Result | None, trace: Callback) -> Result:
        return self.shooter.solve_on(AdaptiveSteps(self.slopes_jacobian, rtol), self.nodes, last, trace)

    def next_solution(self, coarser: Result | None, tol: float) -> Result:
        if coarser is None:
            return self.solve(RTOL_RATIO * self.rtol, self.first, None)
        if self.first is not None:
            first, self.first = self.first, None
            return first
        self.rtol = max(self.rtol / RTOL_RATIO, TIGHTEST_RTOL)
        return self.solve(self.rtol, coarser, self.trace)

    def error(self, fine: Result, coarse: Result, tol: float) -> float:
        points, sizes = fine[fine.variables[0]], sizes_of(fine)
        errors = [largest_error((fine[name] - coarse.interpolate(name, points) for name in fine.fields), sizes)]
        for name in fine.keys() - {*fine.variables, *fine.fields}:
            # An unknown constant that is zero but for rounding is measured against the fields.
            errors.append(largest_error([fine[name] - coarse[name], np.zeros(0)], [abs(fine[name]), max(sizes)]))
        error = fine.info["error_estimate"] = float(max(*errors, fine.info.get("miss", 0), LEAST_ERROR))
        return error

    def check_within_reach(self, error: float, tol: float) -> None:
        if self.rtol < 10 * TIGHTEST_RTOL:  # too near the tightest for another solution to differ by its own error
            raise SolveError(
                f"tol = {tol:g} is out of reach; the best error was {error:.2g}. {self.shooter.sensitivity_advice}"
            )


def shoot_adaptively(
    shooter: Shooter, slopes_jacobian: Callable[..., Array], nodes: Array, tol: float | None, trace: Callback
) -> Result:
    tol = read_tol(tol, SHOT_TOL)
    return halve_step(RtolTightening(shooter, slopes_jacobian, nodes, tol, trace), tol)
