"""Collocation for a nonlinear problem: the attempts at a solution, in turn."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.collocation.adapt import MeshAdapter, MeshError
from fdgen.runtime.collocation.answer import curve_result
from fdgen.runtime.collocation.continuation import MOST_ROUGH_INTERVALS, ROUGH_TOL, continue_on_mesh
from fdgen.runtime.collocation.estimate import CheckedSolution, check_solution
from fdgen.runtime.collocation.mesh import RESOLVED, graded_curve, split_intervals, starting_mesh
from fdgen.runtime.collocation.newton import (
    CollocationNewton,
    Damping,
    NewtonRun,
    Stalled,
    diagnose_nonlinear,
    has_passed_pole,
)
from fdgen.runtime.collocation.polynomials import Piecewise, state_sizes
from fdgen.runtime.collocation.rows import CollocationRows
from fdgen.runtime.collocation.starts import ARCHES, guessed_at, mesh_for_guess, starting_curve
from fdgen.runtime.guess import ANOTHER_ROOT, warn_of_collapse
from fdgen.runtime.measure import largest_error
from fdgen.runtime.nonlinear.roots import SAME_ROOT
from fdgen.runtime.results import SolveError, warn

GIVEN_MESH_GOAL = 1e-11  # Newton's last step on a given mesh, which leaves only rounding
KINK_SLACK = 0.1  # where the equations have kinks, Newton may stick at so long a step, and a finer mesh cures it
ROUGH_PATIENCE = 20  # meshes in a row that may fail to halve an error that is still large
GUIDE_STAGES = 4  # the fewest Gauss points with which continuation is carried out
NEGATIVE_MARGIN = 3  # a state is truly negative if it is so by this many times its error
VANISHED_DOMAIN = 1e-12  # as a share of its guess


class Attempt(NamedTuple):
    arch: int | None
    damping: Damping
    by_continuation: bool


class RootSearch(NamedTuple):
    """What every attempt works from: the first mesh, and the arguments of `solve`."""

    nodes: Array
    given: Array | None
    tol: float | None
    guess: Any

    def solve(self, attempt: Attempt, run: NewtonRun) -> CheckedSolution:
        if attempt.by_continuation:
            curve = self.continued(attempt, run)
        else:
            curve = starting_curve(self.nodes, self.guess, self.given, run, attempt.arch)
        return finish_from(curve, self.tol, run, attempt.damping)

    def continued(self, attempt: Attempt, run: NewtonRun) -> Piecewise:
        """A low order would need too many nodes to keep to a branch near a fold, so a higher one leads the way."""
        guide, pieces = run, 1
        if run.method.stages < GUIDE_STAGES:
            guide = run.by_method(run.method._replace(stages=GUIDE_STAGES, check_stages=2 * GUIDE_STAGES, safety=2.0))
            pieces = 2 * GUIDE_STAGES // run.method.stages  # for twice as many Gauss points as the guide needed
        curve = starting_curve(mesh_for_guess(self.guess, guide), self.guess, self.given, guide, attempt.arch)
        curve = continue_on_mesh(curve, guide, attempt.damping)
        nodes = split_intervals(curve.nodes, np.full(len(curve.nodes) - 1, pieces)) if self.tol else self.nodes
        return curve.on(nodes, run.rule)


def collocate_nonlinear(given: Array | None, tol: float | None, guess: Any, run: NewtonRun) -> CheckedSolution:
    """Newton's method from the guess, and by continuation if that fails; then the same from other starts."""
    nodes = starting_mesh(given, tol, lambda: mesh_for_guess(guess, run), run)
    if run.nonlinearity.pinned:
        with suppress(Stalled):
            curve = starting_curve(nodes, guess, given, run, None)
            if set(run.problem.fields).isdisjoint(guess or ()):
                return finish_from(suited_to_constants(curve, run), tol, run, Damping())
    search = RootSearch(nodes, given, tol, guess)
    if run.nonlinearity.has_branches and guess is None:
        with suppress(Stalled):
            return on_main_branch(search, run)
    failures: list[str] = []
    for attempt in attempts_in_turn(run):
        try:
            solved = search.solve(attempt, run)
        except Stalled as failure:
            failures.append(str(failure))
            continue
        if failures and (guess or run.nonlinearity.guessed):
            warn(ANOTHER_ROOT)
        if named := [name for name in run.problem.fields if name in (*run.nonlinearity.guessed, *(guess or ()))]:
            start = guessed_at(run.rule.places(nodes), guess, given, run)
            warn_of_collapse({name: start[name] for name in named}, curve_result(solved.curve, solved.curve.nodes, run))
        return solved
    from_guess = failures[: len(failures) // len(ARCHES)]
    raise SolveError(
        f"Newton's method did not converge. {' '.join(dict.fromkeys(from_guess)).strip()} There may be no solution. "
        "If there is, give a guess near it, such as the solution for milder parameters"
        f"{'' if tol else '; or give tol in place of a grid'}."
    )


def on_main_branch(search: RootSearch, run: NewtonRun) -> CheckedSolution:
    """With no guess to choose a solution, the answer is the one that grows out of the linear problem.

    Damped steps can end on any other, and so can whole ones that shrink slowly.
    """
    cautiously = Attempt(None, Damping(least=0.5, must_contract=True), by_continuation=True)
    try:
        direct = search.solve(Attempt(None, Damping(least=1), by_continuation=False), run)
    except Stalled:
        return search.solve(cautiously, run)
    if run.is_sure:
        return direct
    # Continuation is reported only if it changes the answer.
    events: list[Any] = []
    trial = NewtonRun(run.problem, run.nonlinearity, run.method, run.values, trace=events.append if run.trace else None)
    try:
        continued = search.solve(cautiously, trial)
    except (Stalled, SolveError):
        return direct
    if is_same_solution(direct, continued, run):
        return direct
    run.work += trial.work
    if run.trace:
        for event in events:
            run.trace(event)
    return continued


def is_same_solution(one: CheckedSolution, other: CheckedSolution, run: NewtonRun) -> bool:
    x = run.check.places(one.fine.nodes)
    first, second = (run.problem.outputs(x, y, run.values) for y in (one.fine.y, other.fine(x)))
    gap = largest_error(first - second, state_sizes(first))
    return gap <= SAME_ROOT + one.errors.error + other.errors.error


def attempts_in_turn(run: NewtonRun) -> Iterator[Attempt]:
    for arch in ARCHES:
        yield Attempt(arch, Damping(), by_continuation=False)
        if run.problem.weakened:
            yield Attempt(arch, Damping(), by_continuation=True)


def finish_from(curve: Piecewise, tol: float | None, run: NewtonRun, damping: Damping) -> CheckedSolution:
    """Solve to the tolerance, or on the mesh as it stands, and refuse a root that means nothing."""
    if tol:
        adapter = NewtonAdapter(curve, run, tol, damping)
        adapter.adapt()
        solved = adapter.solved
    else:
        newton = CollocationNewton(run.rows(curve.nodes), run, damping, GIVEN_MESH_GOAL)
        solved = check_solution(newton.solve_from(curve.y), run, diagnose_nonlinear)
    y = solved.curve.y
    for name, k in run.nonlinearity.nonnegative:
        if y[k].min() < -NEGATIVE_MARGIN * solved.errors.error * y[k].max():
            raise Stalled(f"{name} comes out negative, where its fractional power is undefined.")
    if run.problem.positions:
        ends = run.edges[[0, -1]]
        start, end = run.problem.positions(ends, solved.curve(ends), run.values)
        if not end - start > VANISHED_DOMAIN * np.ptp(ends):
            raise Stalled(f"The domain comes out empty or reversed, with a length of {end - start:.3g}.")
    return solved


class NewtonAdapter(MeshAdapter):
    run: NewtonRun

    def __init__(self, curve: Piecewise, run: NewtonRun, tol: float, damping: Damping) -> None:
        super().__init__(run, tol)
        self.start = self.curve = curve
        self.damping = damping

    def solve(self) -> MeshError:
        run, curve = self.run, graded_curve(self.curve, self.goal, self.run)
        slack = ROUGH_TOL if run.nonlinearity.is_smooth else KINK_SLACK
        newton = CollocationNewton(run.rows(curve.nodes), run, self.damping, self.goal / 10, slack=slack)
        curve = newton.solve_from(curve.y)
        if has_passed_pole(self.start, curve, run, by=RESOLVED):
            raise Stalled("The iteration passed through a pole of the equations.")
        self.solved = check_solution(curve, run, diagnose_nonlinear)
        return self.solved.errors

    def move_to(self, nodes: Array, measured: MeshError) -> None:
        best = self.solved.fine if measured.error < RESOLVED else self.solved.curve
        self.curve = best.on(nodes, self.run.rule)

    def check_headway(self, measured: MeshError) -> None:
        super().check_headway(measured)
        is_late = self.idle > ROUGH_PATIENCE or len(measured.nodes) - 1 > MOST_ROUGH_INTERVALS
        if not measured.error < (ROUGH_TOL if is_late else np.inf):
            place = f"{self.run.problem.variable} = {measured.worst_interval()[0]:.6g}"
            raise Stalled(f"Refining the mesh does not help: the residual is largest near {place}.")


class PinnedRows(CollocationRows):
    """The `pinned` constants stay where they are, and as many of the last conditions are dropped."""

    def __init__(self, nodes: Array, run: NewtonRun) -> None:
        super().__init__(run.problem, run.values, nodes, run.rule)
        self.pins = np.eye(run.problem.states)[list(run.nonlinearity.pinned)]

    def conditions(self, start: Array, end: Array) -> tuple[Array, Array]:
        amounts, partials = super().conditions(start, end)
        amounts[-len(self.pins) :], partials[-len(self.pins) :] = 0, self.pins
        return amounts, partials


def suited_to_constants(curve: Piecewise, run: NewtonRun) -> Piecewise:
    """Fields that go with the constants' guesses."""
    return CollocationNewton(PinnedRows(curve.nodes, run), run, Damping(), ROUGH_TOL, limit=30).solve_from(curve.y)
