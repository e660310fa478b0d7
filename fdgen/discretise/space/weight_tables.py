"""Tables of the weights that a difference takes at each node along one axis."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretise.grid import GENERIC, Grid, Place, Point, name_of

Weights = Mapping[Place, Mapping[int, sp.Rational]]  # for each node near an end, and the generic one: by offset


@dataclass(frozen=True)
class WeightTable:
    """Whole-number weights by node and offset. `title` says what they are the weights of."""

    name: str
    title: str
    axis: int
    weights: Mapping[Place, Mapping[int, int]]

    @property
    def offsets(self) -> list[int]:
        return sorted({offset for found in self.weights.values() for offset in found})


@dataclass(frozen=True)
class WeightedSum:
    """A field with a table applied along each of some axes."""

    field: str
    tables: tuple[WeightTable, ...]


@dataclass(frozen=True)
class Tables:
    """The tables and sums that a scheme's rows have asked for, by name.

    In a row, a sum stands as a node value under its own name, and a single weight as a function of the position.
    """

    grid: Grid
    users_names: frozenset[str]
    by_name: dict[str, WeightTable] = field(default_factory=dict)
    sums: dict[str, WeightedSum] = field(default_factory=dict)

    def table(self, name: str, title: str, axis: int, weights: Weights) -> tuple[WeightTable, sp.Integer]:
        """The table of these weights, and the denominator that was cleared from them."""
        denominator = sp.Integer(sp.ilcm(1, 1, *(w.q for found in weights.values() for w in found.values())))
        whole = {
            place: {offset: int(weight * denominator) for offset, weight in sorted(found.items()) if weight}
            for place, found in weights.items()
        }
        for table in self.by_name.values():
            if (table.axis, table.weights) == (axis, whole):
                return table, denominator
        name = _unused(f"D_{name.upper()}", {*self.users_names, *self.by_name})
        self.by_name[name] = WeightTable(name, title, axis, whole)
        return self.by_name[name], denominator

    def summed(self, field: str, tables: Iterable[WeightTable], point: Point) -> sp.Indexed:
        wanted = WeightedSum(field, tuple(tables))
        name = " ".join([*(table.name for table in wanted.tables), field])  # no name of the user's has a space
        self.sums[name] = wanted
        return self.grid.node(name, point)

    def weight(self, table: WeightTable, offset: int) -> sp.Expr:
        return sp.Function(table.name)(offset, self.grid.space[table.axis].position(GENERIC))

    def weights_in(self, expr: sp.Basic) -> dict[sp.Expr, tuple[WeightTable, int]]:
        """The table and the offset of each single weight in an expression."""
        calls = [call for call in expr.atoms(AppliedUndef) if call.name in self.by_name] if self.by_name else []
        return {call: (self.by_name[call.name], int(call.args[0])) for call in sp.ordered(calls)}

    def inside(self, expr: sp.Expr) -> sp.Expr:
        """An expression with the weights that hold away from the ends."""
        found = self.weights_in(expr).items()
        return expr.xreplace({call: sp.Integer(table.weights[GENERIC].get(k, 0)) for call, (table, k) in found})

    def terms_of(self, node: sp.Indexed) -> dict[sp.Indexed, sp.Expr]:
        """The weight of each value of a field in a sum. Any other node value is just itself."""
        if name_of(node) not in self.sums:
            return {node: sp.S.One}
        total, grid, terms = self.sums[name_of(node)], self.grid, {}
        for offsets in product(*(table.offsets for table in total.tables)):
            point = list(grid.point_of(node))
            for table, offset in zip(total.tables, offsets, strict=True):
                point[table.axis] = point[table.axis].moved(offset)
            value = grid.node(total.field, tuple(point), grid.level_of(node))
            terms[value] = sp.Mul(*map(self.weight, total.tables, offsets))
        return terms

    def sums_in(self, expr: sp.Basic) -> list[sp.Indexed]:
        return [node for node in self.grid.nodes_in(expr) if name_of(node) in self.sums] if self.sums else []

    def written_out(self, expr: sp.Expr) -> sp.Expr:
        """Each sum as its terms. Near an end some of them lie beyond it, and have no weight."""
        terms = {total: self.terms_of(total).items() for total in self.sums_in(expr)}
        return expr.xreplace({total: sp.Add(*(w * node for node, w in pairs)) for total, pairs in terms.items()})


def _unused(name: str, taken: set[str]) -> str:
    number, candidate = 1, name
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
