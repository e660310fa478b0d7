"""The loop that adapts a mesh: solve, measure the error, refine where it is made."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.arguments import read_tol
from fdgen.runtime.collocation.mesh import refined_mesh
from fdgen.runtime.collocation.problem import MeshRun
from fdgen.runtime.collocation.rows import MACHINE_EPSILON
from fdgen.runtime.results import SolveError

DEFAULT_MESH_TOL = 1e-6
FINEST_GOAL = 1e-14  # no mesh is designed for a smaller error
SHORTEST_INTERVAL = 1e3 * MACHINE_EPSILON  # relative to its position; in a shorter one the Gauss points run together
ROUNDING_REACH = 30  # an error within this factor of what rounding explains may be all rounding
FRUITLESS_GROWTH = 6  # so many times more intervals would have halved an error that was the scheme's own


def read_mesh_tol(tol: Any, given: Array | None) -> float | None:
    """None, if a mesh was given and is to stand as it is."""
    return None if tol is None and given is not None else read_tol(tol, DEFAULT_MESH_TOL)


class MeshError(NamedTuple):
    """Relative errors on a mesh."""

    nodes: Array
    error: float
    local: Array  # how much each interval adds
    at_nodes: float
    rounding: float

    def worst_interval(self) -> Array:
        return self.nodes[self.local.argmax() :][:2]


class MeshAdapter(ABC):
    """A subclass says what is solved on each mesh, and keeps the latest solution."""

    most_meshes = 200
    patience = 30  # meshes in a row that may fail to halve the error
    advice = (
        ": the solution is unbounded there, or varies too fast for this order. Check the equation and the conditions "
        "there, or ask for a larger tol."
    )

    def __init__(self, run: MeshRun, tol: float) -> None:
        self.run, self.tol, self.goal = run, tol, max(tol, FINEST_GOAL)
        self.most_intervals: float = run.method.most_intervals
        self.best, self.best_intervals, self.idle = np.inf, 0, 0

    def adapt(self) -> MeshError:
        """Solve and refine until the error is below `tol`."""
        for _ in range(self.most_meshes):
            measured = self.solve()
            self.report(measured)
            if measured.error <= self.tol:
                return measured
            self.idle += 1
            if measured.error < self.best / 2:
                self.best, self.best_intervals, self.idle = measured.error, len(measured.nodes) - 1, 0
                self.report_progress()
            self.check_headway(measured)
            nodes = refined_mesh(measured.nodes, measured.local, measured.error, self.goal, len(self.run.rule.points))
            left, right = measured.worst_interval()
            is_too_short = right - left < SHORTEST_INTERVAL * abs(right)
            if self.idle > self.patience or len(nodes) > self.most_intervals or is_too_short:
                break
            self.move_to(nodes, measured)
        raise self.failure(f"Refinement does not converge near {self.run.problem.variable} = {left:.6g}{self.advice}")

    @abstractmethod
    def solve(self) -> MeshError:
        """Solve on the present mesh, to which nodes may be added, and measure the error."""

    @abstractmethod
    def move_to(self, nodes: Array, measured: MeshError) -> None:
        """Make ready to solve on a finer mesh."""

    def check_headway(self, measured: MeshError) -> None:
        """Raise if a finer mesh would not help."""
        if self.is_at_rounding(measured):
            raise self.failure("Rounding sets that limit: ask for a larger tol.")

    def is_at_rounding(self, measured: MeshError) -> bool:
        """Rounding is blamed only once the error has been small; and without proof, only once it has been tiny."""
        if self.best < 1e-3 and measured.error < ROUNDING_REACH * measured.rounding:
            return True
        return self.best < 1e-9 and len(measured.nodes) - 1 > FRUITLESS_GROWTH * self.best_intervals

    def report(self, measured: MeshError) -> None:
        if self.run.trace:
            self.run.trace({"kind": "mesh", "nodes": measured.nodes, "error": measured.error})

    def report_progress(self) -> None:
        self.run.advance(math.log(min(self.best, 1)) / math.log(self.goal))

    def failure(self, reason: str) -> Exception:
        best = f"the best error was {self.best:.1e}, on {self.best_intervals} intervals"
        return SolveError(f"tol={self.tol:g} cannot be met: {best}. {reason}")
