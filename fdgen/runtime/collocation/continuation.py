"""Continuation for collocation, with a mesh that follows the solution."""

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.collocation.adapt import MeshAdapter, MeshError
from fdgen.runtime.collocation.estimate import CheckedSolution, check_solution
from fdgen.runtime.collocation.mesh import first_mesh, graded_curve
from fdgen.runtime.collocation.newton import (
    CollocationNewton,
    Damping,
    NewtonRun,
    Stalled,
    diagnose_nonlinear,
    has_passed_pole,
)
from fdgen.runtime.collocation.polynomials import Piecewise
from fdgen.runtime.nonlinear.homotopy import homotopy

ROUGH_TOL = 1e-3  # of a stage on the way
LEAST_STAGE_TOL = 1e-8  # it falls a hundredfold whenever a short stride fails, until it passes this
MOST_ROUGH_INTERVALS = 1000  # if so many do not resolve a solution even roughly, it is not a true one
SPARE_ERROR = 0.1  # two intervals are joined if their error would still be below this share of the tolerance


def continue_on_mesh(curve: Piecewise, run: NewtonRun, damping: Damping) -> Piecewise:
    """Weaken the equations' lower terms until the problem is easy, then restore them by stages."""
    tol, is_first = ROUGH_TOL, True

    def advance(strength: float) -> bool:
        nonlocal curve, is_first
        stage = StageAdapter(curve, run, tol, damping, strength, limit=100 if is_first else 12)
        try:
            stage.adapt()
        except Stalled:
            return False
        run.work["continuation_steps"] += 1
        if run.trace:
            run.trace({"kind": "continuation", "strength": strength, "nodes": stage.solved.fine.nodes})
        curve, is_first = coarsened(stage.solved, tol, run), False
        return True

    def sharpen() -> bool:
        nonlocal tol
        if tol <= LEAST_STAGE_TOL:
            return False
        tol /= 100
        return True

    reached = homotopy(advance, ratio=4, least_ratio=1.002, most_ratio=10, attempts=500, sharpen=sharpen)
    if not reached:
        raise Stalled("")
    if reached[-1] < 1:
        raise Stalled(f"Continuation stopped with the lower terms at {100 * reached[-1]:.3g}% of their strength.")
    return curve


def coarsened(solved: CheckedSolution, tol: float, run: NewtonRun) -> Piecewise:
    """Layers move as they sharpen, so drop every other node where the error has become small."""
    nodes, idle = solved.fine.nodes, solved.errors.local < SPARE_ERROR * tol * 0.5 ** len(run.rule.points)
    spare = np.concatenate([[False], idle[1:] & idle[:-1], [False]]) & (np.arange(len(nodes)) % 2 == 1)
    return solved.fine.on(nodes[~spare | np.isin(nodes, first_mesh(run))], run.rule)


class StageAdapter(MeshAdapter):
    """One stage. It gives up early and quietly, since a shorter stride can be tried."""

    run: NewtonRun
    most_meshes = 6

    def __init__(
        self, curve: Piecewise, run: NewtonRun, tol: float, damping: Damping, strength: float, limit: int
    ) -> None:
        super().__init__(run, tol)
        self.start = self.curve = curve
        self.damping, self.strength, self.limit = damping, strength, limit

    def solve(self) -> MeshError:
        curve = graded_curve(self.curve, self.goal, self.run, self.strength)
        rows = self.run.rows(curve.nodes, self.strength)
        newton = CollocationNewton(rows, self.run, self.damping, self.goal / 10, self.limit, slack=self.goal)
        self.solved = check_solution(newton.solve_from(curve.y), self.run, diagnose_nonlinear, self.strength)
        if has_passed_pole(self.start, self.solved.curve, self.run):
            raise Stalled
        return self.solved.errors

    def move_to(self, nodes: Array, measured: MeshError) -> None:
        self.curve = self.solved.curve.on(nodes, self.run.rule)

    def check_headway(self, measured: MeshError) -> None:
        if not measured.error < np.inf or len(measured.nodes) > MOST_ROUGH_INTERVALS:
            raise Stalled

    def report(self, measured: MeshError) -> None:
        """The trace is told only of whole stages."""

    def report_progress(self) -> None:
        """A stage's error says nothing of how much is left to do."""

    def failure(self, reason: str) -> Exception:
        return Stalled(reason)
