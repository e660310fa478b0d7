"""A derivative as one difference quotient that holds at every node, with its weights in tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.grid import GENERIC, Grid, Place, Point, name_of, with_place
from fdgen.discretise.space.closures import Boundary
from fdgen.discretise.space.quotients import Differencer, weighted_places
from fdgen.discretise.space.weight_tables import Tables, WeightTable
from fdgen.problem.model import SIDES
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import linear_parts, terms_of, times
from fdgen.symbolic.stencil import rational


def orders_of(term: sp.Expr, grid: Grid) -> dict[int, int]:
    """How often a term is differentiated along each space axis, where it is."""
    variables = term.variables if isinstance(term, sp.Derivative) else ()
    return {
        axis: variables.count(grid_axis.variable)
        for axis, grid_axis in enumerate(grid.space)
        if grid_axis.variable in variables
    }


def can_be_tabled(term: sp.Derivative, grid: Grid) -> bool:
    """A field's derivative in space can, and so can that of a flux which holds at most slopes along its own axis."""
    orders = orders_of(term, grid)
    if sum(orders.values()) < len(term.variables):
        return not orders and term.expr in grid.fields
    if term.expr in grid.fields:
        return True
    inner = term.expr.atoms(sp.Derivative)
    return len(orders) == 1 and all(d.expr in grid.fields and d.variables == term.variables[:1] for d in inner)


