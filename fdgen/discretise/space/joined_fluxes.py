"""Derivatives that stand side by side, written as one flux: where coefficients jump, only the total is continuous."""

from collections.abc import Callable

import sympy as sp

from fdgen.discretise.space.cell_means import order_along
from fdgen.problem.model import Equation, Model
from fdgen.symbolic.algebra import holds, linear_parts, terms_of
from fdgen.symbolic.roughness import jumps_along
from fdgen.symbolic.switches import SWITCHING


def with_fluxes_joined(model: Model, equation: Equation) -> Equation:
    """One flux along each axis on which a coefficient jumps."""
    for axis in model.space:
        equation = joined(model, equation, axis.variable, lambda term, x: jumps_along(term, x, model.fields))
    return equation


def joined(
    model: Model,
    equation: Equation,
    x: sp.Symbol,
    is_rough: Callable[[sp.Expr, sp.Symbol], bool],
    count: int | None = None,
) -> Equation:
    """Write (k u')' - (v u)' as (k u' - v u)', if one of the terms is rough.

    The total is differentiated `count` times: by default as often as the leading flux is, so twice for a beam.
    """
    marks = {term: sp.Dummy() for term in terms_of(equation.residual, model.fields) if term not in model.fields}
    along = [term for term in marks if _is_along(model, term, x)]
    if len(along) < 2 or not any(is_rough(term, x) for term in along):
        return equation
    coefficients, rest = linear_parts(equation.residual.xreplace(marks), list(marks.values()))
    weights = {t: coefficients[marks[t]] for t in along if marks[t] in coefficients and not rest.has(marks[t])}
    if not weights:
        return equation
    lead = max(sp.ordered(weights), key=lambda term: (order_along(model, term, x), is_rough(term, x)))
    top = order_along(model, lead, x)
    if count is None:
        count = lead.variables.count(x) if is_rough(lead, x) else max(1, top - 1)
    constant, common = _split(weights[lead], x)

    fluxes, left_over = {}, sp.S.Zero
    for term, weight in weights.items():
        ratio = constant if term == lead else _ratio(weight, common)
        if term.variables.count(x) < count or holds(ratio, model.fields) or is_rough(ratio, x):
            continue
        if not holds(ratio, [x]):
            fluxes[term] = ratio * _under(term, x, count)
        elif count == 1 and (is_rough(term, x) or order_along(model, term, x) == top):
            fluxes[term] = ratio * _under(term, x, 1)
            left_over -= common * ratio.diff(x) * _under(term, x, 1)  # w F' = (w F)' - w' F
    if len(fluxes) < 2 or not any(is_rough(term, x) for term in fluxes):
        return equation

    # Each other term maps to itself, so that a slope inside it is left alone.
    removed = {term: sp.S.Zero if term in fluxes else term for term in marks}
    lhs, rhs = equation.lhs.xreplace(removed), equation.rhs.xreplace(removed)
    if lead in terms_of(equation.lhs, model.fields):
        return Equation(lhs + common * sp.Derivative(sp.Add(*fluxes.values()), (x, count)) + left_over, rhs)
    return Equation(lhs, rhs + common * sp.Derivative(-sp.Add(*fluxes.values()), (x, count)) - left_over)


def _is_along(model: Model, term: sp.Derivative, x: sp.Symbol) -> bool:
    """A derivative along two space axes belongs to the flux of neither."""
    return set(term.variables) & {axis.variable for axis in model.space} == {x}


def _under(term: sp.Derivative, x: sp.Symbol, count: int) -> sp.Expr:
    """What the term is the `count`-th derivative of."""
    variables = list(term.variables)
    for _ in range(count):
        variables.remove(x)
    return sp.Derivative(term.expr, *variables) if variables else term.expr


def _split(weight: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factors that are constant along x, and the others. The first may be zero, so nothing is divided by them."""
    varying, constant = sp.sift(sp.Mul.make_args(weight), lambda factor: holds(factor, [x]), binary=True)
    return sp.Mul(*constant), sp.Mul(*varying)


def _ratio(weight: sp.Expr, common: sp.Expr) -> sp.Expr:
    if common == 1:
        return weight
    masks = {part: sp.Dummy() for part in sp.ordered(sp.Tuple(weight, common).atoms(*SWITCHING))}
    ratio = sp.cancel(weight.xreplace(masks) / common.xreplace(masks))
    return ratio.xreplace({mask: part for part, mask in masks.items()})
