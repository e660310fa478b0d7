"""A place in a list of tokens, and the mistakes that the tokens show by themselves."""

import re
from collections.abc import Sequence

from fdgen.errors import InputError
from fdgen.problem.tokens import BRACKETS, Token, comma_hint, mistake


class Cursor:
    def __init__(self, text: str, tokens: Sequence[Token]) -> None:
        self.text, self.tokens, self.at = text, tokens, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    @property
    def previous(self) -> Token:
        return self.tokens[max(self.at - 1, 0)]

    def take(self) -> Token:
        self.at += 1
        return self.previous

    def accept(self, *texts: str) -> bool:
        found = self.next.text in texts
        self.at += found
        return found

    def mistake(self, message: str, token: Token | None = None) -> InputError:
        return mistake(self.text, (token or self.next).position, message)

    def unexpected(self) -> InputError:
        if self.next.kind == "end":
            return self.mistake("The text ends where a number, a name or a bracket should follow.")
        if not self.next.is_sign(","):
            return self.mistake(f"{self.next.text!r} cannot stand here.")
        after = self.tokens[self.at + 1]
        if self.previous.kind == after.kind == "number" and not after.spaced:
            number = re.match(r"(,[\d.]+)*", self.text[self.next.position :])
            return self.mistake(comma_hint(self.previous.text + (number[0] if number else "")))
        return self.mistake("A comma cannot stand here. Give several equations or conditions as a list.")

    def at_bracket(self) -> bool:
        return self.next.is_sign("(") and not self.next.spaced

    def check_juxtaposition(self, divisor: Token | None) -> None:
        """Refuse a product with no sign that could be read another way. `divisor` starts the last factor, after a /."""
        if self.next.kind == self.previous.kind == "number" and not self.tokens[self.at - 2].is_sign("^", "/"):
            raise self.mistake("Two numbers stand side by side. Join them, or put * between them.")
        if divisor and not self.next.spaced:
            below, after = self.text[divisor.position : self.next.position], self.next.text
            after = "(...)" if after in BRACKETS else after
            raise self.mistake(f"This could mean two things. Write /({below} {after}), or /{below} * {after}.")
