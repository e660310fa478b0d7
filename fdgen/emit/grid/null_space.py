"""Fields that the problem fixes only up to a constant."""

from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from fdgen.discretise.grid import inward, name_of
from fdgen.discretise.rows import Span
from fdgen.emit.grid.system import SystemCode
from fdgen.plan.storage import reach
from fdgen.symbolic.free_constant import floats
from fdgen.symbolic.stencil import rational, weights


@dataclass(frozen=True)
class Floating:
    """The subscripts of one matrix entry in the field's column, and of the rows of the field's equation."""

    name: str
    band: str
    row: str
    column: str
    slots: tuple[str, ...]


def floating_fields(system: SystemCode) -> list[Floating]:
    model = system.writer.scheme.model
    return [_located(system, field) for field in model.fields if floats(model, field)]


def _located(system: SystemCode, field: sp.Expr) -> Floating:
    plan, writer = system.plan, system.writer
    storage, grid = plan.storage, writer.grid
    source = writer.scheme.space.equations[field]
    limits = [limit.limit for (owner, *_), limit in writer.scheme.space.limits.items() if owner == field]
    rows = [row for row in plan.solved if row.kind == "equation" and row.source in (source, *limits)]
    row = next(row for row in rows if not row.where)
    nodes = [node for node in row.nodes if name_of(node) == field.name]
    node = min(nodes, key=lambda node: sum(abs(place.offset) for place in grid.point_of(node)))

    def first(value: sp.Indexed) -> str:
        places = [reach(span, place).first for span, place in zip(row.spans, grid.point_of(value), strict=True)]
        index = storage.index([Span(inward("start", 0), inward("start", 0))] * len(places), places)
        return f"{storage.fields.index(name_of(value))}, {index}" if storage.has_field_axis else index

    band = system.key(plan.offset(row, node))
    return Floating(field.name, band, first(row.node), first(node), tuple(map(writer.slot, rows)))


def end_weights(order: int) -> list[sp.Rational]:
    """What to add to the weights of a plain sum, from each end inward, to integrate to this order (Euler-Maclaurin)."""
    offsets = tuple(map(Fraction, range(order - 1)))
    found = [-sp.S.Half] + [sp.S.Zero] * (order - 2)
    for k in range(2, order, 2):
        slope = map(rational, weights(k - 1, offsets))
        found = [total + sp.bernoulli(k) / sp.factorial(k) * w for total, w in zip(found, slope, strict=True)]
    return found
