"""LAPACK's tridiagonal LU."""

from fdgen.plan.budgets import LINE_CEILING
from fdgen.plan.linear_system import Plan
from fdgen.plan.solvers.record import LinearSolver, Routine


def _routine(plan: Plan) -> Routine:
    may_be_positive = plan.is_linear and plan.is_constant and len(plan.box) == 1 and not plan.scheme.model.is_complex
    function = "factor_symmetrised" if may_be_positive else "factor_tridiagonal"
    return Routine(function, through="on_line" if plan.is_one_line else "along_lines")


SOLVER = LinearSolver(
    name="tridiagonal",
    rank=10,
    applies=lambda plan: plan.line_axis is not None and plan.reach <= 1,
    routine=_routine,
    reason=lambda plan: f"tridiagonal{plan.along_each_line}, so LAPACK's tridiagonal LU solves it",
    arrays=lambda plan: plan.band_arrays,
    ceiling=lambda _: LINE_CEILING,
    reads_empty_bands=True,
)