@dataclass(frozen=True)
class TabledDifferencer:
    """Takes each stencil from the `plain` differencer, at the `places` where the rows along an axis differ.

    The row is at `point`, which is generic along every axis that has `places`.
    """

    plain: Differencer
    boundary: Boundary
    tables: Tables
    places: Mapping[int, Sequence[Place]]
    point: Point

    @property
    def grid(self) -> Grid:
        return self.plain.grid

    def quotient(self, term: sp.Derivative) -> sp.Expr:
        axis, *others = orders_of(term, self.grid)
        if others:
            return self._mixed_derivative(term)
        if term.expr not in self.grid.fields:
            return self._flux_derivative(term, axis)
        name = self.grid.space[axis].name * len(term.variables)
        return self._field_term(term, axis, {row: row for row in self.places[axis]}, name, self._shown(term))

    def _shown(self, term: sp.Expr) -> str:
        return write(term, self.plain.model)

    def _stencil(self, centre: Place, order: int, ghosts: int) -> dict[Place, sp.Rational]:
        places = self.plain.window(centre, order, ghosts)
        return {place: rational(weight) for place, weight in weighted_places(places, centre, order)}

    def _varying(self, name: str, title: str, axis: int, numbers: Mapping[Place, sp.Rational]) -> sp.Expr:
        """A number that depends on the row's place, and is zero where none is given."""
        column = {row: {0: numbers.get(row, sp.S.Zero)} for row in self.places[axis]}
        table, denominator = self.tables.table(name, title, axis, column)
        return self.tables.weight(table, 0) / denominator

    def _mixed_derivative(self, term: sp.Derivative) -> sp.Expr:
        """One difference after another. None of them reaches a ghost."""
        tables, points = [], {self.point: sp.S.One}
        for axis, order in orders_of(term, self.grid).items():
            grid_axis = self.grid.space[axis]
            if axis in self.places:
                stencils = {row: self._stencil(row, order, 0) for row in self.places[axis]}
                weights = {row: {_offset(p, row): w for p, w in stencil.items()} for row, stencil in stencils.items()}
                title = f"{self._shown(term)} along {grid_axis.name}"
                table, denominator = self.tables.table(grid_axis.name * order, title, axis, weights)
                tables.append(table)
                stencil = {GENERIC: 1 / denominator}
            else:
                stencil = self._stencil(self.point[axis], order, 0)
            points = {with_place(at, axis, p): weight * w for at, weight in points.items() for p, w in stencil.items()}
        steps = sp.Mul(*(self.grid.space[axis].step ** order for axis, order in orders_of(term, self.grid).items()))
        return sp.Add(*(w * self.tables.summed(term.expr.name, tables, at) for at, w in points.items())) / steps

    def _flux_derivative(self, term: sp.Derivative, axis: int) -> sp.Expr:
        """The sum of each row's first sample of the flux, its second, and so on."""
        order, grid_axis = len(term.variables), self.grid.space[axis]
        stencils = {
            row: weighted_places(self.plain.flux_places(term, axis, row), row, order) for row in self.places[axis]
        }
        parts = []
        for number in range(max(map(len, stencils.values()))):
            name, title = f"{grid_axis.name * order}_sample{number + 1}", f"sample {number + 1} of {self._shown(term)}"
            # A row with fewer samples repeats its last with no weight, so that the flux is finite there.
            centres = {row: stencil[min(number, len(stencil) - 1)][0] for row, stencil in stencils.items()}
            weights = {row: rational(stencil[number][1]) for row, stencil in stencils.items() if stencil[number:]}
            weight = self._varying(name, f"the weight of {title}", axis, weights)
            parts.append(weight * self._sample(term.expr, axis, centres, name, title) / grid_axis.step**order)
        return sp.Add(*parts)

    def _sample(self, flux: sp.Expr, axis: int, centres: Mapping[Place, Place], name: str, title: str) -> sp.Expr:
        """A flux at one place for each row."""
        terms = {term: sp.Dummy() for term in terms_of(flux, self.grid.fields)}
        values = {}
        for term, stand_in in terms.items():
            word = "slope" if isinstance(term, sp.Derivative) else "value"
            values[stand_in] = self._field_term(
                term, axis, centres, f"{name}_{word}", f"{self._shown(term)} at {title}"
            )
        flux, x, position = flux.xreplace(terms), self.grid.space[axis].variable, sp.Dummy()
        if flux.has(x):
            values[position] = self._position(axis, centres, f"{name}_place", f"the steps to {title}")
        return self.plain.at(flux.xreplace({x: position}), self.point).xreplace(values)

    def _position(self, axis: int, centres: Mapping[Place, Place], name: str, title: str) -> sp.Expr:
        grid_axis = self.grid.space[axis]
        steps = {row: rational(centre.offset - row.offset) for row, centre in centres.items()}
        position = grid_axis.position(GENERIC) + self._varying(name, title, axis, steps) * grid_axis.step
        # Rounding must not carry a sample on an end beyond it, where the data may have no value.
        for side, bounded in zip(SIDES, (sp.Max, sp.Min), strict=True):
            if min(centre.depth for centre in centres.values() if centre.side == side) == 0:
                position = bounded(position, grid_axis.axis.at(side), evaluate=False)
        return position

    def _field_term(self, term: sp.Expr, axis: int, centres: Mapping[Place, Place], name: str, title: str) -> sp.Expr:
        """A field or its derivative, about one centre for each row: a sum of nodes, and what conditions add to it."""
        field = (term.expr if isinstance(term, sp.Derivative) else term).name
        order, grid_axis = orders_of(term, self.grid).get(axis, 0), self.grid.space[axis]
        weights: dict[Place, dict[int, sp.Rational]] = {row: defaultdict(lambda: sp.S.Zero) for row in centres}
        ghost_weights: dict[Place, dict[Place, sp.Rational]] = defaultdict(dict)
        for row, centre in centres.items():
            ghosts = self.boundary.ghosts.get((field, axis, row.side), 0) if row.side else 0
            for place, weight in self._stencil(centre, order, ghosts).items():
                nodes = {place: sp.S.One}
                if place.side and place.depth < 0:
                    nodes, ghost_weights[place][row] = self._ghost(field, axis, place)[0], weight
                for node, share in nodes.items():
                    weights[row][_offset(node, row)] += weight * share
        table, denominator = self.tables.table(name, title, axis, weights)
        parts = [self.tables.summed(field, [table], self.point) / denominator]
        for ghost, found in ghost_weights.items():
            if (rest := self._ghost(field, axis, ghost)[1]) != 0:
                meaning = f"the condition at the {ghost.side} of {grid_axis.name}, in {title}"
                parts.append(self._varying(f"{name}_{ghost.side}", meaning, axis, found) * self._carried(rest, axis))
        return times(sp.Add(*parts), grid_axis.step**-order)

    def _ghost(self, field: str, axis: int, place: Place) -> tuple[dict[Place, sp.Rational], sp.Expr]:
        """A ghost's value: the plain numbers that weigh its own field's nodes, and the rest."""
        assert place.side
        grid = self.grid
        ghost = grid.node(field, with_place(grid.generic, axis, place))
        value = self.boundary.ghost_values(axis, place.side, grid.generic)[ghost]
        coefficients, rest = linear_parts(value, [node for node in grid.nodes_in(value) if name_of(node) == field])
        numbers = {}
        for node, coefficient in coefficients.items():
            numbers[grid.point_of(node)[axis]], other = coefficient.as_coeff_Add(rational=True)
            rest += other * node
        return numbers, rest

    def _carried(self, expr: sp.Expr, axis: int) -> sp.Expr:
        """An expression in nodes at an end, as each row near that end sees it."""
        values = {}
        for node in self.grid.nodes_in(expr):
            table = self._selection(axis, self.grid.point_of(node)[axis])
            values[node] = self.tables.summed(name_of(node), [table], self.grid.generic)
        return self.grid.moved(expr.xreplace(values), self.point)

    def _selection(self, axis: int, node: Place) -> WeightTable:
        """Picks one node for the rows near its end. The other rows give it no weight, and pick their own."""
        weights = {row: {_offset(node, row) if row.side == node.side else 0: sp.S.One} for row in self.places[axis]}
        grid_axis = self.grid.space[axis]
        title = f"the node {grid_axis.index} = {grid_axis.index_at(node)}, for the rows near it"
        return self.tables.table(f"{grid_axis.name}_{node.side}_node", title, axis, weights)[0]


def _offset(place: Place, row: Place) -> int:
    return int(place.offset - row.offset)
