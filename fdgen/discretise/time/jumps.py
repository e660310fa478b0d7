"""Jumps in time that a time derivative turns into impulses, which no step would feel."""

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import InputError
from fdgen.problem.discontinuities.jumps import jump_switches
from fdgen.problem.model import AT, Condition, Equation, Initial, Model, derivative_order
from fdgen.problem.text.arithmetic import differentiate
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, linear_parts, opened, terms_of
from fdgen.symbolic.switches import SWITCHING, without_impulses, zeros

_SMOOTHER = "Let the value change over a short time instead, as Min(t/0.001, 1) does."


def refuse_impulses(model: Model, t: sp.Symbol) -> None:
    """The product rule would drop the jump of a product, and with it what the equation conserves."""
    for equation in model.equations:
        for term in sp.ordered(equation.residual.atoms(sp.Derivative)):
            if term.expr.has(*SWITCHING):
                _refuse_jump_under(model, term, t)
    space = [axis.variable for axis in model.space]
    for item in (*model.equations, *model.conditions):
        for delta in sp.ordered(item.residual.atoms(sp.DiracDelta)):
            if holds(delta, [t]) and not holds(delta, space):
                raise InputError(
                    f"{write(delta)}, which is also the derivative of a jump, is an impulse in time, and not a point "
                    "source that fdgen can place. Solve up to that time, and start again from there with the impulse "
                    "in the initial condition; or spread it over a short time."
                )


def _refuse_jump_under(model: Model, term: sp.Derivative, t: sp.Symbol) -> None:
    operand = term.expr
    for count in range(term.variables.count(t)):
        operand = without_impulses(differentiate(operand, t)) if count else operand
        if switches := _jumps_in_span(model, operand, t):
            raise InputError(
                f"In {write(term)}, what is differentiated in {t} jumps where {write(switches[0])} = 0, and a time "
                "step would lose that jump. Make the whole of it the field, as w = c u turns (c u)_t = u_xx into "
                "w_t = (w/c)_xx. If the field itself is to stay continuous, write c u_t."
            )


