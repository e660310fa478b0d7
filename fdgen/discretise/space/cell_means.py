"""Layered materials: which coefficients jump, and so which means a cell must take of them."""

from collections.abc import Mapping
from itertools import product

import sympy as sp

from fdgen.problem.model import Equation, Model, derivative_order
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import divided, factors_of, holds, linear_parts, partials, terms_of
from fdgen.symbolic.roughness import JUMPING, jumps_along, may_switch_off


def order_along(model: Model, expr: sp.Expr, x: sp.Symbol) -> int:
    """The highest derivative of any field along x."""
    return max(0, *(derivative_order(expr, field, x) for field in model.fields))


def layers_of(model: Model, coefficient: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The factors of a coefficient that jump along x, if one can divide by them."""
    layers = sp.Mul(*(factor for factor in factors_of(coefficient) if jumps_along(factor, x, model.fields)))
    return sp.S.One if may_switch_off(layers.xreplace(model.defaults)) or layers.has(sp.Derivative) else layers


def highest_slopes(model: Model, flux: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Each field's derivative of the highest order in a flux: slopes in conduction, and curvatures in a beam."""
    return [field.diff(x, order_along(model, flux, x)) for field in model.fields]


def in_series(model: Model, flux: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Write k u' + g as k (u' + g/k) where both jump. Only the whole flux is continuous, so k's mean must take in g."""
    slopes = highest_slopes(model, flux, x)
    coefficients, rest = linear_parts(flux, slopes)
    if len(coefficients) != 1 or holds(rest, slopes):
        return flux
    ((slope, coefficient),) = coefficients.items()
    if (layers := layers_of(model, coefficient, x)) == 1:
        return flux
    jumping, smooth = sp.sift(sp.Add.make_args(rest), lambda term: jumps_along(term, x, model.fields), binary=True)
    carried = sp.Add(*(divided(term, layers) for term in (sp.Mul(*factors_of(coefficient), slope), *jumping)))
    return layers * carried + sp.Add(*smooth)


def leading_layers(model: Model, residual: sp.Expr) -> sp.Expr:
    """What jumps outside the highest derivatives, as c does in c u'' or c (k u')'; 1 unless they agree on it."""
    if not residual.has(*JUMPING):
        return sp.S.One
    slopes, found = partials(residual, model.fields), set()
    for x in (axis.variable for axis in model.space):
        orders = {term: order_along(model, term, x) for term in slopes}
        highest = [term for term in slopes if orders[term] == max(1, *orders.values())]
        if highest and (orders[highest[0]] > 1 or _is_lone_transport(model, highest, slopes[highest[0]], x)):
            found |= {layers_of(model, slopes[term], x) for term in highest}
    found -= {sp.S.One}
    return found.pop() if len(found) == 1 and not holds(sp.Tuple(*found), model.fields) else sp.S.One


def _is_lone_transport(model: Model, terms: list[sp.Expr], speed: sp.Expr, x: sp.Symbol) -> bool:
    """Whether v u' is all that governs u along x. A flow that turns round has no mean of 1/v."""
    carried = [field for field in model.fields if holds(terms[0], [field])]
    orders = [derivative_order(equation.residual, field, x) for equation in model.equations for field in carried]
    if len(terms) > 1 or max(orders) > 1:
        return False
    return len(model.axes) == 1 or _keeps_its_sign(layers_of(model, speed, x).xreplace(model.defaults))


def _keeps_its_sign(layers: sp.Expr) -> bool:
    """Whether no layer is of another sign than the rest, as far as the formula shows."""
    values = {layers}
    for part in layers.atoms(sp.Piecewise, sp.Heaviside):
        pieces = [piece.expr for piece in part.args] if isinstance(part, sp.Piecewise) else [sp.S.Zero, sp.S.One]
        values = {value.xreplace({part: piece}) for value in values for piece in pieces}
    return all(value.is_positive for value in values) or all(value.is_negative for value in values)


def layered_fluxes(model: Model, residual: sp.Expr, x: sp.Symbol) -> list[sp.Derivative]:
    """The terms that differentiate, along x, a flux that holds a slope and a coefficient that jumps."""
    terms = [term for term in terms_of(residual, model.fields) if isinstance(term, sp.Derivative)]
    terms = [term for term in terms if x in term.variables and jumps_along(term, x, model.fields)]
    return [term for term in terms if order_along(model, term.expr, x) > 0]


def slope_layers(model: Model, equations: Mapping[sp.Expr, Equation]) -> dict[sp.Derivative, sp.Expr]:
    """For each slope u' that jumps, the layers k that make k u' continuous. A slope that has none is left out."""
    found = {}
    for (field, equation), axis in product(equations.items(), model.space):
        x = axis.variable
        terms, slope = layered_fluxes(model, equation.residual, x), field.diff(x)
        if len(terms) == 1 and order_along(model, equation.residual, x) == 2:
            coefficients, rest = linear_parts(terms[0].expr, [slope])
            if coefficients and not order_along(model, rest, x) and not jumps_along(rest, x, model.fields):
                found[slope] = layers_of(model, coefficients[slope], x)
    return {slope: layers for slope, layers in found.items() if layers != 1}


def lost_fluxes(model: Model) -> list[str]:
    """A warning for each leading coefficient that jumps outside its derivative."""
    messages = []
    for field, equation in zip(model.fields, model.equations, strict=True):
        for term, coefficient in partials(equation.residual, model.fields).items():
            for axis in model.space:
                x = axis.variable
                is_plain = term == field.diff(x, 2) and derivative_order(equation.residual, field, x) == 2
                if is_plain and jumps_along(coefficient, x, model.fields):
                    flux = sp.Derivative(sp.Symbol("k") * field.diff(x), x)
                    messages.append(
                        f"The coefficient of {write(term)} jumps, and as the equation is written {write(field.diff(x))}"
                        f" stays continuous there, not the flux. For a layered material write {write(flux)}, or "
                        f"sympy.Derivative(k * {field}.diff({x}), {x}), with k the coefficient."
                    )
    return messages
