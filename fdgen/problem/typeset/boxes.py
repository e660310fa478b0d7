"""The pieces of a laid-out formula. Each spells itself as plain text, LaTeX and MathML."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape
from itertools import groupby

from fdgen.problem.typeset.letters import GREEK, LOWERED, MATH_SIGNS, RAISED, SUPERSCRIPTS, latex_math, latex_text


class Box(ABC):
    @abstractmethod
    def text(self) -> str: ...

    @abstractmethod
    def latex(self) -> str: ...

    @abstractmethod
    def mathml(self) -> str: ...

    @property
    def tall(self) -> bool:
        """Whether brackets round it must stretch."""
        return False


@dataclass(frozen=True)
class Letters(Box):
    """Italic if they are a single letter, else upright."""

    letters: str
    upright: bool = False

    def text(self) -> str:
        return self.letters

    def latex(self) -> str:
        spelt = latex_math(self.letters)
        return rf"\mathrm{{{spelt}}}" if self._is_upright and re.search("[A-Za-z]", self.letters) else spelt

    def mathml(self) -> str:
        style = ' mathvariant="normal"' if self._is_upright or self.letters in "ΓΔΘΛΞΠΣΦΨΩ∞∂" else ""
        return f"<mi{style}>{escape(self.letters)}</mi>"

    @property
    def _is_upright(self) -> bool:
        return self.upright or len(self.letters) > 1


@dataclass(frozen=True)
class Digits(Box):
    digits: str

    def text(self) -> str:
        return self.digits

    def latex(self) -> str:
        return self.digits

    def mathml(self) -> str:
        return f"<mn>{self.digits}</mn>"


@dataclass(frozen=True)
class Mark(Box):
    """An operator or a mark, with the spaces that plain text puts round it."""

    sign: str

    def text(self) -> str:
        return self.sign

    def latex(self) -> str:
        return latex_math(self.sign.strip()) + (r"\," if self.sign == ", " else "") if self.sign.strip() else r"\,"

    def mathml(self) -> str:
        if not self.sign.strip():
            return '<mspace width="0.17em"/>'
        tight = ' form="infix"' if " " in self.sign else ' stretchy="false" lspace="0" rspace="0"'
        return f"<mo{tight}>{escape(self.sign.strip().replace('-', '−'))}</mo>"


@dataclass(frozen=True)
class Words(Box):
    words: str

    def text(self) -> str:
        return self.words

    def latex(self) -> str:
        # Signs stay outside \text, where MathJax and KaTeX would not read their commands.
        runs = groupby(self.words, key=lambda letter: letter in MATH_SIGNS)
        return "".join(latex_math("".join(r)) if sign else rf"\text{{{latex_text(''.join(r))}}}" for sign, r in runs)

    def mathml(self) -> str:
        return f"<mtext>{escape(self.words).replace(' ', '&#160;')}</mtext>"


@dataclass(frozen=True)
class HBox(Box):
    parts: tuple[Box, ...]

    def text(self) -> str:
        return "".join(part.text() for part in self.parts)

    def latex(self) -> str:
        return "".join(part.latex() for part in self.parts)

    def mathml(self) -> str:
        return f"<mrow>{''.join(part.mathml() for part in self.parts)}</mrow>"

    @property
    def tall(self) -> bool:
        return any(part.tall for part in self.parts)


@dataclass(frozen=True)
class Fenced(Box):
    inside: Box
    marks: str = "()"

    def text(self) -> str:
        return self.marks[0] + self.inside.text() + self.marks[1]

    def latex(self) -> str:
        left, right = (r"\left", r"\right") if self.tall else ("", "")
        if self.marks == "||":  # a bare bar would end a cell of a Markdown table
            return rf"{left}\lvert {self.inside.latex()}{right}\rvert "
        return f"{left}{self.marks[0]}{self.inside.latex()}{right}{self.marks[1]}"

    def mathml(self) -> str:
        left, right = (f'<mo stretchy="{str(self.tall).lower()}" lspace="0" rspace="0">{m}</mo>' for m in self.marks)
        shape = {"()": "round", "[]": "square", "||": "bars"}.get(self.marks)
        if self.tall and shape:  # for a page that draws the brackets itself
            return f'<mrow class="{shape}">{left}<mrow>{self.inside.mathml()}</mrow>{right}</mrow>'
        return f"<mrow>{left}{self.inside.mathml()}{right}</mrow>"

    @property
    def tall(self) -> bool:
        return self.inside.tall


@dataclass(frozen=True)
class Typeset(Box):
    """A piece that one line of text must spell in another way than type does."""

    plain: str
    box: Box

    def text(self) -> str:
        return self.plain

    def latex(self) -> str:
        return self.box.latex()

    def mathml(self) -> str:
        return self.box.mathml()

    @property
    def tall(self) -> bool:
        return self.box.tall


@dataclass(frozen=True)
class Fraction(Box):
    above: Box
    below: Box

    def text(self) -> str:
        above = f"({self.above.text()})" if _holds(self.above, " + ", " - ") else self.above.text()
        return f"{above}/{enclosed(self.below).text()}"

    def latex(self) -> str:
        return rf"\frac{{{self.above.latex()}}}{{{self.below.latex()}}}"

    def mathml(self) -> str:
        return f"<mfrac>{self.above.mathml()}{self.below.mathml()}</mfrac>"

    @property
    def tall(self) -> bool:
        return True


@dataclass(frozen=True)
class Scripts(Box):
    base: Box
    below: Box | None = None
    above: Box | None = None

    def text(self) -> str:
        below = f"_{enclosed(self.below).text()}" if self.below else ""
        above = self.above.text() if self.above else ""
        if not re.fullmatch(r"'*|\*|-?\d+|\(\d+\)", above):
            above = f"^{above}" if re.fullmatch(r"\w+", above) else f"^({above})"
        else:
            above = above.translate(RAISED)
        return self.base.text() + below + above

    def latex(self) -> str:
        base = self.base.latex()
        base = f"{{{base}}}" if isinstance(_typeset(self.base), Scripts) else base
        below = f"_{{{self.below.latex()}}}" if self.below else ""
        if self._primes:
            return base + "'" * self._primes + below
        return base + below + (f"^{{{self.above.latex()}}}" if self.above else "")

    def mathml(self) -> str:
        if self._primes:  # fonts draw a prime already raised
            base = Scripts(self.base, self.below) if self.below else self.base
            return HBox((base, Mark("′" * self._primes))).mathml()
        tag = "m" + ("sub" if self.below else "") + ("sup" if self.above else "")
        return f"<{tag}>{''.join(part.mathml() for part in (self.base, self.below, self.above) if part)}</{tag}>"

    @property
    def tall(self) -> bool:
        return self.base.tall

    @property
    def _primes(self) -> int:
        return self.above.sign.count("'") if isinstance(self.above, Mark) else 0


@dataclass(frozen=True)
class Radical(Box):
    inside: Box

    def text(self) -> str:
        return f"sqrt({self.inside.text()})"

    def latex(self) -> str:
        return rf"\sqrt{{{self.inside.latex()}}}"

    def mathml(self) -> str:
        return f"<msqrt>{self.inside.mathml()}</msqrt>"

    @property
    def tall(self) -> bool:
        return self.inside.tall


@dataclass(frozen=True)
class Cases(Box):
    """Values, each with the words that say where it holds."""

    cases: tuple[tuple[Box, Box], ...]

    def text(self) -> str:
        return "{" + "; ".join(f"{value.text()} {where.text()}" for value, where in self.cases) + "}"

    def latex(self) -> str:
        rows = r" \\ ".join(f"{value.latex()} & {where.latex()}" for value, where in self.cases)
        return rf"\begin{{cases}}{rows}\end{{cases}}"

    def mathml(self) -> str:
        rows = "".join(f"<mtr><mtd>{v.mathml()}</mtd><mtd>{where.mathml()}</mtd></mtr>" for v, where in self.cases)
        return f'<mrow class="cases"><mo>{{</mo><mtable columnalign="left">{rows}</mtable></mrow>'

    @property
    def tall(self) -> bool:
        return True


def hbox(*parts: Box) -> Box:
    """Pieces side by side, as one flat box."""
    flat = tuple(piece for part in parts for piece in (part.parts if isinstance(part, HBox) else (part,)))
    return flat[0] if len(flat) == 1 else HBox(flat)


def joined(sign: Box, parts: list[Box]) -> Box:
    return hbox(*[piece for part in parts for piece in (sign, part)][1:])


def enclosed(box: Box) -> Box:
    """In brackets, unless plain text reads it as one piece."""
    return Fenced(box) if isinstance(box, Fraction) or _holds(box, " ", " + ", " - ", "-", " × ") else box


def scripted(base: Box, plain: str, below: Box | None = None, above: Box | None = None) -> Box:
    """`base` with scripts, which share a place with those it has where that is free; `plain` is the whole as text."""
    inner = _typeset(base)
    if isinstance(inner, Scripts) and not (above and inner.above):
        below = hbox(inner.below, Mark(","), below) if inner.below and below else inner.below or below
        return Typeset(plain, Scripts(inner.base, below, above or inner.above))
    return Typeset(plain, Scripts(Fenced(base) if isinstance(inner, Scripts) else base, below, above))


def name(spelling: str) -> Box:
    """A name such as `alpha`, `T_a`, `y1`, `Δx`, `δ_x²` or `u*`."""
    parts = re.fullmatch(
        rf"([^\W\d_{SUPERSCRIPTS}]+)(?:(\d+)|_([^\W{SUPERSCRIPTS}]+))?([{SUPERSCRIPTS}]+|'+|\*)?", spelling
    )
    if not parts:
        return _with_scripts(spelling)
    stem, digits, label, mark = parts.groups(default="")
    if len(stem) > 1 and stem[0] in "Δδ":
        return hbox(Letters(stem[0]), name(spelling[1:]))
    stem, label = GREEK.get(stem, stem), GREEK.get(label, label)
    if not (digits or label or mark):
        return Letters(stem)
    lower = digits or ("∞" if label in ("inf", "infty") else label)
    below = None if not lower else Digits(lower) if lower.isascii() and lower.isdigit() else Letters(lower)
    above = None if not mark else Mark(mark) if mark[0] in "'*" else Digits(mark.translate(LOWERED))
    return Typeset(stem + digits + (label and f"_{label}") + mark, Scripts(Letters(stem), below, above))


def _with_scripts(spelling: str) -> Box:
    """A name that only SymPy can bring, such as `k_-1`, `T^*` or `k[0]`."""
    parts = re.fullmatch(r"([^\W\d_]+)(?:_([^^]+)|\[([^^]+)\])?(?:\^(.+))?", spelling)
    if not parts or not re.search(r"[-+^\[,]", spelling):
        return Letters(spelling)
    stem, below, above = parts[1], parts[2] or parts[3], parts[4]
    scripts = (
        Letters(GREEK.get(script, script), upright=not script.isalpha()) if script else None
        for script in (below, above)
    )
    text = f"{stem}_{{{below}}}{spelling[parts.end(2) :]}" if parts[2] and not below.isalnum() else spelling
    return Typeset(GREEK.get(stem, stem) + text.removeprefix(stem), Scripts(Letters(GREEK.get(stem, stem)), *scripts))


def _typeset(box: Box) -> Box:
    return _typeset(box.box) if isinstance(box, Typeset) else box


def _holds(box: Box, *signs: str) -> bool:
    return isinstance(box, HBox) and any(isinstance(part, Mark) and part.sign in signs for part in box.parts)
