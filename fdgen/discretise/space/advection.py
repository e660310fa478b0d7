"""First derivatives as transport: which way they carry, and when central differences will not do."""

from dataclasses import dataclass

import sympy as sp

from fdgen.problem.model import Equation, Model, derivative_order
from fdgen.symbolic.algebra import holds, opened, partials


@dataclass(frozen=True)
class Transport:
    """A term that carries a field along a space axis; `speed` is positive toward the end of the axis."""

    term: sp.Derivative
    axis: int
    speed: sp.Expr


def with_fluxes_apart(equation: Equation) -> Equation:
    """Write (k u' - a u)' as (k u')' - (a u)', so that the second can be upwinded."""

    def apart(side: sp.Expr) -> sp.Expr:
        return side.replace(
            lambda e: isinstance(e, sp.Derivative),
            lambda e: sp.Add(*(sp.Derivative(flux, *e.variable_count) for flux in _fluxes(e.expr))),
        )

    return Equation(apart(equation.lhs), apart(equation.rhs))


def _fluxes(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a flux, where k (u' - a u) is two but (1 + x) u' is one."""
    for factor in sp.Mul.make_args(total):
        if factor.is_Add and (factor == total or factor.has(sp.Derivative)):
            return [flux for term in factor.args for flux in _fluxes(total / factor * term)]
    return [total]


def transports(model: Model, equation: Equation, field: sp.Expr) -> list[Transport]:
    """The terms in which an equation carries its own field."""
    slopes, found = partials(equation.residual, model.fields), []
    plain = partials(opened(equation.residual), model.fields)
    for axis, grid_axis in enumerate(model.space):
        x = grid_axis.variable
        # Dividing by this puts the equation in the form u_t + a u_x = ..., or a u_x - u_xx = ... when it is steady.
        lead = plain.get(field.diff(model.time.variable)) if model.time else -plain.get(field.diff(x, 2), sp.S.Zero)
        if not lead or (model.time and field.diff(model.time.variable, 2) in plain):
            continue
        for term, coefficient in slopes.items():
            if isinstance(term, sp.Derivative) and term.variables == (x,) and holds(term, [field]):
                carried = partials(term.expr, model.fields)
                if field in carried and all(derivative_order(term.expr, u, x) < 1 for u in model.fields):
                    found.append(Transport(term, axis, coefficient * carried[field] / lead))
    return found


def cell_peclet(model: Model, equation: Equation, field: sp.Expr, axis: int, step: sp.Symbol) -> sp.Expr | None:
    """Advection over diffusion across one cell, where the equation has both."""
    x, equation = model.space[axis].variable, with_fluxes_apart(equation)
    terms = [transport.term for transport in transports(model, equation, field) if transport.axis == axis]
    diffusion = partials(opened(equation.residual), model.fields).get(field.diff(x, 2))
    if not terms or diffusion is None or derivative_order(equation.residual, field, x) != 2:
        return None
    slopes = partials(equation.residual, model.fields)
    advection = sp.Add(*(slopes[term] * partials(term.expr, model.fields)[field] for term in terms))
    return None if advection.has(sp.I) or diffusion.has(sp.I) else advection * step / diffusion


def diffusivity(model: Model, field: sp.Expr, axis: int) -> sp.Expr:
    """The k of u_t = k u_xx + ..., along one axis."""
    assert model.time
    slopes = partials(opened(model.equations[model.fields.index(field)].residual), model.fields)
    lead = slopes.get(field.diff(model.time.variable))
    return -slopes.get(field.diff(model.space[axis].variable, 2), sp.S.Zero) / lead if lead else sp.S.Zero
