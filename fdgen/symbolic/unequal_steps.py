"""Difference weights on offsets that hold symbols, such as the arms -α and β beside a curved edge."""

import re
from collections.abc import Sequence
from math import factorial

import sympy as sp

from fdgen.errors import InputError
from fdgen.problem.text.reading import read_expression, reading

MAX_SYMBOLIC_POINTS = 7
_MOST_OPERATIONS = 12  # in one offset
_LENGTH = re.compile(r"(h|dx|Deltax|Δx)(_\w+|\d*|[A-Z])")


def read_symbolic_offsets(offsets: Sequence[object]) -> tuple[sp.Expr, ...]:
    """Each name stands for a positive number."""
    if len(offsets) > MAX_SYMBOLIC_POINTS:
        raise InputError(f"A stencil with symbols in its offsets has at most {MAX_SYMBOLIC_POINTS} points.")
    with reading("the offsets"):
        points = [read_expression(offset) for offset in offsets]
    points = [point.xreplace({s: sp.Symbol(s.name, positive=True) for s in point.free_symbols}) for point in points]
    for point in points:
        is_simple = point.is_polynomial() and (point.is_number or sp.total_degree(point) <= 2)
        if not (point.is_real and is_simple and sp.count_ops(point) <= _MOST_OPERATIONS):
            raise InputError(f"offsets must be real numbers, or short sums and products of names, not {point}.")
        if taken := {symbol.name for symbol in point.free_symbols} & {"x", "f"}:
            raise InputError(f"An offset cannot be called {min(taken)}, which the formula itself uses.")
    return tuple(map(sp.expand, points))


def are_lengths(offsets: Sequence[sp.Expr]) -> bool:
    """Whether they are distances, as -h1 and h2 are, and not multiples of the step."""
    terms = [term for offset in offsets if offset != 0 for term in sp.Add.make_args(offset)]
    holds = [any(_LENGTH.fullmatch(symbol.name) for symbol in term.free_symbols) for term in terms]
    if any(holds) and not all(holds):
        raise InputError("The offsets mix distances, such as h, with multiples of the step. Write them all one way.")
    return any(holds)


def symbolic_weights(derivative: int, offsets: Sequence[sp.Expr]) -> tuple[sp.Expr, ...]:
    """That derivative, at 0, of each Lagrange polynomial through the offsets."""
    found = []
    for own in offsets:
        others = [other for other in offsets if other != own]
        above = _factors(factorial(derivative) * _with_roots(others).nth(derivative))
        below = [factor for other in others for factor in _factors(own - other)]
        found.append(sp.Mul(*above, *(1 / factor for factor in below)))
    return tuple(found)


def symbolic_moment(derivative: int, offsets: Sequence[sp.Expr]) -> tuple[int, sp.Expr]:
    """The first power that the weights get wrong, and its coefficient in the error.

    The formula takes a power of x for the polynomial through its values, which is a remainder on division.
    """
    vanishing = _with_roots(offsets)
    for power in range(len(offsets), 2 * len(offsets) + 1):
        if moment := sp.Poly(vanishing.gen**power, vanishing.gen).rem(vanishing).nth(derivative):
            break
    # Left apart, since SymPy would multiply the number into the sum.
    return power, sp.Mul(*_factors(moment * factorial(derivative) / factorial(power)), evaluate=False)


def _factors(total: sp.Expr) -> tuple[sp.Expr, ...]:
    """Its number and sign, and the rest. Factoring in full takes minutes when there are many names."""
    number, rest = sp.expand(total).as_content_primitive()
    return (-number, sp.factor_terms(-rest)) if rest.could_extract_minus_sign() else (number, sp.factor_terms(rest))


def _with_roots(roots: Sequence[sp.Expr]) -> sp.Poly:
    x = sp.Dummy()
    return sp.Poly(sp.Mul(*(x - root for root in roots)), x)
