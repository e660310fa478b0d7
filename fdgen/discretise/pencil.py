"""The rows of an eigenvalue problem, as the pencil A y = λ B y."""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from fdgen.discretise.algebra import linear_parts
from fdgen.discretise.discretisation import Discretisation, discretise
from fdgen.discretise.eigenproblem import Growth, growths, in_power, is_linear_in, power_of_eigenvalue
from fdgen.discretise.first_order import fresh_name
from fdgen.discretise.method import Method
from fdgen.discretise.rows import Row
from fdgen.errors import InputError
from fdgen.problem.model import Equation, Model
from fdgen.problem.writing import write

MOST_POLYNOMIAL_UNKNOWNS = 20


@dataclass(frozen=True)
class Pencil:
    """The rows of `scheme` are linear in `symbol`, which stands for the eigenvalue to the `power`.

    `lost_ghosts` says that ghost nodes would have made them nonlinear in it, so that the ends are one-sided.
    """

    scheme: Discretisation
    power: int
    symbol: sp.Symbol
    lost_ghosts: bool = False

    @property
    def model(self) -> Model:
        return self.scheme.problem

    @property
    def eigenvalue(self) -> sp.Symbol:
        assert self.model.eigenvalue is not None
        return self.model.eigenvalue

    @cached_property
    def growths(self) -> tuple[Growth, ...] | None:
        return growths(self.model, self.power)

    def linear(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the eigenvalue, written in `symbol`."""
        return expr if self.power == 1 else in_power(expr, self.eigenvalue, self.power, self.symbol)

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
    assert model.eigenvalue is not None
    power, name = power_of_eigenvalue(model), model.eigenvalue.name
    symbol = model.eigenvalue if power == 1 else sp.Symbol(fresh_name(f"{name}{power}", set(model.names)))
    pencil = Pencil(discretise(model, method), power, symbol)
    if not pencil.is_linear and method.boundary == "ghost":
        pencil = Pencil(discretise(model, replace(method, boundary="one-sided")), power, symbol, lost_ghosts=True)
    if not pencil.is_linear:
        raise InputError(
            f"The difference rows are not linear in {write(model.eigenvalue**power)}: it sits in a coefficient that is "
            "averaged across a jump, or in the formula. Keep it outside the fluxes."
        )
    return pencil
