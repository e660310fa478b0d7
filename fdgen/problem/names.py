"""One spelling for each name, however it was typed: `α`, `\\alpha` and `alpha` are the same."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from fdgen.errors import InputError

_SPELT = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau "
    "upsilon phi chi psi omega"
)
_LOWER = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _SPELT.split(), strict=True))
_LETTERS = _LOWER | {letter.upper(): name.title() for letter, name in _LOWER.items()} | {"∞": "inf", "∆": "Delta"}
_SUBSCRIPTS = re.compile("_?([₀-₉ₐ-ₜᵢ-ᵪⱼ]+)")


def spelt_out(text: str) -> str:
    """Text with Greek letters named, subscript characters after an underscore, and styled letters plain."""
    plain = unicodedata.normalize("NFKC", _SUBSCRIPTS.sub(r"_\1", text))
    return "".join(_LETTERS.get(letter, letter) for letter in plain)


def canonical(name: object) -> str:
    """The name under which fdgen knows a string, a SymPy symbol or a function."""
    text = name if isinstance(name, str) else getattr(name, "name", None)
    if not isinstance(text, str):
        raise InputError(f"Expected a name or a SymPy symbol, but got {_brief(name)}.")
    return re.sub(r"[\\{}]", "", spelt_out(text.strip()))


def checked_name(name: object) -> str:
    """The canonical name, which must be one that text can spell too."""
    text = canonical(name)
    if not (text.isidentifier() and text[0].isalpha()) or len(text) > 100:
        raise InputError(
            f"{_brief(text)} cannot be a name. Start with a letter, and go on with letters, digits and underscores."
        )
    return text


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is likely to be a misspelling of, if there is one."""
    known = {choice.lower(): choice for choice in choices}
    return next((known[match] for match in get_close_matches(name.lower(), known, 1, 0.7)), None)


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
