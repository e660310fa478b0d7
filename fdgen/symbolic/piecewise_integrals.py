"""Integrals over a cell of data that jump inside it."""

from itertools import pairwise, product, starmap

import sympy as sp

from fdgen.symbolic.roughness import STEPS, switches_along
from fdgen.symbolic.switches import zeros

_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))  # share of the cell, and weight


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
    tests = [test for test in body.atoms(sp.Rel, *STEPS) if test.free_symbols == {x}]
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
