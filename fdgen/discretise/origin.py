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
    known = _known_values(model, axis, side, jets)
    try:
        series = sp.series(residual.xreplace(near).xreplace(known), distance, 0, _TERMS - 1).removeO()
    except (sp.PoleError, NotImplementedError, ValueError):
        series = sp.zoo / distance
    powers: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(series)):
        coefficient, power = term.as_coeff_exponent(distance)
        powers[power] = powers.get(power, 0) + coefficient
    originals = {symbol: term for term, symbol in jets.items()}
    power = min(powers)
    leading = powers[power]
    if power >= 0 and not holds(leading, [distance]) and holds(leading, originals):
        return Limit(axis, side, equation, Equation(leading.xreplace(originals), sp.S.Zero))
    bounded = holds(leading, originals) and not holds(leading, [distance])
    remedy = f"A bounded solution needs {write(leading.xreplace(originals))} = 0 there" if bounded else "Fix the value"
    raise InputError(
        f"The equation is singular at {axis.name} = {write(end)}, and has no limit under the condition given. "
        f"{remedy}; or move that end slightly inward."
    )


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
