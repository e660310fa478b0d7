"""An answer as it is written by hand, respelt for the parser. That is safe here, because every name is known."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from fdgen.problem.model import Model
from fdgen.problem.text.names import canonical, spelt_out
from fdgen.problem.text.node_values import LETTER, in_brackets, with_plain_subscripts
from fdgen.problem.text.scope import CONSTANTS, FUNCTIONS
from fdgen.problem.text.tokens import mistake

_LETTER = f"{LETTER}|∆"
_WORD = re.compile(rf"(?!(?<=[\d.])[eE][-+]?\d)(?:{_LETTER})(?:{_LETTER}|\d|_(?=\w))*")
_INDEX_LETTERS = "ijklmnpqNM"
_LONGEST_WORD = 40


@dataclass(frozen=True)
class Spelling:
    """`more` holds the names that an answer may use beside the problem's own."""

    model: Model
    more: Collection[str] = ()

    def __call__(self, text: str) -> str:
        """With products spaced, each field in its own case, and every index in square brackets."""
        text = with_plain_subscripts(text)
        return in_brackets(_WORD.sub(self._respelt, text), self.model, self._coefficients)

    @cached_property
    def _known(self) -> set[str]:
        steps = {prefix + axis.name for axis in self.model.axes for prefix in ("d", "Delta", "Delta_")}
        return {*self.model.names, *self.model.definitions, *steps, *self.more, *FUNCTIONS, *CONSTANTS, "and", "or"}

    @cached_property
    def _fields(self) -> dict[str, str]:
        """Each field's name by its spellings: y may stand for Y, unless y means something else."""
        names = [field.name for field in self.model.fields]
        others = {name.swapcase(): name for name in names if len(name) == 1 and name.swapcase() not in self._known}
        return others | {name: name for name in names}

    @cached_property
    def _coefficients(self) -> list[str]:
        """What has a value at each node, beside the fields."""
        variables = [axis.variable for axis in self.model.axes]
        varying = [name for name, meaning in self.model.definitions.items() if meaning.has(*variables)]
        return [*varying, *(item.name for item in (*self.model.functions, *variables))]

    def _respelt(self, match: re.Match[str]) -> str:
        text, word = match.string, match[0]
        before, after = text[: match.start()], text[match.end() :]
        is_index = before.endswith("_") or re.search(r"(?:(?:_|(?<!e)\^)[{(]|\w\[)[^])}]*$", before)
        if is_index or canonical(word) in self._known or len(word) > _LONGEST_WORD:
            return word
        readings = list(self._readings(word, is_indexed=after.startswith(("_", "[", "(", "^"))))
        fewest = [pieces for pieces in readings if len(pieces) == min(map(len, readings))]
        if len(fewest) != 1:
            return word
        if len(fewest[0]) > 1 and re.search(r"(?:/\s*[\d.]*|√)$", before):
            product = " ".join(fewest[0])
            raise mistake(text, match.start(), f"This could mean two things. Put {product} in brackets, or use *.")
        # A power of several letters, as in e^ax, is left for the parser to refuse. A level is one letter.
        is_level = self.model.time and len(word) > 1 and word[0] in _INDEX_LETTERS
        return word if before.endswith("^") and not is_level else " ".join(fewest[0])

    def _readings(self, word: str, *, is_indexed: bool) -> Iterator[list[str]]:
        """Each way to cut a word into known names and node values. `is_indexed` says that an index may follow it."""
        if not word:
            yield []
        for cut in range(1, len(word) + 1):
            piece, rest = word[:cut], word[cut:]
            name = spelt_out(piece)
            if name in self._fields and not rest and is_indexed:
                yield [self._fields[name]]
                continue
            # A stray e is not taken for 2.718.
            is_factor = name in self._known and name not in self._fields and (name not in CONSTANTS or name == "pi")
            if found := (piece if is_factor else self._node_value(name)):
                yield from ([found, *others] for others in self._readings(rest, is_indexed=is_indexed))

    def _node_value(self, piece: str) -> str | None:
        """Y_i, T_ij, P_2 or Y3, with the field in its own case."""
        match = re.fullmatch(rf"(.+?)(_[{_INDEX_LETTERS}\d]{{1,{len(self.model.axes)}}}|_?\d+)", piece)
        if not match:
            return None
        name, index = match.groups()
        if name in self._fields:
            return self._fields[name] + index
        return piece if name in self._coefficients and index.startswith("_") else None
