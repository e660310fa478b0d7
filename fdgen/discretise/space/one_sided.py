"""Differences that lean to one side in the interior, for the schemes whose idea calls for them."""

from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from fdgen.discretise.grid import Point, with_place
from fdgen.discretise.space.quotients import HALF, Differencer
from fdgen.discretise.space.space import Space
from fdgen.problem.model import derivative_order
from fdgen.symbolic.algebra import terms_of
from fdgen.symbolic.stencil import quotient, rational, weights


@dataclass(frozen=True)
class Slope:
    """A term that is the first derivative of `flux` along a space axis."""

    space: Space
    term: sp.Derivative
    axis: int

    @property
    def flux(self) -> sp.Expr:
        others = list(self.term.variables)
        others.remove(self.space.grid.space[self.axis].variable)
        return sp.Derivative(self.term.expr, *others) if others else self.term.expr

    @property
    def step(self) -> sp.Symbol:
        return self.space.grid.space[self.axis].step

    @property
    def is_plain(self) -> bool:
        """Whether the flux holds no derivative along the same axis."""
        x = self.space.grid.space[self.axis].variable
        return all(derivative_order(self.flux, field, x) < 1 for field in self.space.model.fields)

    def point(self, offset: Fraction | int) -> Point:
        generic = self.space.grid.generic
        return with_place(generic, self.axis, generic[self.axis].moved(offset))

    def sample(self, offset: Fraction | int, expr: sp.Expr | None = None) -> sp.Expr:
        """The flux, or another expression, so many steps from the generic node."""
        differencer = Differencer(self.space.model, self.space.grid, 2, held={})
        return differencer.at(self.flux if expr is None else expr, self.point(offset))

    def over(self, *offsets: Fraction | int) -> sp.Expr:
        """The difference quotient that samples the flux at these offsets."""
        found = weights(1, tuple(map(Fraction, offsets)))
        return quotient(list(found), [self.sample(offset) for offset in offsets], self.step)

    def at_face(self, face: Fraction, *offsets: Fraction) -> sp.Expr:
        """The flux at a face, from the polynomial through its samples at these offsets from that face."""
        pairs = zip(weights(0, offsets), offsets, strict=True)
        return sp.Add(*(rational(weight) * self.sample(face + offset) for weight, offset in pairs))


FACES = (-HALF, HALF)


def slopes_in(space: Space, expr: sp.Expr) -> list[Slope]:
    """Each outermost derivative in space, along the first axis that it differentiates."""
    variables = [grid_axis.variable for grid_axis in space.grid.space]
    terms = [term for term in terms_of(expr, space.model.fields) if isinstance(term, sp.Derivative)]
    return [Slope(space, term, min(map(variables.index, term.variables))) for term in terms]


def differenced_with(space: Space, expr: sp.Expr, quotients: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """About the generic node, with these quotients for some terms and central ones for the rest."""
    stand_ins = {term: sp.Dummy() for term in quotients}
    kept = {term: term for term in terms_of(expr, space.model.fields)}  # a slope inside a flux is no term of its own
    central = Differencer(space.model, space.grid, 2, residual=expr)
    found = central.at(expr.xreplace(kept | stand_ins), space.grid.generic)
    return found.xreplace({stand_ins[term]: value for term, value in quotients.items()})
