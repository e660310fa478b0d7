"""What an eigenvalue problem must be like, and which way its eigenvalues run."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import sympy as sp

from fdgen.discretise.ode.first_order import FirstOrder, fresh_name, reduce_to_first_order
from fdgen.errors import InputError
from fdgen.problem.model import AT, Equation, Model
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, linear_parts
from fdgen.symbolic.switches import without_impulses

_POWERS = (1, 2, 4, 3, 6)
_MOST_DEGREE = 50  # ends the search in an expression that is no polynomial after all


@dataclass(frozen=True)
class Growth:
    """Modes of a large wavenumber k have eigenvalues near `rate` k^`degree`. The rate may vary over the domain."""

    rate: sp.Expr
    degree: int


@dataclass(frozen=True)
class Spectrum:
    """The problem is linear in `symbol`, which stands for the eigenvalue to the `power`."""

    model: Model
    power: int
    symbol: sp.Symbol

    @property
    def eigenvalue(self) -> sp.Symbol:
        assert self.model.eigenvalue is not None
        return self.model.eigenvalue

    @property
    def shown(self) -> str:
        return write(self.eigenvalue**self.power)

    @cached_property
    def growths(self) -> tuple[Growth, ...] | None:
        return _growths(self.model, self.power)

    @property
    def has_lowest(self) -> bool:
        """With an odd power of the wavenumber, the eigenvalues run off both ways."""
        return self.growths is not None and all(growth.degree % 2 == 0 for growth in self.growths)

    def linear(self, expr: sp.Expr) -> sp.Expr:
        """An expression in the eigenvalue, written in `symbol`."""
        return expr if self.power == 1 else in_power(expr, self.eigenvalue, self.power, self.symbol)

    def refuse_crowding(self) -> None:
        if any(growth.degree <= 0 for growth in self.growths or ()):
            raise InputError(
                f"{self.shown} multiplies the highest derivative, so the eigenvalues crowd together and none is the "
                f"lowest. Name 1/{self.shown} as the eigenvalue, or find the largest with solver='power'."
            )

    def first_order(self) -> FirstOrder:
        """The first-order form, written in `symbol` and linear in it."""
        self.refuse_crowding()
        model, linear = self.model, self.linear
        restated = replace(
            model,
            equations=tuple(replace(e, lhs=linear(e.lhs), rhs=linear(e.rhs)) for e in model.equations),
            conditions=tuple(replace(c, lhs=linear(c.lhs), rhs=linear(c.rhs)) for c in model.conditions),
            parameters={**model.parameters, self.symbol: None},
        )
        reduced = replace(reduce_to_first_order(restated), model=model)
        exprs = [*reduced.slopes, *reduced.residuals, *(size for jump in reduced.jumps for size in jump.sizes)]
        is_in_fields = sp.Tuple(*reduced.fields.values()).has(self.symbol)
        if is_in_fields or not all(is_linear_in(expr, self.symbol) for expr in exprs):
            raise InputError(f"The first-order form is not linear in {self.shown}. Use a uniform grid.")
        return reduced


def read_spectrum(model: Model) -> Spectrum:
    """Find the power of the eigenvalue in which the problem is linear. Any other kind of problem is refused."""
    eigenvalue = model.eigenvalue
    assert eigenvalue is not None
    coefficients = [c for item in (*model.equations, *model.conditions) for c in _coefficients(model, item)]
    if not holds(sp.Tuple(*coefficients), [eigenvalue]):
        raise InputError(f"The eigenvalue {write(eigenvalue)} appears in no equation and no condition.")
    sides = {side for condition in model.conditions for side in condition.sides}
    if len(model.axes) == len(sides) == 1 and not any(c.residual.has(eigenvalue) for c in model.conditions):
        raise InputError(
            f"Every condition is at one end, so only zero meets them, whatever {write(eigenvalue)} is. An eigenvalue "
            "problem needs conditions at both ends."
        )
    for power in _POWERS:
        if all(is_linear_in(in_power(c, eigenvalue, power, symbol := sp.Dummy()), symbol) for c in coefficients):
            name = fresh_name(f"{eigenvalue.name}{power}", set(model.names))
            return Spectrum(model, power, eigenvalue if power == 1 else sp.Symbol(name))
    raise InputError(
        f"The problem is not linear in {write(eigenvalue)} or in one power of it, such as its square. Name a "
        f"combination that enters linearly as the eigenvalue; or, if both {write(eigenvalue)} and its square "
        f"appear, add a field that equals {write(eigenvalue * model.fields[0], model)}, and list it in fields."
    )


def in_power(expr: sp.Expr, eigenvalue: sp.Symbol, power: int, symbol: sp.Symbol) -> sp.Expr:
    """The expression with `symbol` for that power of the eigenvalue."""
    positive = sp.Dummy(positive=True)
    found = expr.xreplace({eigenvalue: positive ** sp.Rational(1, power)})
    has_roots = any(part.base == positive for part in found.atoms(sp.Pow))
    return (sp.expand(found) if has_roots else found).xreplace({positive: symbol})


def is_linear_in(expr: sp.Expr, symbol: sp.Symbol) -> bool:
    tests = expr.atoms(sp.Rel)
    return not holds(sp.Tuple(*tests), [symbol]) and not holds(expr.diff(symbol), [symbol])


def _coefficients(model: Model, item: Equation) -> list[sp.Expr]:
    ends = item.residual.atoms(*AT.values())
    frozen = _frozen(model, item.residual.xreplace({end: sp.Dummy() * end.args[0] for end in ends}), sp.Dummy())
    coefficients, rest = linear_parts(frozen, model.fields)
    if holds(rest, model.fields):
        raise InputError(
            f"An eigenvalue problem must be linear in the fields, and {write(item, model)} is not. Linearise it; or "
            f"put {write(model.eigenvalue)} in unknowns, with a condition that fixes the amplitude."
        )
    if sp.expand(rest) != 0:
        raise InputError(
            f"An eigenvalue problem must be homogeneous, but {write(item, model)} does not hold when the fields are "
            f"zero, so a multiple of a solution would not be one. Drop that term, or give {write(model.eigenvalue)} "
            "a value as a parameter."
        )
    return list(coefficients.values())


def _frozen(model: Model, expr: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """Each derivative of the fields as a factor `rate`, as for a wave that is short beside its coefficients."""
    return expr.replace(
        lambda part: isinstance(part, sp.Derivative) and holds(part, model.fields),
        lambda part: part.expr * rate**part.derivative_count,
    )


def _growths(model: Model, power: int) -> tuple[Growth, ...] | None:
    """One for each branch of the dispersion relation. None if it has no branch, or branches that pair off as ±."""
    assert model.eigenvalue is not None
    wavenumber, symbol = sp.Dummy(positive=True), sp.Dummy()
    rows = [_frozen(model, without_impulses(eq.residual), sp.I * wavenumber) for eq in model.equations]
    parts = [linear_parts(in_power(row, model.eigenvalue, power, symbol), model.fields)[0] for row in rows]
    determinant = sp.Matrix([[part.get(u, 0) for u in model.fields] for part in parts]).det(method="berkowitz")
    by_power = [determinant.diff(symbol, k).subs(symbol, 0) for k in range(len(model.fields) + 1)]
    leading = [_leading_term(coefficient, wavenumber) for coefficient in by_power]
    present = [k for k, term in enumerate(leading) if term]
    if len(present) < 2 or present[-1] - present[0] >= len(present):
        return None
    terms = [term for term in leading if term]
    weightless = {sp.zoo: sp.S.Zero}  # where a weight is zero there is no wave, and a rate of zero is passed over
    growths = tuple(Growth((-a.rate / b.rate).xreplace(weightless), a.degree - b.degree) for a, b in pairwise(terms))
    # Each ratio is a branch only if the next grows no slower. Else the term between them is too weak, as damping is.
    return growths if all(a.degree <= b.degree for a, b in pairwise(growths)) else None


def _leading_term(polynomial: sp.Expr, variable: sp.Symbol) -> Growth | None:
    found, degree = None, 0
    while polynomial != 0 and degree < _MOST_DEGREE:
        if sp.expand(coefficient := polynomial.subs(variable, 0)) != 0:
            found = Growth(coefficient / sp.factorial(degree), degree)
        polynomial, degree = polynomial.diff(variable), degree + 1
    return found
