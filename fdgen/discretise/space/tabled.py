"""Rows at high order that read their weights from tables, so that edges and corners need no rows of their own.

Near its ends an axis has nodes with stencils of their own. A row for each product of such nodes makes 125 rows at
order 4 in three dimensions. But a derivative's weights along one axis do not depend on the place along the others,
so one table for each axis holds them all.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import sympy as sp

from fdgen.discretise.grid import GENERIC, Place, Point, inward, name_of, with_place
from fdgen.discretise.rows import Row, Span
from fdgen.discretise.space.quotients import weighted_places
from fdgen.discretise.space.space import EquationsAt, Space, Zone
from fdgen.discretise.space.weight_tables import WeightTable
from fdgen.problem.model import SIDES, Equation, Side
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, linear_parts
from fdgen.symbolic.stencil import rational


@dataclass(frozen=True)
class FaceSpace(Space):
    """The rows of the interior and of the faces: every kind of row there is, but none where faces meet."""

    def meetings(self, zones: Sequence[list[Zone]]) -> Iterator[tuple[Zone, ...]]:
        inner = [found[0] for found in zones]
        for meeting in product(*zones):
            if sum(zone != own for zone, own in zip(meeting, inner, strict=True)) < 2:
                yield meeting


@dataclass(frozen=True)
class TabledSpace(Space):
    """One row for each equation, over all the nodes at which it holds."""

    def blocks(self, field: sp.Expr, write: EquationsAt) -> Iterator[Row]:
        for spans in self.equation_spans(field):
            point = tuple(span.place for span in spans)
            source = self.equations[field]
            written = Equation(*(self.eliminated(field, side, spans) for side in (source.lhs, source.rhs)))
            node = self.grid.node(field.name, point)
            yield Row(self.grid, "equation", node, spans, written, self.scale_of(source), point, source)
        # Where conditions that are rows meet, that of the earlier axis holds.
        whole = [_covering([span for span, _ in zones]) for zones in self.zones[field]]
        for axis, zones in enumerate(self.zones[field]):
            for span, closure in zones:
                if closure:
                    yield self.condition_row(closure, (*self._spans(field)[:axis], span, *whole[axis + 1 :]))

    def equation_spans(self, field: sp.Expr) -> list[tuple[Span, ...]]:
        return [self._spans(field)]

    def refuse_idle_ghosts(self, rows: list[Row]) -> None:
        """The tables hide the ghosts. The rows of the faces, which are derived first, show them."""

    def eliminated(self, field: sp.Expr, expr: sp.Expr, spans: tuple[Span, ...]) -> sp.Expr:
        point = tuple(span.place for span in spans)
        pairs = enumerate(zip(spans, self.zones[field], strict=True))
        tabled = {axis for axis, (span, zones) in pairs if span.first != span.last and span != zones[0][0]}
        terms = [term for term in sp.ordered(expr.atoms(sp.Derivative)) if tabled & self._orders(term).keys()]
        stand_ins = {term: sp.Dummy() for term in terms}
        quotients = {stand_ins[term]: self._quotient(field, term, point, tabled) for term in terms}
        return super().eliminated(field, expr.xreplace(stand_ins), spans).xreplace(quotients)

    @cached_property
    def zones(self) -> dict[sp.Expr, list[list[Zone]]]:
        return {field: self.zones_of(field, self.differenced) for field in self.model.fields}

    def _spans(self, field: sp.Expr) -> tuple[Span, ...]:
        """All the nodes at which a field's equation holds."""
        return tuple(_covering([span for span, closure in zones if not closure]) for zones in self.zones[field])

    def _places(self, field: sp.Expr, axis: int) -> list[Place]:
        """Where the equation's stencils differ along an axis, from its start to its end."""
        places = [span.place for span, closure in self.zones[field][axis] if not closure]
        return sorted(places, key=lambda place: (["start", None, "end"].index(place.side), place.offset))

    def _orders(self, term: sp.Derivative) -> dict[int, int]:
        counts = [term.variables.count(line.variable) for line in self.grid.space]
        return {axis: count for axis, count in enumerate(counts) if count}

    def _quotient(self, field: sp.Expr, term: sp.Derivative, point: Point, tabled: set[int]) -> sp.Expr:
        orders = self._orders(term)
        steps = sp.Mul(*(self.grid.space[axis].step ** order for axis, order in orders.items()))
        if len(orders) > 1:
            return self._mixed_difference(field, term, point, tabled) / steps
        return sp.Add(*(part / steps for part in self._difference(field, term, point)))

    def _stencil(self, field: sp.Expr, centre: Place, order: int, ghosts: int) -> dict[Place, sp.Rational]:
        places = self.differencers[field].window(centre, order, ghosts)
        return {place: rational(weight) for place, weight in weighted_places(places, centre, order)}

    def _mixed_difference(self, field: sp.Expr, term: sp.Derivative, point: Point, tabled: set[int]) -> sp.Expr:
        """One difference after another. None of them reaches a ghost."""
        tables, points = [], {point: sp.S.One}
        for axis, order in self._orders(term).items():
            if axis in tabled:
                weights = {
                    centre: {_offset(p, centre): w for p, w in self._stencil(field, centre, order, 0).items()}
                    for centre in self._places(field, axis)
                }
                name = self.grid.space[axis].name
                table, denominator = self.tables.table(
                    name * order, f"{write(term, self.model)} along {name}", axis, weights
                )
                tables.append(table)
                stencil = {GENERIC: 1 / denominator}
            else:
                stencil = self._stencil(field, point[axis], order, 0)
            points = {with_place(at, axis, p): weight * w for at, weight in points.items() for p, w in stencil.items()}
        return sp.Add(*(weight * self.tables.summed(term.expr.name, tables, at) for at, weight in points.items()))

    def _difference(self, field: sp.Expr, term: sp.Derivative, point: Point) -> list[sp.Expr]:
        """The parts of a difference along one axis: the sum over nodes, and what each condition adds by its ghost."""
        ((axis, order),) = self._orders(term).items()
        name, line, places = term.expr.name, self.grid.space[axis], self._places(field, axis)
        weights: dict[Place, dict[int, sp.Rational]] = {centre: defaultdict(lambda: sp.S.Zero) for centre in places}
        shares: dict[Place, dict[Place, sp.Rational]] = defaultdict(dict)
        for centre in places:
            ghosts = self.boundary.ghosts.get((name, axis, centre.side), 0) if centre.side else 0
            for place, weight in self._stencil(field, centre, order, ghosts).items():
                nodes = {place: sp.S.One}
                if place.side and place.depth < 0:
                    nodes, shares[place][centre] = self._ghost(name, axis, place)[0], weight
                for node, share in nodes.items():
                    weights[centre][_offset(node, centre)] += weight * share
        table, denominator = self.tables.table(line.name * order, write(term, self.model), axis, weights)
        parts = [self.tables.summed(name, [table], point) / denominator]
        for ghost, found in shares.items():
            if (rest := self._ghost(name, axis, ghost)[1]) != 0:
                title = f"the condition at the {ghost.side} of {line.name} in {write(term, self.model)}"
                column = {centre: {0: found.get(centre, sp.S.Zero)} for centre in places}
                table, denominator = self.tables.table(f"{line.name * order}_{ghost.side}", title, axis, column)
                parts.append(self.tables.weight(table, 0) / denominator * self._carried(field, rest, axis, point))
        return parts

    def _ghost(self, name: str, axis: int, place: Place) -> tuple[dict[Place, sp.Rational], sp.Expr]:
        """A ghost's value: the plain numbers that weigh its own field's nodes, and the rest."""
        assert place.side
        grid = self.grid
        ghost = grid.node(name, with_place(grid.generic, axis, place))
        value = self.boundary.ghost_values(axis, place.side, grid.generic)[ghost]
        coefficients, rest = linear_parts(value, [node for node in grid.nodes_in(value) if name_of(node) == name])
        numbers = {}
        for node, coefficient in coefficients.items():
            numbers[grid.point_of(node)[axis]], other = coefficient.as_coeff_Add(rational=True)
            rest += other * node
        return numbers, rest

    def _carried(self, field: sp.Expr, expr: sp.Expr, axis: int, point: Point) -> sp.Expr:
        """An expression in nodes at an end, as each row near that end sees it."""
        values = {}
        for node in self.grid.nodes_in(expr):
            table = self._selection(field, axis, self.grid.point_of(node)[axis])
            values[node] = self.tables.summed(name_of(node), [table], self.grid.generic)
        return self.grid.moved(expr.xreplace(values), point)

    def _selection(self, field: sp.Expr, axis: int, node: Place) -> WeightTable:
        """Picks one node for the rows near its end. The other rows give it no weight, and pick their own."""
        weights = {
            centre: {_offset(node, centre) if centre.side == node.side else 0: sp.S.One}
            for centre in self._places(field, axis)
        }
        line = self.grid.space[axis]
        title = f"the node {line.index} = {line.index_at(node)}, for the rows near it"
        return self.tables.table(f"{line.name}_{node.side}_node", title, axis, weights)[0]

    @cached_property
    def applies(self) -> bool:
        """Whether tables save rows, and each derivative's weights depend on the place along its own axes alone."""
        if self.method.order <= 2 or self.method.formula or self.limits or self.tips:
            return False
        axes = [axis for axis, line in enumerate(self.grid.space) if not line.axis.periodic]
        terms = sp.Tuple(*(sp.Tuple(eq.lhs, eq.rhs) for eq in self.equations.values())).atoms(sp.Derivative)
        return (
            len(axes) > 1
            and all(map(self._is_plain, terms))
            and all(self._ends_stand_alone(axis, side) for axis, side in product(axes, SIDES))
        )

    def _is_plain(self, term: sp.Derivative) -> bool:
        """A flux is sampled between the nodes, with coefficients that no table of numbers holds."""
        in_space = sum(self._orders(term).values())
        return not in_space or (term.expr in self.model.fields and in_space == len(term.variables))

    def _ends_stand_alone(self, axis: int, side: Side) -> bool:
        """Whether the conditions at an end are the same all along it, and its ghosts follow from their own lines."""
        grid, fields = self.grid, {field.name for field in self.model.fields}
        others = [other for other in range(len(grid.space)) if other != axis]
        for closure in self.boundary.at(axis, side):
            stencil = self.boundary.differenced(closure, grid.generic).residual
            indices = {index for value in stencil.atoms(sp.Indexed) for index in value.indices}
            if any(index.has(grid.space[k].index) and not index.is_Symbol for index in indices for k in others):
                return False
        for value in self.boundary.ghost_values(axis, side, grid.generic).values():
            nodes = grid.nodes_in(value)
            if any(name_of(node) not in fields or grid.point_of(node)[axis].depth < 0 for node in nodes):
                return False
            # Rows far from the end take it times zero, so it must be finite whatever the fields are there.
            if not _is_polynomial(value, nodes):
                return False
        return all(any(place.side == side for place in self._places(u, axis)) for u in self.model.fields)


@dataclass(frozen=True)
class LayeredSpace(TabledSpace):
    """The interior row as it is written, and a row for each layer of nodes near a face, which takes in its edges.

    An explicit step is nothing but its rows, so the interior keeps the weights that are plain numbers.
    """

    def equation_spans(self, field: sp.Expr) -> list[tuple[Span, ...]]:
        inner, whole = tuple(zones[0][0] for zones in self.zones[field]), self._spans(field)
        found = [inner]
        for axis, zones in enumerate(self.zones[field]):
            found += [(*inner[:axis], span, *whole[axis + 1 :]) for span, closure in zones[1:] if not closure]
        return found


def _covering(spans: Sequence[Span]) -> Span:
    places = [place for span in spans for place in span]
    return Span(*(inward(side, int(min(p.depth for p in places if p.side == side))) for side in SIDES))


def _offset(place: Place, centre: Place) -> int:
    return int(place.offset - centre.offset)


def _is_polynomial(expr: sp.Expr, nodes: Sequence[sp.Indexed]) -> bool:
    if expr in nodes or not holds(expr, nodes):
        return True
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0) and _is_polynomial(expr.base, nodes)
    return (expr.is_Add or expr.is_Mul) and all(_is_polynomial(arg, nodes) for arg in expr.args)
