"""Gauss collocation: a one-step scheme on the first-order form, for any mesh. With one point it is the box scheme."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.discretise.eigen.eigenproblem import Spectrum, read_spectrum
from fdgen.discretise.grid import GridAxis, make_grid
from fdgen.discretise.ode.first_order import FirstOrder, jacobian, reduce_to_first_order
from fdgen.discretise.ode.separated import Separated, separate
from fdgen.errors import InputError
from fdgen.problem.model import SIDES, Equation, Model, Side
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import gradient

BEST_ORDER = 16  # measured: time to a tolerance is least, and flat, from 12 to 20


@dataclass(frozen=True)
class StepRow:
    """One difference equation of the scheme, at a generic interval or at an end."""

    written: Equation
    where: Mapping[str, Side]
    nodes: tuple[sp.Indexed, ...]

    def jacobian(self) -> dict[sp.Indexed, sp.Expr]:
        return gradient(self.written.residual, self.nodes, real=not self.written.residual.has(sp.I))


@dataclass(frozen=True)
class Collocation:
    """On each interval, the polynomial of degree `stages` that obeys y' = f at that many Gauss points."""

    system: Separated
    stages: int
    spectrum: Spectrum | None
    backend: str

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
    def title(self) -> str:
        return "The box scheme" if self.stages == 1 else f"Collocation at {self.stages} Gauss points"

    @property
    def check_stages(self) -> int:
        """The points of the finer rule that measures the error. Up to order 8 it interpolates at the scheme's order."""
        return min(2 * self.stages, self.stages + 3)

    @property
    def safety(self) -> float:
        """The scheme's error over its difference from the finer rule, if errors fall only as 1/stages."""
        return round(self.check_stages / (self.check_stages - self.stages), 1)

    @cached_property
    def grid_axis(self) -> GridAxis:
        return make_grid(self.model).axes[0]

    @cached_property
    def points(self) -> tuple[sp.Expr, ...]:
        """0 and the Gauss points of [0, 1]: exact while that is short."""
        t = sp.Dummy()
        roots = sp.legendre_poly(self.stages, t, polys=True)
        found = sorted(sp.roots(roots)) if self.stages <= 2 else roots.nroots(n=20)
        return (sp.S.Zero, *((1 + root) / 2 for root in found))

    @cached_property
    def slope_weights(self) -> sp.Matrix:
        """A polynomial's slope at each Gauss point, as weights on its values at `points`."""
        rows = [sp.finite_diff_weights(1, self.points, point)[1][-1] for point in self.points[1:]]
        return sp.Matrix(rows).applyfunc(lambda weight: sp.expand(sp.radsimp(weight)))

    @cached_property
    def quadrature(self) -> tuple[sp.Expr, ...]:
        """The weights of Gauss's rule on [0, 1]."""
        t = sp.Dummy()
        slope = sp.legendre(self.stages, 2 * t - 1).diff(t)
        return tuple(1 / sp.expand(c * (1 - c) * slope.subs(t, c) ** 2) for c in self.points[1:])

    def node(self, symbol: sp.Symbol, index: sp.Expr) -> sp.Indexed:
        return sp.IndexedBase(symbol.name)[index]

    def _row(self, lhs: sp.Expr, rhs: sp.Expr, side: Side | None = None) -> StepRow:
        nodes = [node for node in (lhs - rhs).atoms(sp.Indexed) if node.base != self.grid_axis.coordinate]
        return StepRow(Equation(lhs, rhs), {self.grid_axis.name: side} if side else {}, tuple(sp.ordered(nodes)))

    @cached_property
    def interior(self) -> tuple[StepRow, ...]:
        """For each state, its slope at each Gauss point and then the step. The box scheme needs only the step."""
        i, step, symbols = self.grid_axis.index, self.grid_axis.step, self.reduced.symbols
        if self.stages == 1:
            inner = [{symbol: (self.node(symbol, i) + self.node(symbol, i + 1)) / 2 for symbol in symbols}]
        else:
            inner = [{symbol: self.node(symbol, i + point) for symbol in symbols} for point in self.points[1:]]
        rows = []
        for state in self.reduced.states:
            slopes = [self._at(state.slope, c).xreplace(at) for c, at in zip(self.points[1:], inner, strict=True)]
            if self.stages > 1:
                sums = self.slope_weights * sp.Matrix([self.node(state.symbol, i + point) for point in self.points])
                rows += [self._row(total, step * slope) for total, slope in zip(sums, slopes, strict=True)]
            mean = sp.Add(*(weight * slope for weight, slope in zip(self.quadrature, slopes, strict=True)))
            rows.append(self._row(self.node(state.symbol, i + 1) - self.node(state.symbol, i), step * mean))
        return tuple(rows)

    def _at(self, expr: sp.Expr, point: sp.Expr) -> sp.Expr:
        return expr.subs(
            self.grid_axis.variable, self.grid_axis.coordinate[self.grid_axis.index] + point * self.grid_axis.step
        )

    @cached_property
    def boundaries(self) -> tuple[StepRow, ...]:
        """The conditions themselves: every derivative that they name is made of states, so none is differenced."""
        places = {"start": sp.S.Zero, "end": self.grid_axis.count}
        ends = {s.at(side): self.node(s.symbol, places[side]) for s in self.reduced.states for side in SIDES}
        rows = []
        for condition in self.reduced.conditions:
            rest, unknown = condition.residual.as_independent(*ends, *self.model.unknowns, as_Add=True)
            side: Side = "end" if "end" in self.reduced.sides(condition) else "start"
            rows.append(self._row(unknown.xreplace(ends), -rest, side))
        return tuple(rows)


def collocate(model: Model, order: int, backend: str) -> Collocation:
    """The one-step scheme of an even order."""
    spectrum = None if model.eigenvalue is None else read_spectrum(model)
    reduced = spectrum.first_order() if spectrum else reduce_to_first_order(model)
    for name, value in reduced.fields.items():
        ends = [model.at_defaults(value.subs(reduced.axis.variable, reduced.axis.at(side))) for side in SIDES]
        if any(end.has(sp.nan, sp.zoo) for end in ends):
            raise InputError(
                f"{name} = {write(value)} is undefined at an end of the domain. Substitute it into the other equations."
            )
    for constant in model.unknowns:
        is_felt = any(jacobian([*reduced.slopes, *reduced.residuals], [constant]))
        if not is_felt and any(switch.has(constant) for switch in reduced.switches):
            raise InputError(
                f"{constant} only places a jump, and fdgen cannot search for that. Give each side of the jump its own "
                f"field on 0 to 1, so that {constant} scales the equations."
            )
    system = separate(reduced)
    if spectrum and system.floating:
        name = system.floating[0].field
        raise InputError(f"Every number is an eigenvalue, since a constant {name} fits. Give {name} at one end.")
    return Collocation(system, order // 2, spectrum, backend)