def _jumps_in_span(model: Model, expr: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    """The switches at which `expr` jumps in time, but for those that surely lie outside the run."""
    assert model.time
    start, end = model.time.start, model.time.end

    def is_outside(switch: sp.Expr) -> bool:
        times = zeros(switch, t)
        return times is not None and all((start - time).is_nonnegative or (time - end).is_positive for time in times)

    return [switch for switch in jump_switches(expr, t) if not is_outside(switch)]


def with_momentum(model: Model, field: sp.Expr, momentum: sp.Expr, t: sp.Symbol) -> Model | None:
    """Reduce u_tt = u_xx + a u_xxt by w = u_t - a u_xx, if a condition may jump; otherwise None.

    A jump in a condition, at the start or later, is an impulse in u_t, which u_xxt carries inward. But w has no
    impulse, and its equation w_t = u_xx needs no condition of its own.
    """
    sudden = [condition for condition in model.conditions if _may_jump(model, condition, field, t)]
    if not sudden:
        return None
    if reduced := _reduced(model, field, momentum, t):
        return reduced
    for condition in sudden:
        gap = _gap_at_start(model, condition).xreplace(model.defaults)
        if _jumps_in_span(model, condition.residual, t) or not (_is_zero(gap) or gap.has(AppliedUndef)):
            raise InputError(
                f"The condition {write(condition.as_sympy())} jumps, from the initial values or later, and a space "
                f"derivative of {write(field.diff(t))} would lose that impulse. {_SMOOTHER}"
            )
    return None


def _may_jump(model: Model, condition: Condition, field: sp.Expr, t: sp.Symbol) -> bool:
    """Whether the condition may jump, on a derivative that lies below those that are taken of the field's rate."""
    terms, x = sp.Tuple(*condition.terms(condition.sides[0])), condition.axis.variable
    if derivative_order(terms, field, x) < 0:
        return False
    rates = [term for equation in model.equations for term in _differenced_rates(model, equation, field, t)]
    reach = max((derivative_order(term, field, x) for term in rates), default=0)
    if derivative_order(terms, field, x) >= reach or derivative_order(terms, field, t) > 0:
        return False
    return bool(_jumps_in_span(model, condition.residual, t)) or not _is_zero(_gap_at_start(model, condition))


def _differenced_rates(model: Model, equation: Equation, field: sp.Expr, t: sp.Symbol) -> list[sp.Derivative]:
    if derivative_order(equation.residual, field, t) < 1:
        return []
    terms = [term for term in terms_of(equation.residual, model.fields) if derivative_order(term, field, t) > 0]
    return [term for term in terms if set(term.variables) != {t}]


def _gap_at_start(model: Model, condition: Condition) -> sp.Expr:
    """By how much the initial values miss a condition."""
    assert model.time
    values = {}
    for side in condition.sides:
        for term in condition.terms(side):
            values[AT[side](term)] = _initially(model, term).subs(condition.axis.variable, condition.axis.at(side))
    return condition.residual.xreplace(values).subs(model.time.variable, model.time.start)


def _initially(model: Model, expr: sp.Expr) -> sp.Expr:
    """An expression in the fields and their space derivatives, on the initial values."""
    starts = {initial.field: initial.value for initial in model.initial if initial.order == 0}
    return opened(expr.xreplace(starts))


def _is_zero(gap: sp.Expr) -> bool:
    return bool(sp.expand(gap) == 0 or (gap.is_number and gap.equals(0)))


def _reduced(model: Model, field: sp.Expr, momentum: sp.Expr, t: sp.Symbol) -> Model | None:
    own = model.fields.index(field)
    residual, rate, acceleration = model.equations[own].residual, field.diff(t), field.diff(t, 2)
    elsewhere = [item.residual for k, item in enumerate((*model.equations, *model.conditions)) if k != own]
    if derivative_order(residual, field, t) != 2 or derivative_order(sp.Tuple(*elsewhere), field, t) > 0:
        return None
    viscous = _differenced_rates(model, model.equations[own], field, t)
    weights, rest = linear_parts(residual, [acceleration, *viscous])
    parts = {term: _integrated_in_time(model, term, field, t) for term in viscous}
    if acceleration not in weights or holds(rest, [acceleration, *viscous]) or None in parts.values():
        return None
    if any(holds(weight, [t]) for weight in weights.values()):
        return None
    mass, drag = weights[acceleration], sp.S.Zero
    for term, part in parts.items():
        assert part is not None
        drag += weights[term] / mass * part[0]
        rest += weights[term] * part[1]

    equations = [*model.equations, Equation(mass * momentum.diff(t), -rest.xreplace({rate: momentum - drag}))]
    equations[own] = Equation(rate, momentum - drag)
    (velocity,) = (i for i in model.initial if i.field == field and i.order)
    initial = [i for i in model.initial if i != velocity]
    initial.append(Initial(momentum, 0, velocity.value + _drag_at_start(model, drag)))
    return replace(model, fields=(*model.fields, momentum), equations=tuple(equations), initial=tuple(initial))


def _drag_at_start(model: Model, drag: sp.Expr) -> sp.Expr:
    """A formula if the data are smooth ones. Otherwise the drag itself, to be differenced on their node values."""
    data = sp.Tuple(*(initial.value for initial in model.initial if initial.order == 0))
    is_smooth = not (drag.has(*SWITCHING) or data.has(*SWITCHING, AppliedUndef))
    return _initially(model, drag) if is_smooth else drag


def _integrated_in_time(
    model: Model, term: sp.Derivative, field: sp.Expr, t: sp.Symbol
) -> tuple[sp.Expr, sp.Expr] | None:
    """A and B such that the term is A_t + B, with no rate in either."""
    if derivative_order(term, field, t) > 1:
        return None
    if t in term.variables:
        return sp.Derivative(term.expr, *(v for v in term.variables if v != t)), sp.S.Zero
    rates = [d for d in term.expr.atoms(sp.Derivative) if d.expr == field and t in d.variables]
    weights, rest = linear_parts(term.expr, rates)
    if holds(rest, rates) or any(holds(weight, [t]) for weight in weights.values()):
        return None
    flux = sp.Add(*(weight * without_one(rate, t, field) for rate, weight in weights.items()))
    return sp.Derivative(flux, *term.variables), sp.Derivative(rest, *term.variables) if rest != 0 else rest


def without_one(derivative: sp.Derivative, t: sp.Symbol, field: sp.Expr) -> sp.Expr:
    """The same derivative of `field`, but once less in time."""
    variables = list(derivative.variables)
    variables.remove(t)
    return field.diff(*variables) if variables else field
