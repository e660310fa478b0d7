"""The decimals of an answer, which may have been rounded, and whether rounding accounts for a miss."""

import re
from collections.abc import Mapping
from decimal import Decimal

import sympy as sp

from fdgen.problem.text.arithmetic import decimal

_COARSEST = 0.05  # of its value: the most that rounding may excuse, or 0.1 and 0.3 could stand in almost any ratio
_DECIMAL = re.compile(r"(?<![\w.^])(?<!\*\*)(?>(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE]-\d+)(?!j)")

Decimals = Mapping[sp.Symbol, str]  # the numeral that each symbol stands for


def half_unit(numeral: str) -> float:
    """The most that rounding to these digits can have changed a number."""
    return 0.5 * 10.0 ** int(Decimal(numeral).as_tuple().exponent)


def leeway(numeral: str) -> float:
    """How far from a numeral the number that it stands for is allowed to be."""
    return min(half_unit(numeral), _COARSEST * float(numeral))


def with_decimals_named(given: object) -> tuple[object, dict[sp.Symbol, str]]:
    decimals: dict[sp.Symbol, str] = {}

    def named(numeral: str) -> sp.Symbol:
        decimals[symbol := sp.Dummy(f"typed_decimal_{len(decimals)}", positive=True)] = numeral
        return symbol

    if isinstance(given, sp.Basic):
        floats = sp.ordered(given.atoms(sp.Float) - {power.exp for power in given.atoms(sp.Pow)})
        signed = {f: sp.sign(f) * named(repr(abs(float(f)))) for f in floats}
        return given.xreplace({node: node for node in given.atoms(sp.Indexed)} | signed), decimals
    return _DECIMAL.sub(lambda match: f"({named(match[0]).name})", str(given)), decimals


def as_typed(expr: sp.Expr, decimals: Decimals) -> sp.Expr:
    return expr.xreplace({symbol: decimal(text) for symbol, text in decimals.items()})


def value_and_slack(expr: sp.Expr, decimals: Decimals) -> tuple[complex, float]:
    """The value of an expression that holds only numbers and decimals, and how far rounding can have moved it."""
    value, slack = _number(as_typed(expr, decimals)), 0.0
    for symbol in expr.free_symbols & decimals.keys():
        moved = decimal(decimals[symbol]) + leeway(decimals[symbol])
        slack += abs(_number(as_typed(expr.xreplace({symbol: moved}), decimals)) - value)
    return value, slack


def _number(expr: sp.Expr) -> complex:
    try:
        return complex(expr)
    except (TypeError, OverflowError):
        return complex("nan")  # which equals nothing
