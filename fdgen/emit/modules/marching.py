"""The module for a problem that is marched in time."""

from fdgen.analyse.accuracy.orders import Orders
from fdgen.analyse.mesh_ratios import bender_schmidt_step
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.method import time_order
from fdgen.discretise.space.closures import space_order
from fdgen.emit.assembly import assemble
from fdgen.emit.grid.initial import initial_data, initial_means, initial_values
from fdgen.emit.grid.step_limit import limit_code
from fdgen.emit.grid.steps import Steps, steps_code
from fdgen.emit.grid.symptoms import symptoms_code
from fdgen.emit.grid.system import SystemCode, set_values
from fdgen.emit.grid.writer import Writer
from fdgen.emit.modules.shared import account, grid_context
from fdgen.emit.python.names import Names
from fdgen.errors import InputError
from fdgen.plan.linear_system import Plan
from fdgen.plan.storage import Storage
from fdgen.problem.model import Model
from fdgen.symbolic.narrow_data import time_peaks, time_switches

_FINEST = {1: 140_000, 2: 270_000}  # nodes, by dimension, that `tol` may refine to


def marching_writer(scheme: Discretisation) -> Writer:
    rows = (*scheme.rows, *scheme.rates, *(scheme.start.rows if scheme.start else ()))
    storage = Storage.of(scheme.grid, rows, [field.name for field in scheme.model.fields])
    return Writer(scheme, storage, Names(scheme.problem.names))


def integrator(scheme: Discretisation) -> str:
    """Radau is stable for waves too. BDF factors a fifth as often, which is what counts for diffusion in a plane."""
    return "Radau" if oscillates(scheme.problem) or len(scheme.problem.space) == 1 else "BDF"


def oscillates(model: Model) -> bool:
    """Whether a field may pass through zero everywhere at once, as a standing wave does."""
    diffuses = any(space_order(model, u, axis.variable) > 1 for u in model.fields for axis in model.space)
    return model.is_complex or not diffuses or any(time_order(model, field) > 1 for field in model.fields)


def stepping_reason(scheme: Discretisation, steps: Steps) -> str:
    """How each step is taken and why, for the module's docstring and the printout."""
    if scheme.method.time == "adaptive":
        how = [
            f"SciPy's {integrator(scheme)} integrator chooses the time steps, using the sparse Jacobian of these rows."
        ]
    else:
        stages = [stage for stage in steps.implicit if stage is not steps.start]
        solves = [stage.plan.reason for stage in stages if not stage.in_place]
        if swept := [stage.plan for stage in stages if stage.in_place]:
            solves.append(_sweep_reason(swept, bool(steps.kernels)))
        how = ["The classical Runge-Kutta method takes each step."] * bool(steps.rates)
        how += solves or ["Each new value follows from known ones, so nothing is solved."]
    return " ".join(dict.fromkeys([*how, _speed_reason(scheme, steps)])).strip()


def _sweep_reason(plans: list[Plan], is_compiled: bool) -> str:
    space, once = plans[0].scheme.grid.space, " It does not change, and is factored once."
    names = dict.fromkeys(space[plan.line_axis or 0].name for plan in plans)
    lines = f" along each line in {' and then in '.join(names)}" if space[1:] else ""
    how = "a compiled Thomas algorithm solves it" if is_compiled else "lines that share it are swept together"
    return f"The matrix is tridiagonal{lines}, so {how}.{once * all(plan.is_constant for plan in plans)}"


def _speed_reason(scheme: Discretisation, steps: Steps) -> str:
    x, *others = (line.name for line in scheme.grid.space)
    if steps.fused and steps.fused.reach:
        return (
            f"No row waits for a new value from elsewhere along {x}, so Numba's threads each take many steps on a "
            "strip of the grid while it is in the cache."
        )
    if steps.fused:
        return "A step runs along a single line, so Numba takes many steps in each call."
    if steps.kernels:
        is_plain = len(steps.stages) == 1 and not steps.implicit
        why = f" Steps are taken one at a time, since the ends of {x} wait for other new values." * is_plain
        return f"Numba compiles the rows, and threads share them on a large grid.{why}"
    return "On a large grid the rows are evaluated in blocks that fit the cache." * bool(others)


def marching_source(scheme: Discretisation, orders: Orders) -> str:
    model, method, writer = scheme.problem, scheme.method, marching_writer(scheme)
    steps = steps_code(writer)
    if method.solver == "tdma" and not steps.implicit:
        raise InputError("solver='tdma' does not apply here: the steps solve no tridiagonal system.")
    plans = [stage.plan for stage in steps.implicit]
    if method.time == "adaptive":
        plans.append(Plan(scheme, writer.storage, tuple(row for row in scheme.rates if row.kind == "equation")))
    system = SystemCode(plans[0], writer) if plans else None
    arrays = max((stage.plan.arrays for stage in steps.implicit), default=250 if plans else 8)
    # Explicit steps shrink with the grid, so its cost grows faster.
    finest = _FINEST.get(len(model.space), 300_000) // (1 if plans or model.space[1:] else 4)
    context = grid_context(writer, scheme.rows, orders, arrays=arrays, finest=finest)
    switches, step = time_switches(model), bender_schmidt_step(scheme)
    return assemble(
        "marching.py.j2",
        model,
        writer.names,
        [*account(scheme, orders), stepping_reason(scheme, steps)],
        **context,
        time_switches=switches,
        time_peaks=time_peaks(model),
        negligible=0.1 if oscillates(model) else 1e-6,
        sharp_in_time=any(
            scheme.grid.time and scheme.grid.time.variable in term.variables for term in context["sharp"]
        ),
        method=method,
        integrator=integrator(scheme),
        time_order=1 if switches else orders.time,  # a jump that falls within a step is first order
        steps=steps,
        system=system,
        plan=plans[0] if plans else None,
        unknown=system.unknown if system else None,
        initial=initial_values(writer),
        initial_data=initial_data(model),
        cell_means=initial_means(writer),
        fixed=set_values(writer, [(row, row.written.rhs) for row in scheme.rates if row.kind == "fixed"]),
        limit=limit_code(writer),
        looks=symptoms_code(writer),
        named_step=None if step is None else writer.printer((), ()).code(step),
    )
