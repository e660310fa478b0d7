"""Coefficients that jump, and point sources: where they are, and what a cell sees of them."""

from collections.abc import Mapping
from itertools import pairwise, product, starmap

import sympy as sp

from fdgen.errors import InputError
from fdgen.problem.model import Axis, Equation, Model, Side, derivative_order
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import divided, factors_of, holds, linear_parts, partials, terms_of
from fdgen.symbolic.switches import switches, zeros

_STEPS = (sp.Heaviside, sp.sign, sp.floor, sp.ceiling)
_JUMPING = (sp.Piecewise, *_STEPS, sp.Mod)
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))  # share of the cell, and weight


def switches_along(expr: sp.Expr, variable: sp.Symbol, fields: tuple[sp.Expr, ...] = ()) -> list[sp.Expr]:
    """The quantities, known beforehand, whose change of sign along a variable makes `expr` jump or kink."""
    return [switch for switch in switches([expr]) if holds(switch, [variable]) and not holds(switch, fields)]


def jumps_along(expr: sp.Expr, variable: sp.Symbol, fields: tuple[sp.Expr, ...]) -> bool:
    return any(switches_along(part, variable, fields) for part in expr.atoms(*_JUMPING))


def order_along(model: Model, expr: sp.Expr, x: sp.Symbol) -> int:
    """The highest derivative of any field along x."""
    return max(0, *(derivative_order(expr, field, x) for field in model.fields))


def may_switch_off(expr: sp.Expr) -> bool:
    pieces = [piece.expr for part in expr.atoms(sp.Piecewise) for piece in part.args]
    steps = expr.atoms(sp.Heaviside)
    return 0 in pieces or any(expr.xreplace(dict.fromkeys(steps, sp.Integer(value))) == 0 for value in (0, 1))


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
    if not residual.has(*_JUMPING):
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


def break_points(expr: sp.Expr, variable: sp.Symbol, fields: tuple[sp.Expr, ...] = ()) -> list[sp.Expr]:
    """Those places where `expr` jumps or kinks that have a formula, which may hold other variables."""
    return [zero for switch in switches_along(expr, variable, fields) for zero in zeros(switch, variable) or ()]


def from_inside(model: Model, expr: sp.Expr, axis: Axis, side: Side) -> sp.Expr:
    """Whatever switches right at an end, as floor(4x) does at 1, takes the value that it has within the domain."""
    x, end = axis.variable, axis.at(side)
    inside = end + (axis.end - axis.start) / (10**12 if side == "start" else -(10**12))

    def is_at_end(part: sp.Basic) -> bool:
        found = switches_along(part, x, model.fields)
        return any(switch.xreplace({x: end}).xreplace(model.defaults) == 0 for switch in found)

    parts = expr.atoms(sp.Rel, *_STEPS, sp.Mod)
    parts = {part for part in parts if is_at_end(part) and not holds(part, model.fields)}
    return expr.xreplace({part: part.xreplace({x: inside}) for part in parts})


def in_steps(expr: sp.Expr) -> sp.Expr:
    """Each Piecewise as a sum over Heaviside steps. SymPy lifts a Piecewise out of nested integrals, wrongly."""

    def indicator(test: sp.Basic) -> sp.Expr:
        if isinstance(test, sp.And):
            return sp.Mul(*map(indicator, test.args))
        if isinstance(test, sp.Or):
            return 1 - sp.Mul(*(1 - indicator(part) for part in test.args))
        if isinstance(test, sp.Eq | sp.Ne):
            return sp.Integer(isinstance(test, sp.Ne))
        return sp.Heaviside(test.gts - test.lts) if test.is_Relational else sp.Integer(bool(test))

    def summed(*pieces: sp.Tuple) -> sp.Expr:
        total = sp.S.Zero
        for value, test in reversed(pieces):
            total += (value - total) * indicator(test.to_nnf() if isinstance(test, sp.ITE) else test)
        return total

    return expr.replace(sp.Piecewise, summed)


def around(integral: sp.Integral, x: sp.Symbol, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """On a periodic axis, the part of a cell that overhangs one end lies at the other."""

    def pieces(variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, ...]]:
        if variable != x or not all(limit.is_comparable for limit in (low, high, start, end)):
            return [(variable, low, high)]
        laps = [(max(low + lap, start), min(high + lap, end)) for lap in (start - end, 0, end - start)]
        return [(x, left, right) for left, right in laps if left < right]

    return sp.Add(*(sp.Integral(integral.function, *limits) for limits in product(*starmap(pieces, integral.limits))))


