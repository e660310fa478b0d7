"""Marking a line of working against the printout's own: a Taylor series, a quotient, a named coefficient and so on.

Each name, derivative and node value is taken as a symbol of its own, so the two agree if their sides are equal
whatever those stand for.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from random import Random

import sympy as sp

from fdgen.errors import InputError
from fdgen.explain.document.document import Block, Display, Section
from fdgen.explain.document.formats import Text
from fdgen.marking.rounding import Decimals, as_typed, value_and_slack, with_decimals_named
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import Model
from fdgen.problem.text.names import canonical
from fdgen.problem.text.node_values import LETTER
from fdgen.problem.text.reading import read_expression
from fdgen.problem.text.scope import CONSTANTS, FUNCTIONS

_SIGN = re.compile(r"(<=|>=|[=≈≤≥<>∝→])")
_SAME_SIGN = {"≈": "=", "<=": "≤", ">=": "≥"}
_NAME = rf"(?!(?<=[\d.])[eE][-+]?\d){LETTER}(?:{LETTER}|[\d_])*['′″]*"
_ATOM = re.compile(rf"(?P<name>{_NAME})(?:\[[^][]*\]|\((?:[^()]|\([^()]*\))*\))?")
_ELLIPSIS = re.compile(r"\+\s*(?:…|\.\.\.|⋯)")
_MOST_SHOWN = 3
_POINTS = 3
_EXACT = 1e-10


@dataclass(frozen=True)
class PrintedLine:
    section: str
    label: str
    text: str
    is_alone: bool  # whether it is the only line of its display


def printed_lines(blocks: Iterable[Block], model: Model, section: str = "") -> Iterator[PrintedLine]:
    """The displayed formulas. One within a sentence is left out, since it may hold only as the sentence says."""
    spell = Text(model)
    for block in blocks:
        if isinstance(block, Section):
            yield from printed_lines(block.blocks, model, block.title)
        elif isinstance(block, Display):
            for line in block.lines:
                label, text = spell.phrase(line.label).strip(), spell.formula(line.formula).strip()
                yield PrintedLine(section, label, text, len(block.lines) == 1)


@dataclass(frozen=True)
class _Statement:
    signs: list[str]
    sides: list[sp.Expr]
    decimals: Decimals

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set(sp.Tuple(*self.sides).free_symbols) - self.decimals.keys()


@dataclass(frozen=True)
class Printout:
    """`meanings` holds abbreviations; `respelt` puts a person's spelling of node values into the printout's."""

    lines: list[PrintedLine]
    meanings: Mapping[str, sp.Expr]
    respelt: Callable[[str], str]

    def mark(self, label: str, text: str) -> Verdict | None:
        """None if no printed line is about the same thing. A labelled line holds only under its label."""
        lines = [line for line in self.lines if _squeezed(line.label) == _squeezed(label)]
        # One of several conditions is not enough for stability.
        lines = [line for line in lines if line.is_alone or not re.search("[≤<]", line.text)]
        if same := next((line for line in lines if _squeezed(line.text) == _squeezed(text)), None):
            return _right(same)
        if not (typed := self._read(text)):
            return None
        read = [(line, right) for line in lines if (right := self._read(line.text))]
        alike = [
            (line, right) for line, right in read if right.signs[0] == typed.signs[0] and _agrees(typed, right, 0, 0)
        ]
        if same := next((line for line, right in alike if _follows(typed, right)), None):
            return _right(same)
        # A name that the printout lacks may be right in a way that cannot be seen here.
        if not alike or typed.symbols.difference(self._meant, *(right.symbols for _, right in read)):
            return None
        shown = "".join(f"\n    {line.text}" for line, _ in alike[:_MOST_SHOWN])
        return Verdict(False, f'This is not what the derivation gives. Under "{alike[0][0].section}" it has{shown}')

    @property
    def _meant(self) -> set[sp.Symbol]:
        return set(sp.Tuple(*self.meanings.values()).free_symbols)

    def _read(self, text: str) -> _Statement | None:
        symbols: dict[str, sp.Expr] = {}

        def named(match: re.Match[str]) -> str:
            if canonical(match["name"]) in (*FUNCTIONS, *CONSTANTS):
                return match["name"] + _ATOM.sub(named, match[0][match.end("name") - match.start() :])
            key = canonical(_squeezed(match[0]))
            symbols[name := f"atom{len(symbols)}"] = self.meanings.get(key, sp.Symbol(key))
            return f"({name})"

        with suppress(InputError):
            plain = _ELLIPSIS.sub("", text)
            is_by_hand = re.search(r"_[{(]|[₀-₉ᵢⱼ]|_[ijN\d]\b", plain)
            marked, decimals = with_decimals_named(_ATOM.sub(named, self.respelt(plain) if is_by_hand else plain))
            parts = _SIGN.split(str(marked))
            names = symbols | {symbol.name: symbol for symbol in decimals}
            sides = [read_expression(part, extra=names) for part in parts[::2]]
            return (
                _Statement([_SAME_SIGN.get(sign, sign) for sign in parts[1::2]], sides, decimals) if parts[1:] else None
            )
        return None


def _follows(typed: _Statement, right: _Statement) -> bool:
    """Whether each later side that is typed is one of the printed ones. A chain of equals signs may be shortened."""
    if {*typed.signs, *right.signs} == {"="}:
        later = range(1, len(right.sides))
        return all(any(_agrees(typed, right, k, other) for other in later) for k in range(1, len(typed.sides)))
    return typed.signs == right.signs and all(_agrees(typed, right, k, k) for k in range(len(typed.sides)))


def _agrees(typed: _Statement, right: _Statement, side: int, other: int) -> bool:
    """Rounding excuses only a plain number, for in arithmetic the errors of several could hide a slip."""
    theirs, ours = typed.sides[side], as_typed(right.sides[other], right.decimals)
    if not (ours.is_number and len(theirs.free_symbols) == 1):
        theirs = as_typed(theirs, typed.decimals)
    symbols = (theirs.free_symbols | ours.free_symbols) - typed.decimals.keys()
    for k in range(_POINTS):
        point = {symbol: sp.Float(Random(f"{symbol} {k}").uniform(0.5, 1.5), 30) for symbol in symbols}
        (value, slack), (wanted, _) = (value_and_slack(e.xreplace(point), typed.decimals) for e in (theirs, ours))
        if not abs(value - wanted) <= slack + _EXACT * abs(wanted):
            return False
    return True


def _right(line: PrintedLine) -> Verdict:
    return Verdict(True, f'Right: the derivation has this line, under "{line.section}".')


def _squeezed(text: str) -> str:
    return re.sub(r"\s+", "", text)
