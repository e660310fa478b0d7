"""Turns the parts of a document into boxes: breaks long formulas, and lines up columns of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdgen.explain.document.document import Formula, Phrase
from fdgen.problem.model import Model
from fdgen.problem.typeset.boxes import (
    Box,
    Digits,
    Fenced,
    Fraction,
    HBox,
    Mark,
    Scripts,
    Typeset,
    Words,
    enclosed,
    hbox,
)
from fdgen.problem.typeset.writing import Writable, lay_out

_RELATIONS = tuple(f" {sign} " for sign in "=≈≤≥<>⇒→")
_BREAKS = (*_RELATIONS, " + ", " - ")


@dataclass(frozen=True)
class Blank(Box):
    """The room that some digits would take."""

    digits: str

    def text(self) -> str:
        return " " * len(self.digits)

    def latex(self) -> str:
        return rf"\phantom{{{self.digits}}}"

    def mathml(self) -> str:
        return f"<mphantom><mn>{self.digits}</mn></mphantom>"


def pieces(phrase: Phrase, model: Model | None) -> list[str | Box]:
    parts = phrase if isinstance(phrase, tuple) else (phrase,)
    return [part if isinstance(part, str) else box(part, model) for part in parts]


def box(formula: Formula | Writable, model: Model | None) -> Box:
    if not isinstance(formula, Formula):
        return lay_out(formula.item() if isinstance(formula, np.generic | np.ndarray) else formula, model)
    parts = [_sign_or_words(part) if isinstance(part, str) else box(part, model) for part in formula.parts]
    for k in range(len(parts) - 1, 0, -1):
        following = parts[k]
        if parts[k - 1] == Mark(" + ") and isinstance(following, HBox) and following.parts[0] == Mark("-"):
            parts[k - 1 : k + 1] = Mark(" - "), *following.parts[1:]
    return hbox(*parts)


def _sign_or_words(text: str) -> Box:
    sign = text.strip()
    if not sign:
        return Mark(" ")
    if len(sign) != 1 or sign.isalnum():
        return Words(text)
    return Mark(f"{sign} " if sign in ",;:" else sign if sign in "()[]|/.…⋯⋮" else f" {sign} ")


def split_at_signs(formula: Box, room: int, typeset: bool) -> list[list[Box]]:
    """The runs within which a line does not break. Each after the first begins with a sign."""
    terms: list[list[Box]] = [[]]
    for part in _loosened(formula, room, typeset):
        if isinstance(part, Mark) and part.sign in _BREAKS and terms[-1]:
            terms.append([])
        terms[-1].append(part)
    return terms


def broken(formula: Box, room: int, typeset: bool) -> list[Box]:
    """Lines of at most about `room` letters, each after the first beginning with a sign."""
    terms = split_at_signs(formula, room, typeset)
    widths = [width(hbox(*term), typeset) for term in terms]
    opens_side = [bool(term) and term[0].text() in _RELATIONS for term in terms]
    lines: list[list[Box]] = [[]]
    used = 0.0
    for k, term in enumerate(terms):
        # A side of an equation that does not fit on this line starts the next.
        end = next((j for j in range(k + 1, len(terms)) if opens_side[j]), len(terms)) if opens_side[k] else k + 1
        if used > room / 4 and used + sum(widths[k:end]) > room and (k < len(terms) - 1 or widths[k] > 5):
            lines.append([])
            used = 4
        lines[-1] += term
        used += widths[k]
    return [hbox(*parts) for parts in lines]


def _loosened(piece: Box, room: int, typeset: bool) -> list[Box]:
    """The parts of a formula. A bracket or a fraction that is wider than a line is opened, so that it can break."""
    if isinstance(piece, HBox):
        return [part for inner in piece.parts for part in _loosened(inner, room, typeset)]
    if width(piece, typeset) <= room:
        return [piece]
    if isinstance(piece, Fenced):
        return [Mark(piece.marks[0]), *_loosened(piece.inside, room, typeset), Mark(piece.marks[1])]
    if isinstance(piece, Fraction):
        return _loosened(hbox(Fenced(piece.above), Mark("/"), enclosed(piece.below)), room, typeset)
    return [piece]


def width(formula: Box, typeset: bool) -> float:
    return _width(formula) if typeset else len(formula.text())


def _width(piece: Box | None) -> float:
    """Roughly, in letters, once it is set in type."""
    match piece:
        case None:
            return 0
        case HBox():
            return sum(map(_width, piece.parts))
        case Typeset():
            return _width(piece.box)
        case Fenced():
            return _width(piece.inside) + 1.5
        case Fraction():
            return max(_width(piece.above), _width(piece.below)) + 0.5
        case Scripts():
            return _width(piece.base) + 0.8 * max(_width(piece.below), _width(piece.above))
        case Mark():
            return 0.3 + 0.7 * len(piece.sign) if piece.sign.strip() else 0.3
    return 1.1 * len(piece.text())


def on_decimal_point(column: Sequence[list[str | Box]]) -> list[list[str | Box]]:
    """Pads the plain numbers of a column on the right, so that their points line up when it is set flush right."""
    tails = [_tail(cell) for cell in column]
    longest = max((tail for tail in tails if tail is not None), key=len, default="")

    def padded(cell: list[str | Box], tail: str | None) -> list[str | Box]:
        if tail is None or tail == longest or isinstance(cell[0], str):
            return cell
        return [hbox(cell[0], Blank(longest[len(tail) :]))]

    return list(map(padded, column, tails))


def is_plain_number(piece: Box) -> bool:
    return isinstance(piece, Digits | HBox) and re.fullmatch(r"-?\d+(\.\d+)? *", piece.text()) is not None


def _tail(cell: list[str | Box]) -> str | None:
    """A plain number's point and decimals; None for any other cell."""
    if len(cell) != 1 or isinstance(cell[0], str) or not is_plain_number(cell[0]):
        return None
    return "".join(cell[0].text().partition(".")[1:])
