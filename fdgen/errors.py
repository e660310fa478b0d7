"""The errors and the warning that every stage raises."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in the problem, the method or the run keywords."""


class SolveError(RuntimeError):
    """A solve that failed."""


class AccuracyWarning(UserWarning):
    """A result that may not be what was wanted."""


def warn_caller(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the user's own line. Python shows a warning once for each line, so one of ours would hide repeats."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("fdgen.", "fdgen_solver_")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt name, or else lists them all."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), known, n=1)
    if nearest:
        return f"Did you mean {known[nearest[0]]!r}?"
    return f"Choose from {', '.join(known.values()) or 'none'}."


def plural(noun: str, count: int) -> str:
    """The noun as it stands after that number."""
    return noun if count == 1 else f"{noun}s"
