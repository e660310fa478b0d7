"""The equations of a scheme that an answer could stand for, each moved onto the answer's own nodes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import GENERIC, Grid, GridAxis, inward, name_of, with_place
from fdgen.discretise.rows import Row, Span
from fdgen.problem.model import SIDES, Side

Counts = Mapping[sp.Symbol, sp.Expr]  # the number of intervals on each axis, where a grid is given


@dataclass(frozen=True)
class Target:
    """An equation about `node`. One that `has_ghosts` is a row on the way to being closed, and so no final answer."""

    title: str
    residual: sp.Expr
    node: sp.Indexed
    spans: tuple[Span, ...]
    has_ghosts: bool = False
    is_first_step: bool = False
    any_level: bool = False


def targets(scheme: Discretisation) -> list[Target]:
    """Every row, ghost relation and differenced condition; where two fit an answer equally, the earlier is meant."""
    grid, boundary = scheme.grid, scheme.space.boundary
    stages = [(stage, stage is scheme.start) for stage in (*scheme.stages, scheme.start) if stage]
    rows = [(row, stage.name, is_first) for stage, is_first in stages for row in stage.rows]
    found = [
        Target(_title(scheme, row, name), row.residual * row.scale, row.node, row.spans, is_first_step=is_first)
        for row, name, is_first in rows
    ]
    whole = tuple(Span(inward("start", 0), inward("end", 0)) for _ in grid.space)
    for closure in (closure for closure in boundary.closures if closure.kind != "fixed"):
        end = inward(closure.side, 0)
        point, ghost = with_place(grid.generic, closure.axis, end), boundary.node(closure, grid.generic)
        spans = (*whole[: closure.axis], Span(end, end), *whole[closure.axis + 1 :])
        at = f"at the {closure.side} of {grid.space[closure.axis].name}"
        if closure.kind == "ghost":
            value = boundary.ghost_values(closure.axis, closure.side, point)[ghost]
            found.append(Target(f"the ghost relation {at}", ghost - value, ghost, spans, any_level=True))
        residual = boundary.differenced(closure, point).residual
        found.append(Target(f"the differenced condition {at}", residual, ghost, spans, any_level=True))
    for field in grid.fields if scheme.time_scheme.derivative == 2 else ():
        assert grid.time
        node, velocity = (grid.node(grid.rate_name(field.name, rate), grid.generic) for rate in (0, 1))
        ghost = grid.later(node, -1)
        residual = ghost - grid.later(node, 1) + 2 * grid.time.step * velocity
        found.append(Target("the differenced initial velocity", residual, ghost, whole, is_first_step=True))
    return (
        found
        + _first_levels(scheme)
        + [
            replace(target, residual=row.with_ghosts.residual * row.scale, has_ghosts=True)
            for target, (row, _, _) in zip(found, rows, strict=False)
            if row.with_ghosts
        ]
    )


def _first_levels(scheme: Discretisation) -> list[Target]:
    """The initial values; and ADI's half level in terms of the whole ones, by which its two rows are joined."""
    grid, found = scheme.grid, []
    for initial in scheme.model.initial:
        if initial.order == 0 and not initial.value.has(*grid.fields):
            # A node at a fixed end has its boundary value from the first level on.
            closures = scheme.space.boundary.closures
            fixed = [(c.axis, c.side) for c in closures if c.kind == "fixed" and c.field == initial.field]
            spans = [Span(*(inward(side, int((k, side) in fixed)) for side in SIDES)) for k in range(len(grid.space))]
            node = grid.node(initial.field.name, grid.generic)
            residual = node - initial.value.xreplace(grid.positions(grid.generic))
            title = f"the initial value of {initial.field.name}"
            found.append(Target(title, residual, node, tuple(spans), is_first_step=True))
    if scheme.time_scheme.alternates_directions and len(scheme.interior) == 2:
        first, second = scheme.interior
        residual = first.residual * first.scale - second.residual * second.scale
        found.append(Target("the difference of the two half steps", residual, first.node, first.spans))
    return found


def _title(scheme: Discretisation, row: Row, stage: str) -> str:
    ends = " and ".join(f"the {side} of {name}" for name, side in row.where.items())
    title = f"the {'fixed value' if row.kind == 'fixed' else 'row'} at {ends}" if ends else "the interior row"
    title += f" for {name_of(row.node)}" if len(scheme.model.fields) > 1 else ""
    return title + (f" of the {stage}" if stage not in ("step", "system") else "")


def numbered(expr: sp.Expr, grid: Grid, counts: Counts) -> sp.Expr:
    """One label for each node: N is its number if that is known, and a periodic axis wraps round."""

    def label(grid_axis: GridAxis, index: sp.Expr) -> sp.Expr:
        if not grid_axis.axis.periodic or index.has(grid_axis.index):
            return index.xreplace(counts)
        index = index.xreplace({grid_axis.count: sp.S.Zero})
        return (
            index % counts[grid_axis.count]
            if grid_axis.count in counts
            else index + grid_axis.count * int(bool(index < 0))
        )

    nodes = grid.nodes_in(expr)
    return expr.xreplace({node: node.base[tuple(map(label, grid.axes, node.indices))] for node in nodes})


