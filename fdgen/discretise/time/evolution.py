"""What the schemes that difference space and time together start from: u_t = F, with F still in derivatives."""

from collections.abc import Callable

import sympy as sp

from fdgen.discretise.method import time_order
from fdgen.discretise.space.space import Space
from fdgen.errors import InputError
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, partials, solve_linear, terms_of

ExactRates = dict[sp.Expr, sp.Expr]  # for each field, what its time derivative equals


def is_first_order(model: Model) -> bool:
    return model.time is not None and all(time_order(model, field) <= 1 for field in model.fields)


def order_in_space(model: Model) -> int:
    return max(order for axis in model.space for order in (0, *model.highest_orders[axis.variable].values()))


def needing_first_order(
    title: str, other: Callable[[Model], str | None] = lambda _: None
) -> Callable[[Model], str | None]:
    """The `refusal` of a scheme for u_t = F. `other` may give a further reason."""

    def refusal(model: Model) -> str | None:
        assert model.time
        if is_first_order(model):
            reason = other(model)
        else:
            reason = (
                f"it is for equations of first order in {model.time.name}. Leave out time, "
                "or state a first-order system, as u_t = c v_x and v_t = c u_x for a wave."
            )
        return reason and f"{title} does not apply: {reason}"

    return refusal


def exact_rates(space: Space) -> ExactRates:
    assert space.model.time
    t, fields, rates = space.model.time.variable, space.model.fields, {}
    for field, equation in space.equations.items():
        rate = solve_linear(equation.residual, field.diff(t))
        if rate is None or any(t in d.variables and holds(d, fields) for d in rate.atoms(sp.Derivative)):
            raise InputError(
                f"This scheme needs {write(equation.as_sympy())} solved for {write(field.diff(t))}, with no other "
                "time derivative left in it. Try time='crank-nicolson'."
            )
        rates[field] = rate
    return rates


def change_in_time(space: Space, expr: sp.Expr, rates: ExactRates) -> sp.Expr:
    """The time derivative of `expr` through the fields, with each u_t replaced by its rate. Fluxes stay fluxes."""
    parts = []
    for term, slope in partials(expr, space.model.fields).items():
        if isinstance(term, sp.Derivative):
            inner = _terms(space, change_in_time(space, term.expr, rates))
            parts += [slope * _derivative(flux, term) for flux in inner]
        else:
            parts += [slope * part for part in _terms(space, rates[term])]
    return sp.Add(*parts)


def _terms(space: Space, expr: sp.Expr) -> list[sp.Expr]:
    """Split until each term has one derivative at most, since that decides where a flux is sampled."""
    for factor in sp.Mul.make_args(expr):
        if factor.is_Add and any(term.is_Derivative for term in terms_of(factor, space.model.fields)):
            return [part for term in factor.args for part in _terms(space, expr / factor * term)]
    return [expr]


def _derivative(flux: sp.Expr, like: sp.Derivative) -> sp.Expr:
    constant, varying = flux.as_independent(*like.variables, as_Add=False)
    return sp.S.Zero if varying == 1 else constant * sp.Derivative(varying, *like.variable_count)


def at_node(space: Space, field: sp.Expr, expr: sp.Expr) -> sp.Expr:
    """In the usual differences about the generic node."""
    return space.differencers[field].at(expr, space.grid.generic)


def with_later_data(space: Space, expr: sp.Expr) -> sp.Expr:
    """With the time itself one step on, and the node values where they are."""
    time = space.grid.time
    assert time
    return expr.xreplace({time.coordinate[time.index]: time.coordinate[time.index + 1]})
