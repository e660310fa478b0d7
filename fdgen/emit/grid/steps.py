"""The code of one time step: each stage as assignments, as one linear solve, or as Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row, Stage
from fdgen.discretise.time.rates import field_node
from fdgen.emit.grid.backends import Backend, Fused
from fdgen.emit.grid.initial import initial_values
from fdgen.emit.grid.nonlinear import divisors
from fdgen.emit.grid.numba_backend import Kernel
from fdgen.emit.grid.system import SystemCode
from fdgen.emit.grid.updates import Update, dependence
from fdgen.emit.grid.writer import Writer
from fdgen.errors import InputError
from fdgen.plan.linear_system import Plan
from fdgen.symbolic.algebra import linear_parts, times


@dataclass(frozen=True)
class StageCode:
    """A function that fills in one level. `opening` is all of it if the stage is explicit, and `matrix` then empty.

    If the stage is solved `in_place`, `opening` leaves each right-hand side at its own node, and `factor` gives a
    function that turns them into the unknowns. Otherwise `factor` gives one from `residuals` to corrections.
    """

    name: str
    level: sp.Rational
    plan: Plan
    arguments: Sequence[str]
    unpacking: Sequence[str]
    opening: Sequence[str] = ()
    residuals: Sequence[str] = ()
    matrix: Sequence[str] = ()
    factor: str = ""
    in_place: bool = False
    divisors: Sequence[str] = ()
    base: str = ""  # the level that the solution is a change from, if it is not the stage's own


@dataclass(frozen=True)
class Steps:
    """Either `stages`, perhaps after `start`; or `rates`, after `settle` has brought the boundary up to date.

    If the one stage is `fused`, that takes the place of its function.
    """

    stages: list[StageCode]
    start: StageCode | None
    settle: StageCode | None
    rates: Sequence[str]
    jacobian: Sequence[str]
    precomputed: Sequence[str]
    kernels: Sequence[Kernel]
    fused: Fused | None = None
    half: sp.Rational = sp.S.Half

    @property
    def implicit(self) -> list[StageCode]:
        return [stage for stage in (*self.stages, self.start, self.settle) if stage and stage.matrix]

    @property
    def shares_rows(self) -> bool:
        return any(stage.plan.is_linear and not stage.in_place for stage in self.implicit)


def steps_code(writer: Writer) -> Steps:
    scheme, backend = writer.scheme, Backend(writer, writer.scheme.method.backend == "numba")
    if scheme.stages:
        # One step does not repay compiling, so the first is left to NumPy.
        start = stage_code(Backend(writer, False), scheme.start, sp.S.Zero) if scheme.start else None
        if len(scheme.stages) == 1 and (found := _fused_stage(backend, scheme.stages[0])):
            return Steps([found[0]], start, None, (), (), writer.precomputed(), backend.kernels, found[1])
        bases = [sp.S.Zero, *(stage.level for stage in scheme.stages)]
        stages = [stage_code(backend, stage, base) for stage, base in zip(scheme.stages, bases, strict=False)]
        return Steps(stages, start, None, (), (), writer.precomputed(), backend.kernels)
    conditions = tuple(row for row in scheme.rates if row.kind != "equation")
    settle = stage_code(backend, Stage("settle", sp.S.Zero, conditions), None) if conditions or writer.copies else None
    equations = [row for row in scheme.rates if row.kind == "equation"]
    updates = [Update(field_node(row), row.spans, row.written.rhs, "rate", as_written=True) for row in equations]
    rates = backend.statements("rates", updates, [sp.S.Zero])
    jacobian = _rate_jacobian(writer, equations) if scheme.method.time == "adaptive" else []
    return Steps([], None, settle, rates, jacobian, writer.precomputed(), backend.kernels)


def _rate_jacobian(writer: Writer, equations: list[Row]) -> list[str]:
    scheme = writer.scheme
    if any(row.kind == "condition" for row in scheme.rates):
        other = "" if scheme.method.boundary == "ghost" else "boundary='ghost', or "
        raise InputError(
            "time='adaptive' needs every condition to give a fixed value or a ghost node. "
            f"Use {other}time='crank-nicolson'."
        )
    plan = Plan(scheme, writer.storage, tuple(replace(row, node=field_node(row)) for row in equations), by_lines=False)
    entries = [plan.slopes(row, row.written.rhs, scheme.grid.nodes_in(row.written.rhs)) for row in plan.rows]
    return SystemCode(plan, writer).matrix(entries)


def stage_code(backend: Backend, stage: Stage, base: sp.Rational | None) -> StageCode:
    """`base` is the level from which an implicit solve starts."""
    writer, grid = backend.writer, backend.writer.grid
    code, levels, updates = _outline(backend, stage, base)
    if updates is not None:
        velocities = initial_values(writer, order=1) if stage is writer.scheme.start else []
        return replace(code, opening=velocities + backend.statements(code.name, updates, levels))

    plan, new, same = code.plan, writer.level(stage.level), {}
    opening = [] if base is None else [f"{new}[...] = {writer.level(base)}"]
    if base is None or any(dependence(row.written.rhs, grid).time for row in plan.fixed):
        opening += SystemCode(plan, writer).fixed() + [f"repeat({new})"] * bool(writer.copies)
    elif plan.is_linear:
        # Every level already holds the fixed values, so the change can be found from the old level alone.
        opening, same = [], _unchanged(plan.solved, base - stage.level)
        code = replace(code, base=writer.level(base))
    rows = [Update(row.node, row.spans, row.residual.xreplace(same), "rows", as_written=True) for row in plan.solved]
    levels = levels[1:] if same else levels
    return replace(code, opening=opening, residuals=backend.statements(code.name, rows, levels))


def _outline(
    backend: Backend, stage: Stage, base: sp.Rational | None
) -> tuple[StageCode, list[sp.Rational], list[Update] | None]:
    """A stage's matrix and levels; and its updates, if they leave no more than tridiagonal sweeps to be done."""
    writer, grid = backend.writer, backend.writer.grid
    plan = Plan(writer.scheme, writer.storage, stage.rows)
    used = {grid.level_of(node) for row in stage.rows for node in row.nodes}
    levels = [stage.level, *sorted((used | {stage.level if base is None else base}) - {stage.level}, reverse=True)]
    name = stage.name.replace(" ", "_")
    code = StageCode(name, stage.level, plan, [writer.level(k) for k in levels], writer.unpack(*levels))
    if is_explicit(writer.scheme, stage):
        return code, levels, [Update(row.node, row.spans, update_of(row)) for row in stage.rows]
    system = SystemCode(plan, writer)
    if base is None or not _is_swept(plan, backend):
        return replace(code, matrix=system.matrix(), factor=system.factor, divisors=divisors(system)), levels, None
    if len(grid.space) > 1:
        updates = [Update(row.node, row.spans, row.written.rhs) for row in plan.fixed]
        updates += [Update(row.node, row.spans, -linear_parts(row.residual, row.unknowns)[1]) for row in plan.solved]
        factor = f"line_solver(bands, axis={plan.line_axis})"
    else:
        # A line can be so fine that rounding in its matrix shows. Solving for the change keeps that out of the level.
        rows, same = (*plan.fixed, *plan.solved), _unchanged(plan.rows, base - stage.level)
        updates = [Update(row.node, row.spans, -row.residual.xreplace(same), as_written=True) for row in rows]
        code, factor = replace(code, base=writer.level(base)), "line_solver(bands)"
    return replace(code, matrix=system.matrix(), factor=factor, in_place=True), levels, updates


