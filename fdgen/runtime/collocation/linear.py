"""Collocation for a linear problem."""

from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.collocation.adapt import MeshAdapter, MeshError
from fdgen.runtime.collocation.estimate import CheckedSolution, check_solution
from fdgen.runtime.collocation.mesh import first_mesh, starting_mesh, with_layers
from fdgen.runtime.collocation.polynomials import Piecewise
from fdgen.runtime.collocation.problem import MeshRun
from fdgen.runtime.collocation.rows import CollocationRows, rows_for
from fdgen.runtime.guess import check_guess
from fdgen.runtime.linear.refinement import corrections
from fdgen.runtime.results import SolveError


def collocate_linear(given: Array | None, tol: float | None, guess: Any, run: MeshRun) -> CheckedSolution:
    """A guess cannot matter here, but a mistake in one is still reported."""
    problem, nodes = run.problem, starting_mesh(given, tol, lambda: first_mesh(run), run)
    check_guess(guess, [*problem.fields, *problem.constants], [problem.variable])
    if not tol:
        return solve_linear_rows(nodes, run, rounds=2)
    adapter = LinearAdapter(nodes, run, tol)
    adapter.adapt()
    return adapter.solved


class LinearAdapter(MeshAdapter):
    def __init__(self, nodes: Array, run: MeshRun, tol: float) -> None:
        super().__init__(run, tol)
        any_states = np.zeros((run.problem.states, len(nodes) - 1, 1))  # the layers do not depend on them
        self.nodes = with_layers(Piecewise(nodes, run.rule, any_states), self.goal, run)

    def solve(self) -> MeshError:
        self.solved = solve_linear_rows(self.nodes, self.run, rounds=1)
        return self.solved.errors

    def move_to(self, nodes: Array, measured: MeshError) -> None:
        self.nodes = nodes


def solve_linear_rows(nodes: Array, run: MeshRun, rounds: int) -> CheckedSolution:
    """One correction solves the equations. A second takes out the factorisation's rounding."""
    rows = rows_for(run, nodes, run.rule)
    y: Array = np.zeros((run.problem.states, *rows.x.shape), run.problem.dtype)
    rows.factor(y)
    steps = corrections(lambda: rows.residual(y), rows.solve, y)
    for _ in range(rounds):
        next(steps)
    return check_solution(Piecewise(nodes, run.rule, y), run, diagnose_linear)


def diagnose_linear(rows: CollocationRows, _coarse: Array, fine: Array) -> None:
    ones = np.ones_like(fine)
    if not np.isfinite(fine).all() and not np.isfinite(rows.residual(ones)).all():
        raise SolveError(f"The equations cannot be evaluated. {rows.trouble(ones)}")
    if rows.swamps(fine):
        raise SolveError(
            "The equations are singular, or too near it for double precision: the problem has no solution, or more "
            "than one. Check that no parameter sits on a resonance, and that the conditions fix every field; if "
            "one is free only because a parameter is zero, leave that term out."
        )
