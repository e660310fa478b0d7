"""Give each row its own place among the unknowns, so that the matrix is banded.

Most rows belong to the node that they are written at. An ODE's may not: its conditions can favour one end or one
field, link the ends, or determine constants. Its rows then simply fill the places from left to right.
"""

from dataclasses import replace

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import GENERIC, Grid, Place, inward, name_of
from fdgen.discretise.rows import Row, Span
from fdgen.plan.storage import Storage, reach
from fdgen.problem.model import Equation

_SAMPLE = 100  # any number of intervals that keeps the two ends apart


def placed_rows(scheme: Discretisation) -> tuple[tuple[Row, ...], Storage]:
    """The rows of a steady scheme, each with `node` set to a place of its own."""
    grid, (stage,) = scheme.grid, scheme.stages
    fields = [item.name for item in (*scheme.model.fields, *scheme.model.unknowns)]
    rows = _with_constants_as_fields(scheme, stage.rows)
    storage = Storage.of(grid, rows, fields)
    if len(grid.space) > 1 or _are_aligned(grid, rows):
        return rows, storage
    return _filled_in_order(grid, rows, storage), storage


def _with_constants_as_fields(scheme: Discretisation, rows: tuple[Row, ...]) -> tuple[Row, ...]:
    """A constant that every row uses would fill a column. As a field with no slope it keeps the bands."""
    grid, constants = scheme.grid, scheme.model.unknowns

    def local(row: Row) -> Row:
        (place,) = grid.point_of(row.node)
        at = inward(place.side, 0) if place.side else place
        values = {constant: grid.node(constant.name, (at,)) for constant in constants}
        return replace(row, written=Equation(row.written.lhs.xreplace(values), row.written.rhs.xreplace(values)))

    level = []
    for constant in constants:
        here, east = (grid.node(constant.name, (GENERIC.moved(k),)) for k in (0, 1))
        span = Span(inward("start", 0), inward("end", 1 + grid.space[0].axis.periodic))
        level.append(
            Row(
                grid,
                "condition",
                here,
                (span,),
                Equation(east, here),
                sp.S.One,
                grid.generic,
                Equation(constant, constant),
            )
        )
    return (*map(local, rows), *level) if constants else rows


def _sampled(grid: Grid, row: Row, node: sp.Indexed) -> list[tuple[str, int]]:
    first, last = (int(p.offset) + _SAMPLE * (p.side == "end") for p in reach(row.spans[0], grid.point_of(node)[0]))
    lap = _SAMPLE if grid.space[0].axis.periodic else None
    return [(name_of(node), k % lap if lap else k) for k in range(first, last + 1)]


def _are_aligned(grid: Grid, rows: tuple[Row, ...]) -> bool:
    own = [place for row in rows for place in _sampled(grid, row, row.node)]
    used = {place for row in rows for node in row.nodes for place in _sampled(grid, row, node)}
    return len(set(own)) == len(own) and used <= set(own)


def _filled_in_order(grid: Grid, rows: tuple[Row, ...], storage: Storage) -> tuple[Row, ...]:
    periodic, fields = grid.space[0].axis.periodic, storage.fields
    before, after = (0, -1) if periodic else storage.margins[0]
    generic = [row for row in rows if row.spans[0].first != row.spans[0].last]
    span = Span(*(max((row.spans[0][k] for row in generic), key=lambda place: place.depth) for k in (0, 1)))
    singles = [replace(row, kind="condition") if row.kind == "fixed" else row for row in rows if row not in generic]
    for row in generic:
        for own, common in zip(row.spans[0], span, strict=True):
            singles += [
                _at(row, inward(own.side, depth)) for depth in range(int(own.depth), int(common.depth)) if own.side
            ]
    if not periodic:
        singles += _unused_margins(grid, rows, storage)
    starts, ends = (
        sorted((row for row in singles if row.spans[0].first.side == side), key=lambda row: row.spans[0].first.offset)
        for side in ("start", "end")
    )

    def placed(row: Row, number: int, origin: Place) -> Row:
        steps, field = divmod(number, len(fields))
        return replace(row, node=grid.node(fields[field], (origin.moved(steps),)))

    first_generic = GENERIC.moved(-before - span.first.offset)
    return (
        *(placed(row, number, inward("start", -before)) for number, row in enumerate(starts)),
        *(placed(replace(row, spans=(span,)), len(starts) + k, first_generic) for k, row in enumerate(generic)),
        *(placed(row, number, inward("end", -after - 1)) for number, row in enumerate(ends, start=-len(ends))),
    )


def _at(row: Row, place: Place) -> Row:
    grid, point = row.grid, (place,)
    written = Equation(grid.moved(row.written.lhs, point), grid.moved(row.written.rhs, point))
    return replace(row, spans=(Span(place, place),), written=written)


def _unused_margins(grid: Grid, rows: tuple[Row, ...], storage: Storage) -> list[Row]:
    """Where one field keeps a ghost, the others have an entry to spare, which is set to zero."""
    used = {node for row in rows for node in row.nodes}
    spare = []
    for side, margin in zip(("start", "end"), storage.margins[0], strict=True):
        for place in (inward(side, -depth) for depth in range(1, margin + 1)):  # type: ignore[arg-type]
            for node in (grid.node(field, (place,)) for field in storage.fields):
                if node not in used:
                    zero = Equation(node, sp.S.Zero)
                    spare.append(Row(grid, "condition", node, (Span(place, place),), zero, sp.S.One, (place,), zero))
    return spare