def _unchanged(rows: Sequence[Row], back: sp.Rational) -> dict[sp.Expr, sp.Expr]:
    return {node: row.grid.later(node, back) for row in rows for node in row.unknowns}


def _is_swept(plan: Plan, backend: Backend) -> bool:
    """Whether a stage is tridiagonal lines of one field. In NumPy that pays only for many lines, factored once."""
    axis, storage = plan.line_axis, plan.storage
    if axis is None or not plan.is_linear or storage.has_field_axis or len(plan.box) > 2 or any(storage.margins[axis]):
        return False
    is_wanted = backend.compiles or (plan.is_constant and plan.solver != "thomas" and len(plan.box) == 2)
    return is_wanted and plan.reach == 1 and not plan.has_holes


def _fused_stage(backend: Backend, stage: Stage) -> tuple[StageCode, Fused] | None:
    if not backend.compiles:
        return None
    code, levels, updates = _outline(backend, stage, sp.S.Zero)
    is_fusible = not code.matrix or code.plan.is_constant
    fused = backend.fused(updates, levels, code.matrix) if updates and is_fusible else None
    return (code, fused) if fused else None


def is_explicit(scheme: Discretisation, stage: Stage) -> bool:
    """Whether each row in turn gives its own node from values that are already known."""
    grid = scheme.grid

    def is_ready(row: Row, node: sp.Indexed) -> bool:
        if row.closure is None:
            return False
        place = grid.point_of(node)[row.closure.axis]
        pending = [c for c in scheme.space.boundary.at(row.closure.axis, row.closure.side) if c.kind == "one-sided"]
        return not any(c.field.name == name_of(node) and c.depth == place.depth for c in pending)

    return all(
        row.is_linear and row.node in row.unknowns and all(n == row.node or is_ready(row, n) for n in row.unknowns)
        for row in stage.rows
    )


def update_of(row: Row) -> sp.Expr:
    """The value that an explicit row gives its node."""
    coefficients, rest = linear_parts(row.residual, [row.node])
    own = coefficients[row.node]
    return -rest / own if own.is_Add else times(rest, -1 / own)
