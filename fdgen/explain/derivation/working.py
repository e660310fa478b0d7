"""A scheme's rows in the forms that a person writes them in."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.analyse.mesh_ratios import Ratio, in_ratios, mesh_ratios
from fdgen.analyse.stability.flow_direction import is_choice
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.exact.numbers import Numbers
from fdgen.discretise.grid import Grid, inward, name_of
from fdgen.discretise.rows import Row
from fdgen.explain.derivation.means import CellMeans
from fdgen.explain.derivation.tidying import tidied
from fdgen.explain.document.document import Dot, Formula, Molecule, Part, formula, listed
from fdgen.problem.model import Equation
from fdgen.problem.text.arithmetic import exact
from fdgen.symbolic.algebra import divided, linear_parts, times


@dataclass(frozen=True)
class Working:
    """`params` holds the values that a run gives in place of the defaults, by name."""

    scheme: Discretisation
    params: Mapping[str, object]

    @property
    def grid(self) -> Grid:
        return self.scheme.grid

    @cached_property
    def ratios(self) -> tuple[Ratio, ...]:
        """The mesh ratios that the interior rows have a use for."""
        ratios = mesh_ratios(self.scheme) if self.scheme.stages else ()
        rows = [self._by_node(self.readable(row), ratios).residual for row in self.scheme.interior if ratios]
        return tuple(ratio for ratio in ratios if sp.Tuple(*rows).has(ratio.symbol))

    @cached_property
    def means(self) -> CellMeans:
        return CellMeans.of(self.grid, [row.residual for row in self.scheme.interior], self.scheme.model.names)

    def readable(self, row: Row) -> Row:
        """The row with cell means named, and each upwind choice made by the parameters or else for a forward flow."""
        if self.scheme.method.advection != "upwind" and not self.means.names:
            return row
        raw = row.with_ghosts and self._readable(row.with_ghosts)
        return replace(row, written=self._readable(row.written), with_ghosts=raw)

    @cached_property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """Of the parameters that have one."""
        model = self.scheme.model
        given = {s: exact(v) for s in model.parameters if isinstance(v := self.params.get(s.name), Real)}
        return model.defaults | given

    def decided(self, test: sp.Basic) -> bool | None:
        verdict = test.xreplace(self.values)
        return bool(verdict) if verdict in (sp.true, sp.false) else None

    def is_upwind_choice(self, expr: sp.Basic) -> bool:
        return self.scheme.method.advection == "upwind" and is_choice(self.grid, expr)

    def one_way(self, expr: sp.Expr) -> sp.Expr:
        """With each upwind choice made."""
        return expr.replace(self.is_upwind_choice, lambda both: both.args[self.decided(both.args[0].cond) is False][0])

    def _readable(self, equation: Equation) -> Equation:
        return Equation(*(self.means.named(self.one_way(side)) for side in (equation.lhs, equation.rhs)))

    def collected(self, row: Row) -> Equation:
        """Scaled, with the unknowns on the left, and in the mesh ratios."""
        return self._by_node(self.readable(row), self.ratios)

    def doubles(self, row: Row) -> bool:
        """Courses double a row that gives each of two levels the weight ½, to put 2 (1 + r) on the diagonal."""
        is_halved = self.scheme.method.theta == sp.S.Half or self.scheme.time_scheme.alternates_directions
        return is_halved and row.kind == "equation"

    def as_solved(self, row: Row) -> Equation:
        """Collected, and doubled where courses do that."""
        collected = self.collected(row)
        return doubled(collected) if self.doubles(row) else collected

    def _by_node(self, row: Row, ratios: tuple[Ratio, ...]) -> Equation:
        sides = row.collected.lhs, row.collected.rhs
        return Equation(*(gathered(side, row.nodes, ratios) for side in sides))

    def in_deltas(self, row: Row) -> Equation | None:
        """The row with δ² for each second difference; None if it has none."""
        row, deltas = self.readable(row), {}
        for node in row.nodes:
            for grid_axis in self.grid.space:
                before, after = (node.xreplace({grid_axis.index: grid_axis.index + k}) for k in (-1, 1))
                name = "δ²" if len(self.grid.space) == 1 else f"δ_{grid_axis.name}²"
                deltas[before - 2 * node + after] = sp.Function(name)(node)
        sides = [side.xreplace(deltas) for side in (row.written.lhs, row.written.rhs)]
        if sides == [row.written.lhs, row.written.rhs]:
            return None
        sums = sp.Tuple(*(term for side in sides for term in sp.Add.make_args(side))).atoms(sp.Add)
        differences = [total for total in sums if all(term.as_coeff_Mul()[1] in row.nodes for term in total.args)]
        values = [*deltas.values(), *differences, *row.nodes]
        return Equation(*(gathered(times(side, row.scale), values, self.ratios) for side in sides))

    def place(self, row: Row, numbers: Numbers | None = None) -> tuple[Part, ...]:
        """Where a row holds, such as "i = N:"; along an axis on which it is generic, nothing is said."""
        pairs = zip(self.grid.space, row.spans, strict=True)
        ends = {grid_axis.index: sp.S(grid_axis.index_at(span.first)) for grid_axis, span in pairs if span.place.side}
        at = [formula(index, "=", numbers.of(end) if numbers else end) for index, end in ends.items()]
        return (*listed(at, last=", "), ":") if at else ()

    def reach(self, row: Row) -> list[Part]:
        """The nodes of a row's block, such as "i = 1, …, N - 1"."""
        pairs = zip(self.grid.space, row.spans, strict=True)
        return listed(running(grid_axis.index, *map(grid_axis.index_at, span)) for grid_axis, span in pairs)

    def molecule(self, row: Row, caption: str) -> list[Molecule]:
        """The picture of a row's stencil, with its ghosts, if it can be drawn flat."""
        grid, row = self.grid, self.readable(row)
        own = [u.name for u in grid.fields if name_of(row.node) in (grid.rate_name(u.name, k) for k in range(3))]
        dots = {}
        for node in grid.nodes_in((row.with_ghosts or row.written).residual):
            point, level = grid.point_of(node), grid.level_of(node)
            if name_of(node) in own:
                where = float(point[0].offset), float(level if len(point) == 1 else point[1].offset)
                is_ghost = any(place.side and place.depth < 0 for place in point)
                is_known = level < grid.level_of(row.node) or self._is_fixed(node)
                dots[where] = Dot(*where, node, "ghost" if is_ghost else "known" if is_known else "unknown")
        if len(grid.space) > 2 or len(dots) < 2:
            return []
        return [Molecule(tuple(dots.values()), caption, 0 if row.centre[0].side else None)]

    def _is_fixed(self, node: sp.Indexed) -> bool:
        point = self.grid.point_of(node)
        fixed = [c for c in self.scheme.space.boundary.closures if c.kind == "fixed" and c.field.name == name_of(node)]
        return any(point[closure.axis] == inward(closure.side, 0) for closure in fixed)

    def letter(self, *choices: str) -> sp.Symbol:
        return sp.Symbol(self.free_letters(*([choice] for choice in choices))[0])

    def free_letters(self, *choices: Iterable[str]) -> list[str]:
        """The first set of names of which the user and the grid have none."""
        taken = self.scheme.model.names | {
            str(s) for grid_axis in self.grid.axes for s in (grid_axis.index, grid_axis.count)
        }
        taken |= {ratio.symbol.name for ratio in self.ratios}
        taken |= {re.sub(r"_?\d+$", "", name) for name in taken}  # k[1] and k1 are typeset just as k_1 is
        candidates = ([name + "*" * stars for name in names] for stars in (0, 1) for names in choices)
        return next(names for names in candidates if taken.isdisjoint(names))


