"""Ends such as the tip of a triangular fin, where the equation itself settles the slope of the bounded solution.

People write a zero slope there, though it is the flux that vanishes. Taken at its word, it would make the value zero.
"""

from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from fdgen.discretise.method import Method
from fdgen.discretise.space.singular_end import Limit, at_end, balance_at, has_open_balance, is_singular, power_at
from fdgen.errors import InputError
from fdgen.problem.input_limits import NOT_FINITE
from fdgen.problem.model import AT, SIDES, Axis, Condition, Equation, Model, Side, derivative_order
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import opened, partials, terms_of
from fdgen.symbolic.switches import without_impulses


@dataclass(frozen=True)
class Tip:
    """An end at which `conditions` only ask for the bounded solution. `place` is where it must lie for that.

    `equation` is the one that holds the field's highest derivative. The slope goes as the distance to the `power`.
    If that is zero, a smooth solution makes `balance` vanish. If it is None the conditions stay, and none is listed:
    the last half cell then serves for any values, since it multiplies the slope at the end by the area there.
    """

    field: sp.Expr
    equation: Equation
    axis: Axis
    side: Side
    place: sp.Expr
    conditions: tuple[Condition, ...]
    balance: sp.Expr
    power: sp.Expr | None

    @property
    def is_smooth(self) -> bool:
        return bool(self.power == 0)

    @property
    def is_overruled(self) -> bool:
        """Whether a condition says more than that a derivative is zero, which the bounded solution need not meet."""
        return not all(_is_zero_derivative(condition, self.side) for condition in self.conditions)

    @property
    def is_replaceable(self) -> bool:
        """Whether the balance can stand in for the conditions."""
        return self.is_smooth and len(self.conditions) == 1 and not self.is_overruled

    @property
    def label(self) -> str:
        return f"{self.axis.name} = {write(self.place)}"

    def as_condition(self, model: Model) -> Condition:
        balance = opened(self.balance)
        stand_ins = {term: sp.Dummy() for term in terms_of(balance, model.fields)}
        there = balance.xreplace(stand_ins).subs(self.axis.variable, self.place)
        slope = stand_ins.get(self.field.diff(self.axis.variable))
        there = sp.collect(there, slope, sp.factor_terms) if slope else there  # so that k(u) u' shows as one flux
        return Condition(
            there.xreplace({s: AT[self.side](term) for term, s in stand_ins.items()}), sp.S.Zero, self.axis
        )

    def is_constraint(self, model: Model) -> bool:
        """Whether the problem is marched and the balance has no rate of change, so that it is a condition."""
        time = model.time
        rates = [derivative_order(self.balance, field, time.variable) for field in model.fields if time]
        return self.is_smooth and bool(rates) and max(rates) < 1


def find_tips(model: Model) -> tuple[Tip, ...]:
    bounded = [axis for axis in model.space if not axis.periodic]
    found = [_tip(model, field, axis, side) for field, axis, side in product(model.fields, bounded, SIDES)]
    return tuple(tip for tip in found if tip)


def tips_on_grid(model: Model, method: Method) -> tuple[Tip, ...]:
    """The half cell loses a little accuracy, but lets an end be moved at run time, and keeps the rows tridiagonal."""
    has_half_cells = method.order == 2 and method.boundary == "ghost"
    tips = []
    for tip in find_tips(model):
        if tip.power is None and not has_half_cells:
            raise InputError(
                f"The equation at {tip.label} depends on a power that is a parameter, which only order=2 with "
                "boundary='ghost' allows for. Use those, or write the power as a number."
            )
        is_called_for = tip.axis.at(tip.side) != tip.place or method.solver == "tdma"
        is_possible = has_half_cells and tip.is_replaceable and _is_in_flux_form(model, tip)
        tips.append(replace(tip, conditions=(), power=None) if is_called_for and is_possible else tip)
    return tuple(tips)


def with_balances(model: Model) -> Model:
    """The model with each zero slope at a smooth tip replaced by what the equation says there."""
    replaced = {}
    for tip in find_tips(model):
        if tip.is_replaceable:
            (given,) = tip.conditions
            at_tip = sp.Eq(tip.axis.at(tip.side), tip.place)  # an end that is a parameter can be moved away
            either = sp.Piecewise((tip.as_condition(model).residual, at_tip), (given.residual, True))
            replaced[given] = Condition(either, sp.S.Zero, tip.axis)
    return replace(model, conditions=tuple(replaced.get(c, c) for c in model.conditions)) if replaced else model


