"""Coefficients that jump, and point sources: where they are, and what a cell sees of them."""

from itertools import pairwise

import sympy as sp

from fdgen.discretise.algebra import holds, partials
from fdgen.errors import InputError
from fdgen.problem.model import Model, derivative_order
from fdgen.problem.writing import write

_SWITCHES = (sp.Heaviside, sp.sign)


def switches(expr: sp.Expr) -> list[sp.Expr]:
    """The expressions at whose zeros `expr` passes from one piece to another."""
    tests = [test for piece in expr.atoms(sp.Piecewise) for _, test in piece.args]
    found = {relation.lhs - relation.rhs for test in tests for relation in test.atoms(sp.Rel)}
    return list(sp.ordered(found | {switch.args[0] for switch in expr.atoms(*_SWITCHES)}))


def jumps_along(expr: sp.Expr, variable: sp.Symbol, fields: tuple[sp.Expr, ...]) -> bool:
    return any(holds(switch, [variable]) and not holds(switch, fields) for switch in switches(expr))


def break_points(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where along a variable `expr` may jump. The places can depend on parameters and on the other variables."""
    found = []
    for switch in switches(expr):
        if holds(switch, [variable]):
            found += _zeros(switch, variable)
    return list(dict.fromkeys(found))


def _zeros(switch: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    for fold in switch.atoms(sp.Abs):
        if holds(fold, [variable]):
            return [z for sign in (1, -1) for z in _zeros(switch.xreplace({fold: sign * fold.args[0]}), variable)]
    polynomial = switch.as_poly(variable)
    if polynomial is None or polynomial.degree() > 2:
        raise InputError(
            f"fdgen cannot place the jump where {write(switch)} = 0. "
            f"State it by its position, as in {write(variable)} < 0.5."
        )
    return [zero for zero in sp.roots(polynomial) if not zero.has(sp.I)]


def integrated(integral: sp.Integral) -> sp.Expr:
    """An integral over a cell, piece by piece: exact for polynomial pieces. It stays as it is if it holds symbols."""
    if integral.free_symbols:
        return integral
    total = integral.function
    for x, low, high in integral.limits:
        cuts = sorted({low, high, *(z for z in break_points(total, x) if z.is_comparable and low < z < high)})
        pieces = []
        for left, right in pairwise(cuts):
            tests = [test for test in total.atoms(sp.Rel, *_SWITCHES) if holds(test, [x])]
            piece = total.xreplace({test: test.xreplace({x: (left + right) / 2}) for test in tests})
            is_exact = piece.is_polynomial(x)
            pieces.append(
                sp.integrate(piece, (x, left, right)) if is_exact else sp.Integral(piece, (x, left, right)).n()
            )
        total = sp.Add(*pieces)
    return total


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


def kinks(model: Model) -> dict[str, list[sp.Expr]]:
    """For each space axis, the fixed positions at which the solution need not be smooth."""
    variables = [axis.variable for axis in model.axes]
    found: dict[str, list[sp.Expr]] = {axis.name: [] for axis in model.space}
    for equation in model.equations:
        for axis in model.space:
            for switch in switches(equation.residual):
                if holds(switch, [axis.variable]) and not holds(switch, model.fields):
                    found[axis.name] += _zeros(switch, axis.variable)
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
