"""The equation at an end where it is singular, such as the axis of a cylinder, found as a limit."""

from dataclasses import dataclass
from math import factorial

import sympy as sp

from fdgen.discretise.algebra import holds, opened, partials, solve_linear, terms_of
from fdgen.errors import InputError
from fdgen.problem.model import AT, Axis, Equation, Model, Side, derivative_order
from fdgen.problem.writing import write

_TERMS = 4  # of Taylor's series: enough for poles up to the third order
_INFINITE = (sp.zoo, sp.nan, sp.oo, -sp.oo)


@dataclass(frozen=True)
class Limit:
    """What `equation` becomes at one end of an axis."""

    axis: Axis
    side: Side
    equation: Equation
    limit: Equation


def limit_at(model: Model, equation: Equation, axis: Axis, side: Side) -> Limit | None:
    """Expand the fields about the end, and keep the first power of the distance that the conditions leave."""
    x, end = axis.variable, axis.at(side)
    residual = opened(equation.residual)
    if not _is_singular(model, residual, x, end):
        return None
    distance, sign = sp.Dummy(positive=True), 1 if side == "start" else -1
    jets: dict[sp.Expr, sp.Dummy] = {}

    def taylor(term: sp.Expr) -> sp.Expr:
        symbols = [jets.setdefault(term.diff(x, k), sp.Dummy()) for k in range(_TERMS)]
        return sp.Add(*(symbol * (sign * distance) ** k / factorial(k) for k, symbol in enumerate(symbols)))

    near = {term: taylor(term) for term in terms_of(residual, model.fields)} | {x: end + sign * distance}
    expansion, known = residual.xreplace(near), _known_values(model, axis, side, jets)
    originals = {symbol: term for term, symbol in jets.items()}
    power, leading = _leading_term(expansion.xreplace(known), distance)
    if power >= 0 and holds(leading, originals):
        return Limit(axis, side, equation, Equation(leading.xreplace(originals), sp.S.Zero))
    _, pole = _leading_term(expansion, distance)
    remedy = "Fix the value there"
    if holds(pole, originals):
        remedy = f"A smooth solution needs {write(pole.xreplace(originals), model)} = 0 there"
    raise InputError(
        f"The equation is singular at {axis.name} = {write(end)}, and has no limit under the condition given. "
        f"{remedy}; or move that end slightly inward."
    )


def _leading_term(expr: sp.Expr, distance: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The lowest power of the distance and its coefficient; minus infinity if there is no series in powers."""
    try:
        series = sp.series(expr, distance, 0, _TERMS - 1).removeO()
    except (sp.PoleError, NotImplementedError, ValueError):
        return -sp.oo, sp.S.One
    terms = [term.as_coeff_exponent(distance) for term in sp.Add.make_args(sp.expand(series))]
    lowest = min(power for _, power in terms)
    coefficient = sp.Add(*(coefficient for coefficient, power in terms if power == lowest))
    return (-sp.oo, sp.S.One) if holds(coefficient, [distance]) else (lowest, coefficient)


def _is_singular(model: Model, residual: sp.Expr, x: sp.Symbol, end: sp.Expr) -> bool:
    def at_end(expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({term: sp.Dummy() for term in terms_of(expr, model.fields)}).subs(x, end)

    if residual.has(sp.DiracDelta):
        residual = residual.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    if at_end(residual).has(*_INFINITE):
        return True
    # Multiplying through by r hides the pole: then the coefficient of the highest derivative vanishes instead.
    lead = model.time.variable if model.time else x
    slopes = partials(residual, model.fields)
    orders = {term: max(derivative_order(term, field, lead) for field in model.fields) for term in slopes}
    return all(at_end(slopes[term]) == 0 for term in slopes if orders[term] == max(orders.values()))


def _known_values(model: Model, axis: Axis, side: Side, jets: dict[sp.Expr, sp.Dummy]) -> dict[sp.Expr, sp.Expr]:
    """Each condition at this end, solved for its highest derivative."""
    known = {}
    for condition in model.conditions:
        if condition.axis == axis and condition.sides == (side,):
            terms = condition.terms(side)
            residual = condition.residual.xreplace({AT[side](t): jets.setdefault(t, sp.Dummy()) for t in terms})
            highest = jets[max(terms, key=lambda term: len(getattr(term, "variables", ())))]
            if (value := solve_linear(residual, highest)) is not None:
                known[highest] = value
    return known
