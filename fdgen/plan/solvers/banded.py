"""LAPACK's banded LU."""

from fdgen.plan.budgets import LINE_CEILING
from fdgen.plan.linear_system import Plan
from fdgen.plan.solvers.record import LinearSolver, Routine


def _routine(plan: Plan) -> Routine:
    if plan.storage.has_field_axis:
        return Routine("factor_banded_fields", {"fields": len(plan.storage.fields)}, through="along_lines")
    return Routine("factor_banded", through="on_line" if plan.is_one_line else "along_lines")


SOLVER = LinearSolver(
    name="banded",
    rank=20,
    applies=lambda plan: plan.line_axis is not None,
    routine=_routine,
    reason=lambda plan: f"banded{plan.along_each_line}, so LAPACK's banded LU solves it",
    arrays=lambda plan: plan.band_arrays + 3 * plan.reach,  # LAPACK stores the empty diagonals too
    ceiling=lambda _: LINE_CEILING,
)
