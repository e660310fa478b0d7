"""The module for an eigenvalue problem."""

from dataclasses import replace

import sympy as sp

from fdgen.analyse.accuracy.orders import Orders
from fdgen.discretise.eigen.pencil import MOST_POLYNOMIAL_UNKNOWNS, Pencil
from fdgen.discretise.grid import inward
from fdgen.discretise.rows import Span
from fdgen.discretise.space.closures import space_order
from fdgen.emit.assembly import assemble
from fdgen.emit.grid.system import SystemCode
from fdgen.emit.grid.writer import Writer
from fdgen.emit.modules.shared import account, grid_context
from fdgen.emit.modules.steady import steady_plan
from fdgen.emit.python.names import Names
from fdgen.errors import InputError
from fdgen.plan.linear_system import Plan
from fdgen.problem.model import derivative_order
from fdgen.symbolic.algebra import terms_of

_SOLVERS = {
    "polynomial": "The eigenvalues are the roots of the characteristic polynomial, which is found exactly.",
    "power": "The power method finds the largest eigenvalue, and deflation each next one.",
    "inverse-power": "The inverse power method finds the eigenvalue nearest zero, and deflation each next one.",
}
# The unknowns of the coarse grid on which every eigenvalue is found, in one dimension and in more: a second's work.
_COARSE_LINE, _COARSE_BOX = 400, 700


def eigenvalue_source(pencil: Pencil, orders: Orders) -> str:
    scheme, model, solver = pencil.scheme, pencil.model, pencil.scheme.method.solver
    _refuse_unsuited_solver(pencil)
    lines = steady_plan(scheme)
    plan = replace(lines, rows=tuple(map(pencil.linear_row, lines.rows)), by_lines=False)
    names = Names(model.names | {pencil.symbol.name})
    writer = Writer(scheme, plan.storage, names)
    system = SystemCode(plan, writer)
    parts = [{offset: pencil.split(entry) for offset, entry in row.items()} for row in plan.entries]
    a, b = ([{offset: pair[k] for offset, pair in row.items() if pair[k] != 0} for row in parts] for k in (0, 1))
    matrices = [*system.matrix(a, "a"), *system.matrix(b, "b")]
    matrices = writer.precomputed() + matrices
    residuals = system.residuals()
    dimensions, degrees = len(model.space), [growth.degree for growth in pencil.growths or ()]
    finest = 600_000 if dimensions == 1 else 300_000
    context = grid_context(writer, plan.rows, orders, arrays=plan.arrays + 40, finest=finest)
    return assemble(
        "eigen/main.py.j2",
        model,
        names,
        [*account(scheme, orders), solver_reason(pencil)],
        **context | {"first": max(context["first"], {1: 64, 2: 16}.get(dimensions, 8))},
        solver=solver,
        pencil=pencil,
        plan=plan,
        system=system,
        matrices=matrices,
        residuals=residuals,
        precomputed=writer.precomputed(),
        shown=pencil.shown,
        rates=_rates(pencil, writer),
        degree=max([1, *degrees]),
        banded=_is_banded(lines) and max(1, lines.reach),
        open_axes=[k for k, axis in enumerate(model.space) if not axis.periodic],
        drifts=_drifts(plan),
        unsymmetric=_may_leave_real_line(pencil),
        coarse_nodes=(_COARSE_LINE if dimensions == 1 else _COARSE_BOX) // len(model.fields),
        strays=_has_strays(pencil),
        unfactored=_avoids_factors(pencil),
        most_unknowns=MOST_POLYNOMIAL_UNKNOWNS,
    )


def solver_reason(pencil: Pencil) -> str:
    """Which solver is used and why, for the module's docstring and the printout."""
    if (solver := pencil.scheme.method.solver) != "auto":
        return _SOLVERS[solver]
    factors = "LAPACK's banded LU" if _is_banded(steady_plan(pencil.scheme)) else "sparse LU"
    where = "just short of the lowest" if pencil.has_lowest else "beside zero"
    sentences = [
        f"On a small grid LAPACK finds every eigenvalue. On a larger one ARPACK finds those nearest a shift {where}, "
        f"by Lanczos's method if the matrix is symmetric and else by Arnoldi's, with {factors}."
    ]
    if _may_leave_real_line(pencil):
        sentences.append("It also searches wherever a coarse grid shows low eigenvalues off the real line.")
    if _avoids_factors(pencil):
        sentences.append("Factors would fill three dimensions, so the matrix itself is used where it can be.")
    return " ".join(sentences)


def _refuse_unsuited_solver(pencil: Pencil) -> None:
    solver = pencil.scheme.method.solver
    if solver == "polynomial" and pencil.model.is_complex:
        raise InputError("solver='polynomial' works in real fractions, and this problem is complex. Use solver='auto'.")
    if solver == "auto":
        pencil.refuse_crowding()


def _rates(pencil: Pencil, writer: Writer) -> list[str]:
    """Code for each branch's rate of growth at the inner nodes."""
    if not pencil.growths or not pencil.has_lowest:
        return []
    grid = writer.grid
    spans = [Span(inward("start", 1), inward("end", 1))] * len(grid.space)

    positions = grid.positions(grid.generic)
    rates = [_at_nodes(growth.rate, positions) for growth in pencil.growths]
    return [writer.printer(spans, [rate]).code(rate) for rate in rates]


def _at_nodes(expr: sp.Expr, positions: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    slopes = {d: sp.Subs(d, d.variables[:1], positions[d.variables[0]]) for d in expr.atoms(sp.Derivative)}
    return expr.xreplace({**slopes, **positions})


def _is_banded(plan: Plan) -> bool:
    return len(plan.box) == 1 and not plan.storage.has_field_axis and plan.line_axis is not None


def _drifts(plan: Plan) -> bool:
    """Whether a single field's interior row weighs its two sides differently."""
    if plan.storage.has_field_axis or all(axis.periodic for axis in plan.scheme.model.space):
        return False
    rows = [entries for row, entries in zip(plan.solved, plan.entries, strict=True) if not row.where]
    return any(entry != row.get(tuple(-k for k in offset)) for row in rows for offset, entry in row.items())


def _may_leave_real_line(pencil: Pencil) -> bool:
    """Whether low eigenvalues may lie far out in the complex plane, where the nearest to a shift are not the lowest."""
    model = pencil.model
    if not pencil.has_lowest or pencil.scheme.method.solver != "auto":
        return False
    if model.is_complex or len(model.fields) > 1 or any(len(condition.sides) > 1 for condition in model.conditions):
        return True
    (field,), (equation,) = model.fields, model.equations
    terms = terms_of(equation.residual, model.fields)
    orders = [derivative_order(term, field, axis.variable) for term in terms for axis in model.space]
    is_sturm_liouville = len(model.space) == 1 and max(orders) == 2 and not model.space[0].periodic
    return not is_sturm_liouville and any(order % 2 for order in orders)


def _has_strays(pencil: Pencil) -> bool:
    """Solving a stencil of ten or more nodes for its ghost can give that end an eigenvalue far below the true ones."""
    scheme = pencil.scheme
    ghosts = [closure for closure in scheme.space.boundary.closures if closure.depth < 0]
    return pencil.has_lowest and any(c.term.derivative_count + scheme.method.boundary_order >= 10 for c in ghosts)


def _avoids_factors(pencil: Pencil) -> bool:
    model = pencil.model
    orders = {space_order(model, field, axis.variable) for field in model.fields for axis in model.space}
    return len(model.space) > 2 and orders == {2} and pencil.has_lowest