def integrated(integral: sp.Integral) -> sp.Expr:
    """An integral over a cell, piece by piece: exact for polynomial pieces. It stays as it is if it holds symbols."""
    if integral.free_symbols:
        return integral
    *inner, (x, low, high) = integral.limits
    body = sp.Integral(integral.function, *inner) if inner else integral.function
    own = [switch for switch in switches_along(body, x) if switch.free_symbols == {x}]
    places = [place for switch in own for place in _crossings(switch, x, low, high)]
    cuts = sorted({low, high, *(place for place in places if place.is_comparable and low < place < high)})
    tests = [test for test in body.atoms(sp.Rel, *_STEPS) if test.free_symbols == {x}]
    total = sp.S.Zero
    for left, right in pairwise(cuts):
        piece = all_integrated(body.xreplace({test: test.xreplace({x: (left + right) / 2}) for test in tests}))
        if piece.has(sp.Integral):  # a slanted or curved interface, which gets Gauss's rule as in the solver
            samples = (weight * piece.xreplace({x: left + share * (right - left)}) for share, weight in _GAUSS)
            total += ((right - left) * sum(map(all_integrated, samples))).n()
        elif piece.is_polynomial(x):
            total += sp.integrate(piece, (x, left, right))
        else:
            total += sp.Integral(piece, (x, left, right)).n()
    return total


def all_integrated(expr: sp.Expr) -> sp.Expr:
    return expr.replace(lambda e: isinstance(e, sp.Integral), integrated)


def _crossings(switch: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> tuple[sp.Expr, ...]:
    """A switch's zeros if they have a formula, or else where it changes sign in a cell."""
    if (found := zeros(switch, x)) is not None:
        return found
    changes = (switch.subs(x, low) * switch.subs(x, high)).is_negative
    return (sp.nsolve(switch, x, (low, high), solver="bisect", verify=False),) if changes else ()


def point_source(delta: sp.DiracDelta, model: Model) -> tuple[int, sp.Expr, sp.Expr]:
    """The space axis that a delta lies on, its position there, and its strength."""
    argument = delta.args[0]
    along = [axis for axis in model.axes if holds(argument, [axis.variable])]
    space = [axis for axis in along if not axis.marched]
    if len(delta.args) == 1 and len(space) == 1 and not holds(argument, model.fields):
        slope = argument.diff(space[0].variable)
        if not holds(slope, [axis.variable for axis in along]):
            return model.space.index(space[0]), -argument.subs(space[0].variable, 0) / slope, 1 / abs(slope)
    raise InputError(
        f"{write(delta)} is not a point source that fdgen can place. It takes DiracDelta(x - a) in one space "
        "variable, and products of those; put an impulse in time into the initial condition."
    )


def is_rough(model: Model) -> bool:
    """Whether an equation has a jump or a point source in space."""
    residuals = [equation.residual for equation in model.equations]
    jumps = (jumps_along(residual, axis.variable, model.fields) for residual in residuals for axis in model.space)
    return any(residual.has(sp.DiracDelta) for residual in residuals) or any(jumps)


def is_smooth(model: Model) -> bool:
    """Whether no equation, condition or initial value has a jump, a kink or a point source."""
    data = [item.residual for item in (*model.equations, *model.conditions)] + [i.value for i in model.initial]
    along = (switches_along(expr, axis.variable, model.fields) for expr in data for axis in model.space)
    return not any(along) and not any(expr.has(sp.DiracDelta) for expr in data)


def kinks(model: Model) -> dict[str, list[sp.Expr]]:
    """For each space axis, the fixed positions at which the solution need not be smooth."""
    variables = [axis.variable for axis in model.axes]
    found: dict[str, list[sp.Expr]] = {axis.name: [] for axis in model.space}
    for equation in model.equations:
        for axis in model.space:
            found[axis.name] += break_points(equation.residual, axis.variable, model.fields)
        for delta in equation.residual.atoms(sp.DiracDelta):
            number, position, _ = point_source(delta, model)
            found[model.space[number].name].append(position)
    return {name: [place for place in places if not holds(place, variables)] for name, places in found.items()}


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
