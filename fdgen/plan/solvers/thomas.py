"""The Thomas algorithm, as courses teach it."""

from fdgen.errors import InputError
from fdgen.plan.budgets import LINE_CEILING
from fdgen.plan.linear_system import Plan
from fdgen.plan.solvers.record import LinearSolver, Routine


def _applies(plan: Plan) -> bool:
    if plan.line_axis is None:
        fault = "couples its unknowns along more than one axis, or from one end to the other"
    elif not _is_tridiagonal(plan):
        fault = f"has entries {plan.reach} places from the diagonal"
    else:
        return True
    raise InputError(f"solver='tdma' needs a tridiagonal system, and this one {fault}. Use solver='auto'.")


def _is_tridiagonal(plan: Plan) -> bool:
    """A three-point one-sided end has one entry too many, which its neighbour's row removes."""
    for row, entries in zip(plan.solved, plan.entries, strict=True):
        reach = 2 if row.kind == "condition" and not plan.storage.has_field_axis else 1
        if any(abs(plan.band(offset)[0]) > reach for offset in entries):
            return False
    return True


def _routine(plan: Plan) -> Routine:
    function = "factor_thomas_wide_ends" if plan.reach > 1 else "factor_thomas"
    return Routine(function, through="on_line" if plan.is_one_line else "side_by_side", is_traced=True)


SOLVER = LinearSolver(
    name="thomas",
    keyword="tdma",
    solves="tridiagonal system",
    applies=_applies,
    routine=_routine,
    reason=lambda plan: f"tridiagonal{plan.along_each_line}, and is solved by the Thomas algorithm",
    arrays=lambda plan: plan.band_arrays,
    ceiling=lambda _: LINE_CEILING,
    reads_empty_bands=True,
)