def limit_at_tip(model: Model, tip: Tip, equation: Equation) -> Limit | None:
    """None where the equation serves as it stands. At a corner, `equation` is its limit along the other axis."""
    if not tip.is_smooth:
        if _is_in_flux_form(model, tip):
            return None
        name = tip.field.name
        raise InputError(
            f"The bounded solution need not be smooth at {tip.label}, so the equation has no limit there. Write it in "
            f"flux form, as in (k {name}')' = f with f finite at that end; or move that end slightly inward."
        )
    if not is_singular(model, opened(equation.residual), tip.axis.variable, tip.place):
        return None
    _, balance = balance_at(replace(model, conditions=()), equation, tip.axis, tip.side, tip.place)
    return Limit(tip.axis, tip.side, equation, Equation(balance, sp.S.Zero))


def _is_in_flux_form(model: Model, tip: Tip) -> bool:
    """Whether the fluxes into the last half cell give a row, which needs no Taylor series of the solution."""
    x, residual = tip.axis.variable, without_impulses(tip.equation.residual)
    slopes = partials(residual, model.fields)
    weights = {term: weight for term, weight in slopes.items() if derivative_order(term, tip.field, x) >= 2}
    return not at_end(model, residual, x, tip.place).has(*NOT_FINITE) and all(
        term.expr != tip.field and term.variables == (x,) and at_end(model, weight, x, tip.place) != 0
        for term, weight in weights.items()
    )


def _tip(model: Model, field: sp.Expr, axis: Axis, side: Side) -> Tip | None:
    x = axis.variable
    here = [c for c in model.conditions if c.axis == axis and c.sides == (side,)]
    orders = {c: order for c in here if (order := derivative_order(sp.Tuple(*c.terms(side)), field, x)) > 0}
    if not orders:
        return None
    own = model.equations[model.fields.index(field)]
    # A wave's highest derivative stands in the equation of its velocity.
    equation = max([own, *model.equations], key=lambda e: derivative_order(e.residual, field, x)) if model.time else own
    if has_open_balance(model, equation, axis, side):
        return Tip(field, equation, axis, side, axis.at(side), (), equation.residual, None)
    place = _repelling_place(model, field, equation, axis, side)
    if place is None:
        return None
    free_power, balance = balance_at(replace(model, conditions=()), equation, axis, side, place)
    given_power, given = balance_at(model, equation, axis, side, place)
    settled = derivative_order(balance, field, x)
    if not free_power.is_finite or not given_power.is_finite or given == 0:
        return None
    conditions = tuple(c for c, order in orders.items() if order >= settled)
    if settled in orders.values() and given_power == free_power:
        tip = Tip(field, equation, axis, side, place, conditions, balance, sp.S.Zero)
        is_contradiction = given_power < 0 or not terms_of(given, model.fields)
        return None if tip.is_overruled and is_contradiction else tip
    if derivative_order(equation.residual, field, x) != 2 or not conditions:
        return None
    drift = partials(_smooth_part(equation), model.fields)[field.diff(x)]
    power = given_power - power_at(model, drift, x, side, place)[0]
    # At 1 and above the slope is truly zero, as on an axis. At -1 and below the value is, and the usual limit says so.
    return Tip(field, equation, axis, side, place, conditions, balance, power) if 0 < abs(power) < 1 else None


def _repelling_place(model: Model, field: sp.Expr, equation: Equation, axis: Axis, side: Side) -> sp.Expr | None:
    """The end, or its default, if a u'' + b u' has a solution of infinite slope there: b/a has a positive pole."""
    x, end = axis.variable, axis.at(side)
    order = derivative_order(equation.residual, field, x)
    if order < 2:
        return None
    slopes = partials(_smooth_part(equation), model.fields)
    leading, drift = slopes.get(field.diff(x, order)), slopes.get(field.diff(x, order - 1))
    if leading is None or drift is None:
        return None
    for place in dict.fromkeys([end, end.xreplace(model.defaults)]):
        if at_end(model, leading, x, place) == 0 or at_end(model, drift, x, place).has(*NOT_FINITE):
            (above, push), (below, weight) = (power_at(model, part, x, side, place) for part in (drift, leading))
            inward = (push / weight if side == "start" else -push / weight).xreplace(model.defaults)
            if above.is_finite and below.is_finite and above <= below - 1 and not inward.is_nonpositive:
                return place
    return None


def _smooth_part(equation: Equation) -> sp.Expr:
    return without_impulses(opened(equation.residual))


def _is_zero_derivative(condition: Condition, side: Side) -> bool:
    terms = condition.terms(side)
    return len(terms) == 1 and condition.residual.xreplace({AT[side](terms[0]): sp.S.Zero}) == 0
