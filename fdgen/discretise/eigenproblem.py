"""What an eigenvalue problem must be like, and which way its eigenvalues run."""

from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from fdgen.discretise.algebra import holds, linear_parts
from fdgen.discretise.interfaces import without_impulses
from fdgen.errors import InputError
from fdgen.problem.model import AT, Equation, Model
from fdgen.problem.writing import write

_POWERS = (1, 2, 4, 3, 6)


@dataclass(frozen=True)
class Growth:
    """Modes of a large wavenumber k have eigenvalues near `rate` k^`degree`. The rate may vary over the domain."""

    rate: sp.Expr
    degree: int


def power_of_eigenvalue(model: Model) -> int:
    """The power of the eigenvalue in which the problem is linear. Any other kind of problem is refused."""
    eigenvalue = model.eigenvalue
    assert eigenvalue is not None
    coefficients = [c for item in (*model.equations, *model.conditions) for c in _coefficients(model, item)]
    if not holds(sp.Tuple(*coefficients), [eigenvalue]):
        raise InputError(f"The eigenvalue {write(eigenvalue)} appears in no equation and no condition.")
    for power in _POWERS:
        if all(is_linear_in(in_power(c, eigenvalue, power, symbol := sp.Dummy()), symbol) for c in coefficients):
            return power
    raise InputError(
        f"The problem is not linear in {write(eigenvalue)} or in one power of it, such as its square. Name a "
        f"combination that enters linearly as the eigenvalue; or, if both {write(eigenvalue)} and its square "
        f"appear, add a field that equals {write(eigenvalue * model.fields[0], model)}."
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


def growths(model: Model, power: int) -> tuple[Growth, ...] | None:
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
    return tuple(Growth(-low.rate / high.rate, low.degree - high.degree) for low, high in pairwise(terms))


def _leading_term(polynomial: sp.Expr, variable: sp.Symbol) -> Growth | None:
    found, degree = None, 0
    while polynomial != 0 and degree < 50:
        if sp.expand(coefficient := polynomial.subs(variable, 0)) != 0:
            found = Growth(coefficient / sp.factorial(degree), degree)
        polynomial, degree = polynomial.diff(variable), degree + 1
    return found
