"""Conjugate gradients, for one real field whose rows join each node to its nearest neighbours."""

from fdgen.plan.budgets import MULTIGRID_CEILING
from fdgen.plan.linear_system import Plan
from fdgen.plan.solvers import multigrid, sparse_lu
from fdgen.plan.solvers.record import LinearSolver, Routine


def _applies(plan: Plan) -> bool:
    model = plan.scheme.model
    is_nearest = all(sum(map(abs, offset)) in (0, 1) for offset in plan.offsets)
    # In two dimensions, factors that serve every time step are worth their cost.
    is_factored_once = len(model.space) == 2 and model.time is not None and plan.is_constant
    return plan.is_one_field_on_a_box and is_nearest and not is_factored_once and not model.is_complex


def _fallback(plan: Plan) -> LinearSolver:
    """Whether the rows can be made symmetric and positive shows only in their numbers."""
    return multigrid.SOLVER if multigrid.SOLVER.applies(plan) else sparse_lu.SOLVER


def _is_compiled(plan: Plan) -> bool:
    return plan.scheme.method.backend == "numba"


def _routine(plan: Plan) -> Routine:
    options: dict[str, object] = {"otherwise": _fallback(plan).routine(plan)}
    if not plan.scheme.model.time and not plan.has_floating_field:
        options["is_refined"] = True
    return Routine("factor_compiled_network" if _is_compiled(plan) else "factor_network", options)


def _reason(plan: Plan) -> str:
    cycle = "compiled multigrid" if _is_compiled(plan) else "multigrid"
    fallback = "algebraic multigrid or sparse LU" if _fallback(plan) is multigrid.SOLVER else "sparse LU"
    return (
        "sparse, and joins only nearest neighbours. If it is large, and symmetric once its rows are scaled, conjugate "
        f"gradients solve it, preconditioned by a fast transform or else by {cycle} on the grid itself. If not, or if "
        f"they prove slow, {fallback} does"
    )


SOLVER = LinearSolver(
    name="network",
    rank=35,
    applies=_applies,
    routine=_routine,
    reason=_reason,
    arrays=lambda plan: _fallback(plan).arrays(plan),
    ceiling=lambda _: MULTIGRID_CEILING,
    compiles=True,
)
