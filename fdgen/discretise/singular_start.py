"""The slopes of a first-order system at a start where they are 0/0, such as the centre of a sphere."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.first_order import FirstOrder
from fdgen.errors import InputError
from fdgen.problem.model import Side
from fdgen.problem.writing import write

_INFINITE = (sp.zoo, sp.nan, sp.oo, -sp.oo)
_WORST_POLE = 4


@dataclass(frozen=True)
class SingularStart:
    """At `position` the slopes are these limits, written in the states."""

    position: sp.Expr
    slopes: tuple[sp.Expr, ...]


def singular_start(system: FirstOrder, known: Mapping[sp.Symbol, sp.Expr]) -> SingularStart | None:
    """Each singular slope is a limit that holds the slopes themselves, so the limits are solved for together."""
    axis, x = system.axis, system.axis.variable
    if any(_is_singular(system, slope, "end") for slope in system.slopes):
        raise InputError(
            f"The equation is singular at {axis.name} = {write(axis.end)}, and a shot cannot land there. "
            "Use finite differences, or measure the distance from that end, so that shots leave from it."
        )
    rates = {state: sp.Dummy() for state in system.states if _is_singular(system, state.slope, "start")}
    if not rates:
        return None
    position = axis.start.subs(system.model.defaults)
    near = _taylor_series(system, known, position, {state.symbol: rate for state, rate in rates.items()})
    limits = [_limit(state.slope.xreplace(near), x, position) - rate for state, rate in rates.items()]
    found = [] if sp.Tuple(*limits).has(*_INFINITE) else sp.solve(limits, list(rates.values()), dict=True)
    if len(found) != 1 or len(found[0]) != len(rates) or sp.Tuple(*found[0].values()).atoms(sp.Dummy):
        raise InputError(
            f"The equation is singular at {axis.name} = {write(position)}, and the conditions there do not give "
            "its slopes a limit to shoot from. Use finite differences, or move that end slightly inward."
        )
    states = {state.start: state.symbol for state in system.states}
    slopes = [found[0][rates[s]] if s in rates else s.slope.subs(x, position) for s in system.states]
    return SingularStart(position, tuple(slope.xreplace(states) for slope in slopes))


def _is_singular(system: FirstOrder, slope: sp.Expr, side: Side) -> bool:
    return bool(slope.subs(system.axis.variable, system.axis.at(side).subs(system.model.defaults)).has(*_INFINITE))


def _taylor_series(
    system: FirstOrder, known: Mapping[sp.Symbol, sp.Expr], position: sp.Expr, rates: Mapping[sp.Symbol, sp.Dummy]
) -> dict[sp.Symbol, sp.Expr]:
    """Three terms of each state. `rates` stand for the singular slopes; what cannot be told yet is another Dummy."""
    x = system.axis.variable
    values = {state.symbol: known.get(state.start, state.start) for state in system.states}
    first = {s.symbol: rates.get(s.symbol) or s.slope.subs(x, position).xreplace(values) for s in system.states}
    lines = {symbol: value + first[symbol] * (x - position) for symbol, value in values.items()}
    second = {
        state.symbol: sp.Dummy() if state.symbol in rates else state.slope.xreplace(lines).diff(x).subs(x, position)
        for state in system.states
    }
    return {symbol: line + second[symbol] * (x - position) ** 2 / 2 for symbol, line in lines.items()}


def _limit(expr: sp.Expr, x: sp.Symbol, position: sp.Expr) -> sp.Expr:
    """l'Hôpital's rule; NaN if there is no finite limit."""
    expr = expr.replace(sp.cot, lambda a: sp.cos(a) / sp.sin(a)).replace(sp.tan, lambda a: sp.sin(a) / sp.cos(a))
    above, below = sp.together(expr).as_numer_denom()
    for _ in range(_WORST_POLE + 1):
        top, bottom = sp.expand(above.subs(x, position)), sp.expand(below.subs(x, position))
        if bottom != 0:
            return sp.nan if bottom.has(*_INFINITE) else top / bottom
        if top != 0:
            break
        above, below = above.diff(x), below.diff(x)
    return sp.nan
