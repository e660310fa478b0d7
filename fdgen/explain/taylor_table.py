"""The working behind a difference formula: Taylor's series, and the method of undetermined coefficients."""

from math import factorial
from typing import Any

import sympy as sp

from fdgen.explain.document.document import Block, Section, display, formula, line, listed, paragraph, section
from fdgen.symbolic.stencil import Stencil, derivative_of_f

_MOST_WORKED = 9  # points; a wider stencil's series are not written out
_F = sp.Symbol("f")
_LETTERS = "abcdegpqrstuvwyzABCDEFGHJKLM"  # for the weights


def stencil_sections(stencil: Stencil) -> list[Section]:
    if len(stencil.offsets) > _MOST_WORKED:
        words = f"The weights come from Taylor's series, whose working is written out for up to {_MOST_WORKED} points."
        return [section("The formula", paragraph(words), *_result(stencil))]
    taken = {symbol.name for offset in stencil.offsets for symbol in offset.free_symbols}
    names = [sp.Symbol(letter) for letter in _LETTERS if letter not in taken][: len(stencil.offsets)]
    return [
        section("Taylor's series", *_series(stencil)),
        section("The weights", *_conditions(stencil, names)),
        section("The formula and its error", *_first_term_left(stencil), *_result(stencil)),
    ]


def _error_power(stencil: Stencil) -> int:
    return stencil.derivative + int(stencil.order) if stencil.error != 0 else len(stencil.offsets)


def _added(terms: list[Any]) -> list[Any]:
    """In the order given, which SymPy would not keep."""
    return [part for term in terms if term != 0 for part in ("+", term)][1:] or [0]


def _series(stencil: Stencil) -> list[Block]:
    lines = []
    for offset, value in zip(stencil.offsets, stencil.values, strict=True):
        distance = sp.factor(offset) * stencil.step
        terms = [distance**k / factorial(k) * _named(k) for k in range(_error_power(stencil) + 1)]
        lines.append(line(value, "=", *_added(terms), *(["+", "…"] if offset != 0 else [])))
    return [
        paragraph("Expand each value about the node, where ", _F, " and its derivatives are taken:"),
        display(*lines),
    ]


def _conditions(stencil: Stencil, names: list[sp.Symbol]) -> list[Block]:
    divisor = stencil.step**stencil.derivative
    terms = [part for name, value in zip(names, stencil.values, strict=True) for part in ("+", name, " ", value)][1:]
    trial = terms if divisor == 1 else ["(", *terms, ")", "/", divisor]
    lines = []
    for k in range(len(names)):
        pairs = zip(names, stencil.offsets, strict=True)
        weighted = [name * sp.factor(offset) ** k / factorial(k) for name, offset in pairs]
        lines.append(line(*_added(weighted), "=", int(k == stencil.derivative), label=(_named(k), ":")))
    return [
        paragraph("Look for weights ", *listed(names), " such that"),
        display(line(_named(stencil.derivative), "≈", *trial)),
        paragraph(
            "Put in the series, and collect each derivative. The coefficient of ",
            _named(stencil.derivative),
            " must be 1, and as many others must vanish as the weights allow:",
        ),
        display(*lines),
        paragraph("The solution of these equations is"),
        display(*(line(name, "=", weight) for name, weight in zip(names, stencil.weights, strict=True))),
    ]


def _named(order: int) -> sp.Expr:
    return derivative_of_f(order) if order else _F


def _first_term_left(stencil: Stencil) -> list[Block]:
    if stencil.error == 0:
        return [paragraph("No term is left, so the formula is exact.")]
    power, lines = _error_power(stencil), []
    for k in range(len(stencil.offsets), power + 1):
        terms = [
            weight * sp.factor(offset) ** k for weight, offset in zip(stencil.weights, stencil.offsets, strict=True)
        ]
        total = stencil.error / (stencil.step ** (k - stencil.derivative) * _named(k)) if k == power else 0
        lines.append(line("(", *_added(terms), ")", "/", factorial(k), "=", total, label=(_named(k), ":")))
    words = "With these weights, go on collecting derivatives until a coefficient does not vanish:"
    return [paragraph(words), display(*lines)]


def _result(stencil: Stencil) -> list[Block]:
    wanted = _named(stencil.derivative)
    if stencil.error == 0:
        return [display(line(wanted, "=", stencil.quotient))]
    blocks: list[Block] = [
        display(line(wanted, "≈", stencil.quotient)),
        paragraph(f"The formula has order {stencil.order}. Its leading error, the quotient minus the derivative, is"),
        display(stencil.error),
    ]
    if factors := [factor for factor in sp.Mul.make_args(stencil.error) if factor.is_Add and factor.is_zero is None]:
        zeros = listed((formula(base, "=", 0) for base in factors), " or ")
        blocks.append(paragraph("Where ", *zeros, ", that term vanishes and the order is higher."))
    return blocks
