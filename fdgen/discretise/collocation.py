"""Gauss collocation: a one-step scheme on the first-order form, for any mesh. With one point it is the box scheme."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.discretise.first_order import FirstOrder, jacobian, reduce_to_first_order
from fdgen.discretise.grid import GridAxis, make_grid
from fdgen.discretise.separated import Separated, separate
from fdgen.errors import InputError
from fdgen.problem.model import SIDES, Equation, Model, Side
from fdgen.problem.writing import write

BEST_ORDER = 16  # measured: time to a tolerance is least, and flat, from 12 to 20


@dataclass(frozen=True)
class StepRow:
    """One difference equation of the scheme, at a generic interval or at an end."""

    written: Equation
    where: Mapping[str, Side]

    @cached_property
    def jacobian(self) -> dict[sp.Indexed, sp.Expr]:
        residual = self.written.residual
        nodes = list(sp.ordered(node for node in residual.atoms(sp.Indexed) if node.base.label.is_real))
        plain = {node: sp.Dummy(real=True) for node in nodes}
        slopes = jacobian([residual.xreplace(plain)], list(plain.values()))
        return {n: s.xreplace({v: k for k, v in plain.items()}) for n, s in zip(nodes, slopes, strict=True)}


@dataclass(frozen=True)
class Collocation:
    """On each interval, the polynomial of degree `stages` that obeys y' = f at that many Gauss points."""

    system: Separated
    stages: int

    @property
    def reduced(self) -> FirstOrder:
        return self.system.reduced

    @property
    def model(self) -> Model:
        return self.reduced.model

    @property
    def order(self) -> int:
        return 2 * self.stages

    @property
    def check_stages(self) -> int:
        """The points of the finer rule that measures the error. Up to order 8 it interpolates at the scheme's order."""
        return min(2 * self.stages, self.stages + 3)

    @property
    def safety(self) -> float:
        """The scheme's error over its difference from the finer rule, if errors fall only as 1/stages."""
        return round(self.check_stages / (self.check_stages - self.stages), 1)

    @cached_property
    def line(self) -> GridAxis:
        return make_grid(self.model).axes[0]

    @cached_property
    def points(self) -> tuple[sp.Expr, ...]:
        """0 and the Gauss points of [0, 1]: exact while that is short."""
        t = sp.Dummy()
        roots = sp.legendre_poly(self.stages, t, polys=True)
        found = sorted(sp.roots(roots)) if self.stages <= 2 else roots.nroots(n=20)
        return (sp.S.Zero, *((1 + root) / 2 for root in found))

    @cached_property
    def weights(self) -> tuple[tuple[sp.Expr, ...], ...]:
        """On a polynomial's values at `points`: a row for its slope at each Gauss point, then one for its value at 1."""
        slopes = [sp.finite_diff_weights(1, self.points, point)[1][-1] for point in self.points[1:]]
        rows = [*slopes, sp.finite_diff_weights(0, self.points, sp.S.One)[0][-1]]
        return tuple(tuple(sp.expand(sp.radsimp(weight)) for weight in row) for row in rows)

    def node(self, symbol: sp.Symbol, index: sp.Expr) -> sp.Indexed:
        return sp.IndexedBase(sp.Symbol(symbol.name, real=True))[index]

    @cached_property
    def interior(self) -> tuple[StepRow, ...]:
        """The box scheme has one row for each state; a higher order, one for each Gauss point and one for the end."""
        i, step, states = self.line.index, self.line.step, self.reduced.states
        if self.stages == 1:
            middle = {s.symbol: (self.node(s.symbol, i) + self.node(s.symbol, i + 1)) / 2 for s in states}
            changes = [self.node(s.symbol, i + 1) - self.node(s.symbol, i) for s in states]
            slopes = [self._at(s.slope.xreplace(middle), sp.S.Half) for s in states]
            return tuple(StepRow(Equation(a, step * b), {}) for a, b in zip(changes, slopes, strict=True))
        rows = []
        for state in states:
            values = [self.node(state.symbol, i + point) for point in self.points]
            *sums, end = (sp.Add(*(w * v for w, v in zip(row, values, strict=True))) for row in self.weights)
            for point, total in zip(self.points[1:], sums, strict=True):
                slope = state.slope.xreplace({s.symbol: self.node(s.symbol, i + point) for s in states})
                rows.append(Equation(total, step * self._at(slope, point)))
            rows.append(Equation(self.node(state.symbol, i + 1), end))
        return tuple(StepRow(row, {}) for row in rows)

    def _at(self, expr: sp.Expr, point: sp.Expr) -> sp.Expr:
        return expr.subs(self.line.variable, self.line.coordinate[self.line.index] + point * self.line.step)

    @cached_property
    def boundaries(self) -> tuple[StepRow, ...]:
        """The conditions themselves: every derivative that they name is made of states, so none is differenced."""
        places = {"start": sp.S.Zero, "end": self.line.count}
        ends = {s.at(side): self.node(s.symbol, places[side]) for s in self.reduced.states for side in SIDES}
        rows = []
        for condition in self.reduced.conditions:
            rest, unknown = condition.residual.as_independent(*ends, *self.model.unknowns, as_Add=True)
            side: Side = "end" if "end" in self.reduced.sides(condition) else "start"
            rows.append(StepRow(Equation(unknown.xreplace(ends), -rest), {self.line.name: side}))
        return tuple(rows)


def collocate(model: Model, order: int) -> Collocation:
    """The one-step scheme of an even order."""
    reduced = reduce_to_first_order(model)
    for name, value in reduced.fields.items():
        ends = [value.subs(reduced.axis.variable, reduced.axis.at(side)).subs(model.defaults) for side in SIDES]
        if any(end.has(sp.nan, sp.zoo) for end in ends):
            raise InputError(
                f"{name} = {write(value)} is undefined at an end of the domain. Substitute it into the other equations."
            )
    return Collocation(separate(reduced), order // 2)
