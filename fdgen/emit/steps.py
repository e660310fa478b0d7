"""The code of one time step: each stage as assignments, as one linear solve, or as Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from fdgen.discretise.algebra import gradient, leaves, linear_parts, times
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.marching import field_node
from fdgen.discretise.rows import Row, Stage
from fdgen.emit.initial import initial_values
from fdgen.emit.plan import Plan
from fdgen.emit.system_code import SystemCode, set_values
from fdgen.emit.writer import Writer
from fdgen.errors import InputError


@dataclass(frozen=True)
class StageCode:
    """A function that fills in one level. `opening` is all of it if the stage is explicit, and then `matrix` is empty."""

    name: str
    level: sp.Rational
    plan: Plan
    arguments: Sequence[str]
    unpacking: Sequence[str]
    opening: Sequence[str]
    residuals: Sequence[str] = ()
    matrix: Sequence[str] = ()
    factor: str = ""


@dataclass(frozen=True)
class Steps:
    """Either `stages`, perhaps after `start`; or `rates`, after `settle` has brought the boundary up to date."""

    stages: list[StageCode]
    start: StageCode | None
    settle: StageCode | None
    rates: Sequence[str]
    jacobian: Sequence[str]
    precomputed: Sequence[str]
    half: sp.Rational = sp.S.Half

    @property
    def implicit(self) -> list[StageCode]:
        return [stage for stage in (*self.stages, self.start, self.settle) if stage and stage.matrix]

    @property
    def shares_rows(self) -> bool:
        return any(stage.plan.is_linear for stage in self.implicit)


def steps_code(writer: Writer) -> Steps:
    scheme = writer.scheme
    start = stage_code(writer, scheme.start, sp.S.Zero) if scheme.start else None
    bases = [sp.S.Zero, *(stage.level for stage in scheme.stages)]
    stages = [stage_code(writer, stage, base) for stage, base in zip(scheme.stages, bases, strict=False)]
    if stages:
        return Steps(stages, start, None, (), (), writer.precomputed())
    conditions = tuple(row for row in scheme.rates if row.kind != "equation")
    settle = stage_code(writer, Stage("settle", sp.S.Zero, conditions), None) if conditions or writer.copies else None
    equations = [row for row in scheme.rates if row.kind == "equation"]
    rates = []
    for row in equations:
        printer = writer.printer(row.spans, [row.written.rhs], precompute=True)
        rates += printer.assignments([(f"rate[{writer.slot(row)}]", row.written.rhs)])
    jacobian = _rate_jacobian(writer, equations) if scheme.method.time == "adaptive" else []
    return Steps([], None, settle, rates, jacobian, writer.precomputed())


def _rate_jacobian(writer: Writer, equations: list[Row]) -> list[str]:
    scheme = writer.scheme
    if any(row.kind == "condition" for row in scheme.rates):
        raise InputError(
            "time='adaptive' needs every condition to give a fixed value or a ghost node. "
            "Use boundary='ghost', or time='crank-nicolson'."
        )
    plan = Plan(scheme, writer.storage, tuple(replace(row, node=field_node(row)) for row in equations), by_lines=False)
    entries = []
    for row in plan.rows:
        nodes = scheme.grid.nodes_in(row.written.rhs)
        slopes = gradient(row.written.rhs, nodes, real=not scheme.model.is_complex)
        entries.append({plan.offset(row, node): slopes[node] for node in nodes if node in slopes})
    return SystemCode(plan, writer).matrix(entries)


def stage_code(writer: Writer, stage: Stage, base: sp.Rational | None) -> StageCode:
    """`base` is the level from which an implicit solve starts."""
    scheme, grid = writer.scheme, writer.grid
    plan = Plan(scheme, writer.storage, stage.rows)
    system = SystemCode(plan, writer)
    used = {grid.level_of(node) for row in stage.rows for node in row.nodes}
    levels = [stage.level, *sorted((used | {base}) - {stage.level, None}, reverse=True)]
    name = stage.name.replace(" ", "_")
    code = StageCode(name, stage.level, plan, [writer.level(k) for k in levels], writer.unpack(*levels), ())
    velocities = initial_values(writer, order=1) if stage is scheme.start else []
    if is_explicit(scheme, stage):
        updates = set_values(writer, [(row, update_of(row)) for row in stage.rows], precompute=True)
        return replace(code, opening=velocities + updates)

    opening, same = [], {}
    if base is not None:
        opening.append(f"{writer.level(stage.level)}[...] = {writer.level(base)}")
    if base is not None and not any(_moves(writer, row) for row in plan.fixed):
        # The new level starts as a copy of the old, so its differences need not be taken twice.
        nodes = [node for row in plan.solved for node in row.unknowns] if plan.is_linear else []
        same = {node: grid.later(node, base - stage.level) for node in nodes}
    else:
        opening += system.fixed() + [f"repeat({writer.level(stage.level)})"] * bool(writer.copies)
    return replace(
        code, opening=opening, residuals=system.residuals(same), matrix=system.matrix(), factor=system.factor
    )


def _moves(writer: Writer, row: Row) -> bool:
    assert writer.grid.time
    return any(leaf.is_Indexed and name_of(leaf) == writer.grid.time.name for leaf in leaves(row.written.rhs))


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
