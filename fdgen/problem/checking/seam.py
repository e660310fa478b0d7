"""The seam of a periodic axis carries the fluxes across. That makes the slopes equal only if their coefficients are."""

from collections.abc import Collection, Iterable, Iterator

import sympy as sp

from fdgen.problem.model import SIDES, Axis, Equation

SEAM_ROUNDING = 1e-12  # as in cos(x) at an end that is given as the float nearest to 2 pi


def unequal_coefficients(equations: Iterable[Equation], fields: Collection[sp.Expr], axis: Axis) -> list[sp.Expr]:
    """The coefficients in fluxes that differ between the ends, or may do so for some values."""
    found = []
    for coefficient in _flux_coefficients(equations, fields, axis.variable):
        start, end = (coefficient.subs(axis.variable, axis.at(side)) for side in SIDES)
        if not _is_nothing(end - start, typical_size(coefficient, axis)):
            found.append(coefficient)
    return list(dict.fromkeys(found))


def _is_nothing(jump: sp.Expr, size: sp.Expr) -> bool:
    """Whether a jump is only rounding beside `size`. Symbols in it take a few unrelated values."""
    if jump == 0:
        return True
    symbols = list(sp.ordered(jump.free_symbols | size.free_symbols))
    trials = [{symbol: sp.sqrt(k + shift) / 3 for k, symbol in enumerate(symbols)} for shift in (2, 13)]
    excesses = [(abs(jump) - SEAM_ROUNDING * size).subs(trial).evalf() for trial in trials]
    return all(excess.is_comparable and excess <= 0 for excess in excesses)


def typical_size(coefficient: sp.Expr, axis: Axis) -> sp.Expr:
    """Taken at the start, and at an irrational fraction of the way along, where a periodic function has no zero."""
    places = (axis.start, axis.start + (axis.end - axis.start) / sp.sqrt(7))
    return sp.Add(*(abs(coefficient.subs(axis.variable, place)) for place in places))


def _flux_coefficients(equations: Iterable[Equation], fields: Collection[sp.Expr], x: sp.Symbol) -> Iterator[sp.Expr]:
    terms = sp.Tuple(*(equation.residual for equation in equations)).atoms(sp.Derivative)
    for term in sp.ordered(terms):
        if term.expr not in fields and term.has(*fields):
            for order in range(term.variables.count(x)):
                flux = term.expr.diff(x, order).doit().replace(sp.DiracDelta, lambda *_: sp.S.Zero)
                yield from _known_parts(flux, fields, x)


def _known_parts(expr: sp.Basic, fields: Collection[sp.Expr], x: sp.Symbol) -> Iterator[sp.Expr]:
    """The largest parts that vary along the axis and hold no field."""
    if not expr.has(x) or expr in fields or (isinstance(expr, sp.Derivative) and expr.expr in fields):
        return
    if not expr.has(*fields):
        yield expr
    elif isinstance(expr, sp.Piecewise):
        for piece, test in expr.args:
            yield from _known_parts(piece, fields, x)
            yield from _known_parts(test if test.has(*fields) else sp.Piecewise((1, test), (0, True)), fields, x)
    else:
        known, rest = sp.sift(expr.args, lambda part: not part.has(*fields), binary=True)
        for part in [expr.func(*known), *rest] if expr.is_Add or expr.is_Mul else expr.args:
            yield from _known_parts(part, fields, x)
