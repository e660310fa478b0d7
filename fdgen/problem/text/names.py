"""One spelling for each name, however it was typed: `α`, `\\alpha` and `alpha` are the same."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from sympy.matrices.expressions.matexpr import MatrixElement

from fdgen.errors import InputError
from fdgen.problem.sympy_input.vectors import is_coordinate

_SPELT = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau "
    "upsilon phi chi psi omega"
)
_LOWER = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _SPELT.split(), strict=True))
_LETTERS = _LOWER | {letter.upper(): name.title() for letter, name in _LOWER.items()} | {"∞": "inf", "∆": "Delta"}
GREEK_NAMES = frozenset({*_LOWER.values(), *map(str.title, _LOWER.values())})
_LONGEST = 100
_SUBSCRIPTS = re.compile("_?([₀-₉ₐ-ₜᵢ-ᵪⱼ]+)")
_ALIKE = 0.7  # the similarity, by difflib, at which one name may be a slip for another


def spelt_out(text: str) -> str:
    """Text with Greek letters named, subscript characters after an underscore, and styled letters plain."""
    plain = unicodedata.normalize("NFKC", _SUBSCRIPTS.sub(r"_\1", text))
    return "".join(_LETTERS.get(letter, letter) for letter in plain)


def canonical(name: object) -> str:
    """The name under which fdgen knows a string, a SymPy symbol or a function.

    It holds no backslash, brace or double quote, so it can stand in a string in generated code.
    """
    text = name if isinstance(name, str) else getattr(name, "name", None)
    if is_coordinate(name):
        text = str(name).rpartition(".")[2]  # the x of N.x
    elif isinstance(name, MatrixElement):
        text = str(name)
    if not isinstance(text, str):
        raise InputError(f"Expected a name or a SymPy symbol, but got {_brief(name)}.")
    return re.sub(r"[\\{}]", "", spelt_out(text.strip())).replace('"', "''")


def checked_name(name: object) -> str:
    """The canonical name, which is one that text can spell, unless it is that of a SymPy object."""
    text = canonical(name)
    if not isinstance(name, str):
        if not (text.strip() and text.isprintable()) or len(text) > _LONGEST:
            raise InputError(f"{_brief(text)} cannot be a name. Use from 1 to {_LONGEST} printable characters.")
    elif not (text.isidentifier() and text[0].isalpha()) or len(text) > _LONGEST:
        raise InputError(
            f"{_brief(text)} cannot be a name. Start with a letter, and go on with letters, digits and underscores."
        )
    return text


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is likely to be a misspelling of, if there is one."""
    known = {choice.lower(): choice for choice in choices}
    return next((known[match] for match in get_close_matches(name.lower(), known, 1, _ALIKE)), None)


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