@dataclass(frozen=True)
class Placing:
    """Moves targets onto the `nodes` of an answer."""

    nodes: frozenset[sp.Indexed]
    where: Mapping[str, Side]
    counts: Counts
    half_levels: bool = False  # whether a row may move by half a time step

    def nearest(self, scheme: Discretisation) -> list[Target]:
        """Each target in the positions where it shares the most nodes with the answer."""
        found = []
        for target in targets(scheme):
            moves = list(self._moves(scheme, target))
            most = max((shared for shared, _ in moves), default=0)
            found += [self._moved(scheme, target, move) for shared, move in moves if shared == most > 0]
        rates = {scheme.grid.rate_name(field.name, 1) for field in scheme.grid.fields if scheme.grid.time}
        return [t for t in found if rates.isdisjoint(map(name_of, scheme.grid.nodes_in(t.residual)))]

    def _moves(self, scheme: Discretisation, target: Target) -> Iterator[tuple[int, dict[sp.Symbol, sp.Expr]]]:
        grid = scheme.grid
        own = sp.Tuple(*grid.nodes_in(target.residual))
        spans = dict(zip(grid.space, target.spans, strict=True))
        options = [
            self._along(grid_axis, axis, spans[grid_axis])
            if grid_axis in spans
            else self._in_time(grid_axis, axis, target, own)
            for axis, grid_axis in enumerate(grid.axes)
        ]
        for indices in product(*options):
            move = {grid_axis.index: index for grid_axis, index in zip(grid.axes, indices, strict=True)}
            moved = own.xreplace(move)
            if all(
                self._is_at(scheme, grid_axis, spans[grid_axis], moved)
                for grid_axis in grid.space
                if grid_axis.name in self.where
            ):
                yield len(self.nodes & set(numbered(moved, grid, self.counts))), move

    def _along(self, grid_axis: GridAxis, axis: int, span: Span) -> list[sp.Expr]:
        typed = {node.indices[axis] for node in self.nodes}
        is_generic = any(index.has(grid_axis.index) for index in typed)
        if span.place != GENERIC:
            return [] if is_generic else [grid_axis.index]
        near = {index + shift for index in typed for shift in (-1, 0) if index.as_coeff_Add()[0].is_Integer}
        if is_generic:
            return sorted(
                (k for k in near if k.has(grid_axis.index)),
                key=lambda k: (abs(k - grid_axis.index), k - grid_axis.index),
            )
        first, last = (grid_axis.index_at(place).xreplace(self.counts) for place in span)
        room = {grid_axis.count: sp.Integer(10**9)}  # with no grid, the two ends are far apart
        inside = [
            k
            for k in near
            if grid_axis.axis.periodic or min(k - first, last - k, key=lambda d: d.subs(room)).subs(room) >= 0
        ]
        return list(sp.ordered(inside))

    def _in_time(self, grid_axis: GridAxis, axis: int, target: Target, own: sp.Tuple) -> list[sp.Expr]:
        levels = {node.indices[axis] - grid_axis.index for node in own}
        starts = {node.indices[axis] - level for node in self.nodes for level in levels}
        is_free = target.any_level or self.half_levels
        starts = {n for n in starts if is_free or n.as_coeff_Add()[0].is_Integer}
        if target.is_first_step:
            is_missing = min(levels) < 0 and not any(node.indices[axis] == -1 for node in self.nodes)
            return [] if is_missing else [n for n in starts if n == 0]
        starts = {n for n in starts if not (n + min(levels)).is_negative}
        return sorted(starts, key=lambda n: (abs(n.as_coeff_Add()[0]), str(n)))

    def _is_at(self, scheme: Discretisation, grid_axis: GridAxis, span: Span, nodes: sp.Tuple) -> bool:
        """A row belongs to an end if it lies there, or is one that takes the end's known value."""
        side, grid = self.where[grid_axis.name], scheme.grid
        if span.place != GENERIC or grid_axis.axis.periodic:
            return span.place.side in (side, None)
        end = grid_axis.index_at(inward(side, 0)).xreplace(self.counts)
        is_fixed = any(c.kind == "fixed" for c in scheme.space.boundary.at(grid.space.index(grid_axis), side))
        return is_fixed and any(node.indices[grid.axes.index(grid_axis)].xreplace(self.counts) == end for node in nodes)

    def _moved(self, scheme: Discretisation, target: Target, move: Mapping[sp.Symbol, sp.Expr]) -> Target:
        """A known value stands in for its node, unless the answer keeps that node."""
        grid = scheme.grid
        residual, node = (numbered(part.xreplace(move), grid, self.counts) for part in (target.residual, target.node))
        known = {other: self._known(scheme, other) for other in grid.nodes_in(residual) if other not in self.nodes}
        residual = residual.xreplace({other: value for other, value in known.items() if value is not None})
        return replace(target, residual=residual, node=node)

    def _known(self, scheme: Discretisation, node: sp.Indexed) -> sp.Expr | None:
        grid, boundary = scheme.grid, scheme.space.boundary
        at = {grid_axis.index: index for grid_axis, index in zip(grid.axes, node.indices, strict=True)}
        level = at[grid.time.index] if grid.time else sp.S.Zero
        for closure in boundary.closures:
            grid_axis = grid.space[closure.axis]
            end = grid_axis.index_at(inward(closure.side, 0)).xreplace(self.counts)
            if closure.kind == "fixed" and closure.field.name == name_of(node) and at[grid_axis.index] == end:
                value = boundary.fixed_value(closure, grid.generic)
                # Moving data on ADI's half level are corrected, and are not the condition's own value.
                is_corrected = grid.time and value.has(grid.time.index) and not level.as_coeff_Add()[0].is_Integer
                return None if is_corrected and closure.axis else value.xreplace(at)
        for initial in scheme.model.initial:
            if level == 0 and grid.rate_name(initial.field.name, initial.order) == name_of(node):
                if initial.value.has(*grid.fields):  # it is differenced, so it has no one formula
                    return None
                return initial.value.xreplace(grid.positions(grid.generic)).xreplace(at)
        return None
