"""The rows of an eigenvalue problem, as the pencil A y = λ B y."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.eigen.eigenproblem import Spectrum, is_linear_in, read_spectrum
from fdgen.discretise.method import Method
from fdgen.discretise.outline import outline_of
from fdgen.discretise.rows import Row
from fdgen.errors import InputError
from fdgen.problem.model import Equation, Model
from fdgen.symbolic.algebra import linear_parts

MOST_POLYNOMIAL_UNKNOWNS = 20


@dataclass(frozen=True)
class Pencil(Spectrum):
    """The rows of `scheme` are linear in `symbol`.

    `lost_ghosts` says that ghost nodes would have made them nonlinear in it, so that the ends are one-sided.
    """

    scheme: Discretisation
    lost_ghosts: bool = False

    def linear_row(self, row: Row) -> Row:
        return replace(row, written=Equation(self.linear(row.written.lhs), self.linear(row.written.rhs)))

    def split(self, entry: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The a and b of an entry a - `symbol` b."""
        entry = self.linear(entry)
        return entry.subs(self.symbol, 0), -entry.diff(self.symbol)

    @cached_property
    def is_linear(self) -> bool:
        parts = [linear_parts(self.linear(row.residual), row.nodes)[0] for row in self.scheme.rows]
        return all(is_linear_in(entry, self.symbol) for part in parts for entry in part.values())


def make_pencil(model: Model, method: Method) -> Pencil:
    """Its scheme is in outline."""
    spectrum, scheme = read_spectrum(model), outline_of(model, method)
    pencil = Pencil(scheme.problem, spectrum.power, spectrum.symbol, scheme)
    if not pencil.is_linear and method.boundary == "ghost":
        pencil = replace(pencil, scheme=outline_of(model, replace(method, boundary="one-sided")), lost_ghosts=True)
    if not pencil.is_linear:
        raise InputError(
            f"The difference rows are not linear in {pencil.shown}: it sits in a coefficient that is "
            "averaged across a jump, or in the formula. Keep it outside the fluxes."
        )
    return pencil