def gathered(expr: sp.Expr, values: list[sp.Expr], ratios: tuple[Ratio, ...] = ()) -> sp.Expr:
    """One term for each value that enters linearly, and then the rest."""
    coefficients, rest = linear_parts(expr, values)

    def named(total: sp.Expr) -> sp.Expr:
        found = in_ratios(total, ratios).replace(lambda part: part.is_Add, lambda bracket: in_ratios(bracket, ratios))
        return tidied(found)

    return sp.Add(*(named(coefficient) * value for value, coefficient in coefficients.items()), named(rest))


def doubled(equation: Equation) -> Equation:
    return Equation(*(sp.Add(*map(_twice, sp.Add.make_args(side))) for side in (equation.lhs, equation.rhs)))


def _twice(term: sp.Expr) -> sp.Expr:
    """The 2 stays outside a bracket, as in 2 (1 + r), unless it clears a fraction inside."""
    for factor in sp.Mul.make_args(term):
        if factor.is_Add and any(part.as_coeff_Mul(rational=True)[0].q % 2 == 0 for part in factor.args):
            return divided(term, factor) * times(factor, sp.S(2))
    return 2 * term


def is_short(expr: sp.Basic, most: int = 120) -> bool:
    """Whether a reader would gain from seeing it."""
    return _size(expr) <= most


def _size(expr: sp.Basic) -> int:
    is_single = not expr.args or isinstance(expr, sp.Indexed | sp.Derivative | AppliedUndef)
    return 1 if is_single else sum(map(_size, expr.args))


def running(index: sp.Expr, first: sp.Expr | int, last: sp.Expr | int) -> Formula:
    return formula(index, "=", first) if first == last else formula(index, "=", first, ",", "…", ",", last)


def big_o(*sizes: sp.Expr) -> sp.Expr:
    return sp.Function("O")(*sizes)
