"""Taylor's series in time to Δt², with the time derivatives taken from the equation."""

from collections.abc import Callable

import sympy as sp

from fdgen.discretise.rows import Stage
from fdgen.discretise.space.formula import closed_stage
from fdgen.discretise.space.one_sided import differenced_with
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.evolution import (
    change_in_time,
    exact_rates,
    needing_first_order,
    order_in_space,
    with_later_data,
)
from fdgen.discretise.time.scheme import Idea, Rates, TimeScheme
from fdgen.problem.model import Equation, Model
from fdgen.symbolic.algebra import times

# A field, its u_t and its u_tt, to those two in differences.
Differences = Callable[[sp.Expr, sp.Expr, sp.Expr], tuple[sp.Expr, sp.Expr]]


def taylor_formulas(space: Space, differences: Differences) -> dict[sp.Expr, Equation]:
    """Data that vary in time have their share of u_tt taken by a forward difference, so they need not be smooth."""
    grid, rates, formulas = space.grid, exact_rates(space), {}
    assert grid.time
    dt = grid.time.step
    for field, rate in rates.items():
        first, second = differences(field, rate, change_in_time(space, rate, rates))
        u = grid.node(field.name, grid.generic)
        mean = (first + with_later_data(space, first)) / 2
        formulas[field] = Equation((grid.later(u, 1) - u) / dt, mean + times(second, dt / 2))
    return formulas


def taylor_ideas(space: Space) -> tuple[Idea, ...]:
    grid, rates = space.grid, exact_rates(space)
    assert grid.time
    t, dt = grid.time.variable, grid.time.step
    series, derivatives = [], []
    for field, rate in rates.items():
        u, first, second = (grid.node(grid.rate_name(field.name, k), grid.generic) for k in range(3))
        series.append(Equation(grid.later(u, 1), u + dt * first + dt**2 / 2 * second))
        derivatives += [Equation(field.diff(t), rate), Equation(field.diff(t, 2), change_in_time(space, rate, rates))]
    words = "The equation gives the first time derivative. Differentiate it, and use it again, for the second"
    constant = dict.fromkeys(rates, sp.Dummy())
    if any(rate.xreplace(constant).has(t) for rate in rates.values()):
        words += (
            f". The data's own change with {t} is left out here, and is taken in by averaging the first derivative "
            "over the old and the new time"
        )
    return (
        Idea("Start from Taylor's series in time, as far as the square of the step:", tuple(series)),
        Idea(f"{words}:", tuple(derivatives)),
    )


def beyond_first_derivatives(model: Model) -> str | None:
    if (order := order_in_space(model)) <= 1:
        return None
    return (
        f"it is for first derivatives in space. This equation has one of order {order}, so its second time derivative "
        f"would hold one of order {2 * order}. Try time='maccormack' or 'crank-nicolson'."
    )


def _stages(space: Space, _rates: Rates) -> tuple[Stage]:
    def central(_field: sp.Expr, first: sp.Expr, second: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return differenced_with(space, first, {}), differenced_with(space, second, {})

    return (closed_stage(space, taylor_formulas(space, central)),)


LAX_WENDROFF = TimeScheme(
    name="lax-wendroff",
    refusal=needing_first_order("Lax–Wendroff", beyond_first_derivatives),
    stages=_stages,
    is_formula=True,
    advection="central",
    order=2,
    title="Lax-Wendroff",
    heading="The Lax–Wendroff scheme",
    ideas=taylor_ideas,
    opening="Put these into the series, with central differences on the level {old},",
)
