"""The module for a boundary-value or elliptic problem."""

from fdgen.analyse.accuracy.orders import Orders
from fdgen.analyse.run_checks.symptoms import can_ring_when_steady, remedy_for_ringing
from fdgen.discretise.discretisation import Discretisation
from fdgen.emit.assembly import assemble
from fdgen.emit.grid.first_guess import starting_values
from fdgen.emit.grid.hat_means import hat_means
from fdgen.emit.grid.nonlinear import divisors, principal_code
from fdgen.emit.grid.null_space import end_weights, floating_fields
from fdgen.emit.grid.system import SystemCode, set_values
from fdgen.emit.grid.writer import Writer
from fdgen.emit.modules.shared import account, grid_context
from fdgen.emit.python.names import Names
from fdgen.plan.linear_system import Plan
from fdgen.plan.row_order import placed_rows

_FINEST = {"transform": 20_000_000, "multigrid": 2_200_000, "sparse": 1_100_000}  # nodes that `tol` may refine to


def steady_plan(scheme: Discretisation) -> Plan:
    rows, storage = placed_rows(scheme)
    return Plan(scheme, storage, rows)


def steady_source(scheme: Discretisation, orders: Orders) -> str:
    model, names, plan = scheme.problem, Names(scheme.problem.names), steady_plan(scheme)
    writer = Writer(scheme, plan.storage, names)
    system = SystemCode(plan, writer)
    fixed = set_values(writer, [(row, row.written.rhs) for row in scheme.rows if row.kind == "fixed"])
    cell_means = _edge_means(writer)
    floating = floating_fields(system)
    # A transform needs no refinement, and no stencil unless an imbalance must be read off.
    is_direct = plan.is_linear and plan.solver == "transform"
    residuals = system.known_parts() if plan.solver == "transform" and not floating else system.residuals()
    matrix = system.matrix()
    principal = None if plan.is_linear else principal_code(system)

    # Fixed values come back with rounding in them if they had to be rows, and as means if they were rough.
    level, finish = writer.level(), fixed * (not plan.fixed or bool(cell_means))
    finish += [f"repeat({level})"] * bool(writer.copies)
    if floating:
        finish += ['info |= {"imbalance": np.array([rows.max() for rows in imbalances()]), "size": size}']
        finish += [f"{writer.array(u.name)} -= mean_of({writer.array(u.name)}{writer.on_grid})" for u in floating]
    answers = [f'"{field.name}": {writer.array(field.name)}{writer.on_grid}' for field in model.fields]
    answers += [f'"{p.name}": {writer.array(p.name)}{writer.on_grid}[0].item()' for p in model.unknowns]
    finest = _FINEST.get(plan.solver, 5_000_000) if len(model.space) < 3 or plan.solver != "sparse" else 40_000
    return assemble(
        "steady.py.j2",
        model,
        names,
        [*account(scheme, orders), plan.reason],
        **grid_context(writer, plan.rows, orders, arrays=plan.arrays, finest=finest),
        plan=plan,
        system=system,
        start=[] if plan.is_linear else starting_values(writer),
        is_direct=is_direct,
        fixed=fixed,
        cell_means=cell_means,
        precomputed=writer.precomputed(),
        residuals=residuals,
        matrix=matrix,
        principal=principal,
        divisors=divisors(system),
        guessed=[*model.guess, *(constant.name for constant in model.unknowns)],
        factor=system.factor,
        floating=floating,
        end_weights=[writer.printer((), ()).code(weight) for weight in end_weights(scheme.method.order)],
        finish=finish,
        remedy=remedy_for_ringing(scheme) if can_ring_when_steady(scheme) else None,
        answer=f"{{{', '.join(answers)}}}",
    )


def _edge_means(writer: Writer) -> list[str]:
    """The statements that replace the rough values of fixed edges by their means."""
    lines = []
    for row in writer.scheme.rows:
        if row.kind == "fixed" and row.closure and len(row.where) == 1:
            lines += hat_means(writer, row.closure.field.name, row.closure.value, row.spans)
    return lines
