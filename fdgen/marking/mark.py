"""Telling a difference equation from node values, and marking whichever it is."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from fdgen.errors import InputError
from fdgen.marking.mark_equation import mark_equation
from fdgen.marking.mark_values import mark_values
from fdgen.marking.verdict import Verdict
from fdgen.run.solver import Derive, Solver

_NUMBERS = re.compile(r"(?:[-−+\d.,;/×*^()[\]\s]|(?<=[\d.])[eEj])+")


def mark(solver: Solver, derive: Derive, answer: object, where: object, let: object, run: Mapping[str, Any]) -> Verdict:
    """`derive` gives the other methods that the answer may have come from."""
    if isinstance(answer, sp.Expr | sp.Eq) or (isinstance(answer, str) and not _NUMBERS.fullmatch(answer)):
        return mark_equation(solver, answer, where, let, run)
    if not isinstance(answer, Mapping | list | tuple | np.ndarray | str):
        raise InputError(f"The answer must be a difference equation or node values, not {answer!r}.")
    if where or let:
        raise InputError("where and let go with a difference equation, not with numbers.")
    return mark_values(solver, derive, answer, {key: value for key, value in run.items() if value is not None})
