"""SuperLU, which takes any system."""

from fdgen.plan.budgets import SPARSE_LU_CEILING
from fdgen.plan.linear_system import Plan
from fdgen.plan.solvers.record import LinearSolver, Routine

_FILL = {1: 30, 2: 250, 3: 4000}  # arrays that the factors fill for one field and three-point stencils, by dimension


def lu_arrays(plan: Plan) -> int:
    """The fill of sparse LU. The cuts that dissect the grid are as thick as the stencil reaches, in every field."""
    inner = plan.interior_entries
    steps = [abs(int(k)) for entries in inner for offset in entries for k in offset[1:] if k.is_Integer]
    thickness, dimensions = max([1, *steps]), len(plan.box)
    if dimensions == 1:
        return _FILL[1] * thickness * len(plan.storage.fields)
    return _FILL[min(dimensions, 3)] * thickness**2 * len(plan.storage.fields)


def _routine(plan: Plan) -> Routine:
    function = "factor_sparse_fields" if plan.storage.has_field_axis else "factor_sparse"
    # Reading the pivots costs a copy of the factors, and a time step's matrix has the identity in it.
    return Routine(function, {"checks_pivots": False} if plan.scheme.model.time else {})


SOLVER = LinearSolver(
    name="sparse",
    rank=50,
    applies=lambda _: True,
    routine=_routine,
    reason=lambda _: "sparse but not narrowly banded, so sparse LU solves it",
    arrays=lambda plan: plan.band_arrays + lu_arrays(plan),
    ceiling=lambda plan: SPARSE_LU_CEILING[min(len(plan.box), 3)],
)
