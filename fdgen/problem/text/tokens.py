"""Text to tokens. Pasted characters become plain ones, and each token remembers where it was typed."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

from fdgen.errors import InputError
from fdgen.problem import input_limits
from fdgen.problem.text.names import spelt_out

Kind = Literal["number", "name", "sign", "primes", "subscript", "d/dx", "end"]
Products = Mapping[str, tuple[str, ...]]  # the factors of each name that is a product with no spaces
BRACKETS = {"(": ")", "[": "]", "{": "}"}

_SIGNS = {"-": "−–—‐‑‒", "*": "×·⋅∙•∗", "/": "÷⁄∕", "'": "′’‘´ʹʼ`", "''": '″"”“ʺ', "'''": "‴", "''''": "⁗"}
_PASTED = {typed: plain for plain, group in _SIGNS.items() for typed in group} | {"≤": "<=", "≥": ">="}

_NAME = r"[^\W\d_](?:_\{\w+\}|\w)*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<primes>'+)|(?P<subscript>_\{{\w+\}}|(?:_[^\W_]+)+)"
    r"|(?P<sign>\*\*|==|<=|>=|[-+*/^=<>,&|√∛∇()\[\]{}])"
)
_PRIMES = re.compile("'+")
_ORDER = r"(?:(?:\^|\*\*)?([0-9]{1,3}))?"
_NUMERATOR = re.compile(rf"([d∂]){_ORDER}( *)({_NAME})?")


@dataclass(frozen=True)
class Token:
    kind: Kind
    text: str
    position: int  # in the text as it was typed
    spaced: bool = False  # whether a space comes before it
    along: tuple[str, ...] = ()  # the variables of `dy/dx` (a name) or of `d/dx`

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.text in signs


class NotationError(InputError):
    """A mistake that has been given its place in the text."""


def mistake(text: str, position: int, message: str) -> InputError:
    """The message, then the text with a caret under the place."""
    start, end = max(0, position - 60), position + 40
    before = ("..." if start else "") + text[start:position]
    line = before + text[position:end] + ("..." if end < len(text) else "")
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    return NotationError(f"{message}\n    {line}\n    {' ' * len(before)}^")


def tokenize(
    text: str, variables: Sequence[str] = (), declared: Collection[str] = (), products: Products | None = None
) -> list[Token]:
    """The tokens, with brackets balanced, and then an end token.

    `dy/dx` is one token if x is among `variables`, and so is `h'` if it is `declared`.
    """
    if len(text) > input_limits.TEXT_LENGTH:
        raise InputError(
            f"The text {text[:30]!r}... is too long: the limit is {input_limits.TEXT_LENGTH:,} characters."
        )
    tokens = [*_Scanner(text, variables, declared, products or {}).tokens(), Token("end", "", len(text.rstrip()))]
    opened: list[Token] = []
    for token in tokens:
        if token.is_sign(*BRACKETS):
            opened.append(token)
            if len(opened) > input_limits.NESTING:
                raise mistake(
                    text, token.position, f"Brackets are nested too deeply: the limit is {input_limits.NESTING}."
                )
        elif token.is_sign(*BRACKETS.values()) and (not opened or BRACKETS[opened.pop().text] != token.text):
            raise mistake(text, token.position, "This bracket closes none that is open.")
    if opened:
        raise mistake(text, opened[-1].position, "This bracket is never closed.")
    return tokens


def bracketed(tokens: Sequence[Token], start: int) -> list[list[Token]]:
    """The comma-separated parts inside the bracket that opens at `tokens[start]`."""
    parts: list[list[Token]] = [[]]
    depth = 1
    for index in range(start + 1, len(tokens)):
        token = tokens[index]
        depth += token.is_sign(*BRACKETS) - token.is_sign(*BRACKETS.values())
        if depth == 0:
            break
        if depth == 1 and token.is_sign(","):
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def spelt_variables(subscript: str, variables: Sequence[str]) -> tuple[str, ...]:
    """The variables that a subscript such as `xxt` spells, or none if it spells anything else."""
    spellings: dict[int, tuple[str, ...]] = {0: ()}
    for start in range(len(subscript)):
        for name in variables if start in spellings else ():
            if subscript.startswith(name, start):
                spellings.setdefault(start + len(name), (*spellings[start], name))
    return spellings.get(len(subscript), ())


def split_subscript(name: str, variables: Sequence[str], declared: Collection[str]) -> tuple[str, tuple[str, ...]]:
    """`u_xx` as ("u", ("x", "x")). A declared name, or one such as `T_a`, stays whole."""
    along: tuple[str, ...] = ()
    while name not in declared and len(along) <= input_limits.DERIVATIVE_ORDER:
        # A variable may hold underscores of its own, as x_1 does.
        reach = (input_limits.DERIVATIVE_ORDER + 1) * max(
            (variable.count("_") for variable in variables), default=0
        ) + 1
        for cut in [place for place in range(len(name) - 1, 0, -1) if name[place] == "_"][:reach]:
            if spelt := spelt_variables(name[cut + 1 :], variables):
                name, along = name[:cut], spelt + along
                break
        else:
            break
    return name, along


def comma_hint(number: str) -> str:
    """What to write for a number that has commas in it."""
    grouped, decimal = number.replace(",", ""), number.replace(",", ".")
    if not re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", number):
        return f"{number} looks like a decimal comma. Write {decimal}."
    other = f", or {decimal} if that is a decimal comma" if decimal.count(".") == 1 else ""
    return f"A number takes no comma. For {number} write {grouped}{other}."


def with_plain_primes(name: str) -> str:
    """`h′` or `h’` as `h'`."""
    return "".join(plain if "'" in (plain := _PASTED.get(letter, "")) else letter for letter in name)


def _is_fraction(typed: str) -> bool:
    return unicodedata.decomposition(typed).startswith("<fraction>")


def _is_raised(typed: str) -> bool:
    return unicodedata.decomposition(typed).startswith("<super>")


def _exponents(text: str) -> Iterator[tuple[int, str]]:
    """The plain spelling of each raised character. A run of them is one exponent: ⁿ⁺¹ is ^(n+1), and ⁻ˣ² is ^(-x^2)."""
    for is_raised, run in groupby(enumerate(text), lambda item: _is_raised(item[1])):
        if is_raised:
            positions, typed = zip(*run, strict=True)
            letters = [spelt_out(letter).replace("−", "-") for letter in typed]
            plain = [f"^{b}" if a.isalpha() and b.isdigit() else b for a, b in pairwise(["", *letters])]
            is_number = re.fullmatch(r"[-+]?\d+", "".join(plain))
            plain[0] = ("^" if is_number else "^(") + plain[0]
            plain[-1] += "" if is_number else ")"
            yield from zip(positions, plain, strict=True)


def _plain_characters(text: str) -> Iterator[tuple[str, int]]:
    """Each character of the plain spelling, with the position of the one that it came from."""
    previous, exponents = "", dict(_exponents(text))
    for position, typed in enumerate(text):
        if position in exponents:
            plain = exponents[position]
        elif typed.isspace():
            plain = " "
        elif unicodedata.category(typed) == "Cf":  # invisible: a zero-width space, or MathML's unseen times sign
            plain = " " if typed == "\u2062" else ""
        elif _is_fraction(typed):
            plain = "(" + spelt_out(typed).replace("⁄", "/") + ")"
        else:
            plain = _PASTED.get(typed) or spelt_out(typed)
            if plain != typed and spelt_out(previous).startswith("_"):  # one underscore serves a whole subscript
                plain = plain.removeprefix("_")
        yield from ((letter, position) for letter in plain)
        previous = typed


class _Scanner:
    def __init__(self, text: str, variables: Sequence[str], declared: Collection[str], products: Products) -> None:
        characters = list(_plain_characters(text))
        self.text, self.variables, self.declared, self.products = text, variables, declared, products
        self.plain = "".join(letter for letter, _ in characters)
        self.origin = [position for _, position in characters]
        choices = "|".join(map(re.escape, sorted(variables, key=len, reverse=True))) or "(?!)"
        self.differential = re.compile(rf" *(?:d|∂ *)({choices}){_ORDER}")
        self.denominators: dict[int, int] = {}  # start -> end of those that were read with their numerator

    def tokens(self) -> Iterator[Token]:
        at = 0
        while at < len(self.plain):
            if self.plain[at] == " " or at in self.denominators:
                at = self.denominators.get(at, at + 1)
                continue
            start, (token, at) = at, self.leibniz(at) or self.simple(at)
            if token.kind == "name" and not token.along and token.text in self.products:
                yield from self.factors(token.text, start, at)
            else:
                yield token

    def factors(self, name: str, start: int, end: int) -> Iterator[Token]:
        factors = self.products[name]
        is_exponent = self.plain[:start].rstrip("+- ").endswith(("^", "**"))
        if is_exponent and self.plain[end : end + 1] != "'" and "_" not in factors[-1]:
            first, rest = factors[0], " ".join(factors[1:])
            message = f"This could mean two things. Write ^({first} {rest}), or ^{first} * {rest}."
            raise mistake(self.text, self.origin[start], message)
        for factor in factors:
            yield self.token("name", factor, start)
            start += len(factor)

    def token(self, kind: Kind, text: str, at: int, along: tuple[str, ...] = ()) -> Token:
        text = text if kind == "sign" else re.sub("[{}]", "", text)
        return Token(kind, text, self.origin[at], self.plain[at - 1 : at] == " ", along)

    def simple(self, at: int) -> tuple[Token, int]:
        match = _TOKEN.match(self.plain, at)
        if not match:
            typed = self.text[self.origin[at]]
            hint = {
                "∂": " Write a derivative as ∂u/∂x, in a variable of the domain.",
                "\\": " LaTeX commands are not read: write alpha, a/b and sin(x).",
                ";": " Give several equations or conditions as a list.",
            }.get(typed, "")
            raise mistake(self.text, self.origin[at], f"{typed!r} is not part of the notation.{hint}")
        kind: Kind = match.lastgroup  # type: ignore[assignment]
        if kind == "number":
            self.check_neighbour(match)
        if kind == "name" and (primes := _PRIMES.match(self.plain, match.end())):
            primed = self.token(kind, match[0] + primes[0], at)
            if primed.text in self.declared:
                return primed, primes.end()
        return self.token(kind, {"**": "^", "==": "="}.get(match[0], match[0]), at), match.end()

    def check_neighbour(self, number: re.Match[str]) -> None:
        """Refuse `2½` and `a ³√x`, in which the number would be taken for a factor or a power."""
        after = len(self.plain) - len(self.plain[number.end() :].lstrip())
        if after == len(self.plain):
            return
        start, place = self.origin[number.start()], self.origin[after]
        typed, is_raised = self.text[place], _is_raised(self.text[start])
        if _is_fraction(typed) and place != start and not is_raised:
            message = f"This could mean two things. Write ({number[0]} + {typed}), or {number[0]} * {typed}."
            raise mistake(self.text, place, message)
        if typed == "√" and is_raised and not self.text[start - 1 : start].strip():
            raise mistake(self.text, start, f"Write this root as a power: x^(1/{number[0]}).")

    def leibniz(self, at: int) -> tuple[Token, int] | None:
        """Read `d2y/dx2`, `d/dx`, `d(k u)/dx` or `dy(0)/dx`. A bracket in the numerator is left for the parser."""
        top = _NUMERATOR.match(self.plain, at)
        if not top:
            return None
        letter, order, space, name = top.groups()
        if name and letter == "d" and ("d" if space else top[0]) in self.declared:
            return None
        slash = self.after_bracket(top.end())
        over = re.compile(" */").match(self.plain, slash)
        along: list[str] = []
        end = over.end() if over else slash
        while over and len(along) < int(order or 1) and (part := self.differential.match(self.plain, end)):
            along += [part[1]] * int(part[2] or 1)
            end = part.end()
        if not along or re.match(r"\w", self.plain[end : end + 1]):
            return None
        if letter == "d" and not order and name in self.variables and name != along[0]:
            message = f"The steps d{name} and d{along[0]} belong to the grid, not the problem. Give them to solve."
            raise mistake(self.text, self.origin[at], message)
        if len(along) != int(order or 1):
            message = f"The orders above and below this derivative differ. Write d^2y/d{along[0]}^2, or (dy/dx)^2."
            raise mistake(self.text, self.origin[at], message)
        self.denominators[slash] = self.denominators[self.plain.index("/", slash)] = end
        return self.token("name" if name else "d/dx", name or "", at, tuple(along)), top.end()

    def after_bracket(self, at: int) -> int:
        depth = 0
        for index in range(at, len(self.plain) if self.plain[at : at + 1] in BRACKETS else at):
            depth += (self.plain[index] in BRACKETS) - (self.plain[index] in BRACKETS.values())
            if depth == 0:
                return index + 1
        return at
