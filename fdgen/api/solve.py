"""The short way to an answer."""

from typing import Any

from fdgen.api.choose import solve_as_suits
from fdgen.discretise.keywords import KEYWORDS
from fdgen.errors import InputError, suggestion
from fdgen.problem.problem import Problem
from fdgen.run.solution import Solution

_RUN_KEYWORDS = ("n", "dx", "nodes", "dt", "t_eval", "tol", "params", "guess", "modes", "shots", "progress", "trace")


def solve(problem: Problem, **keywords: Any) -> Solution:
    """Derive and solve, taking the keywords of both `derive` and `Scheme.solve`.

    With `n` or `dx` the differences are the textbook's. With `tol`, or with no grid, it is the best that fdgen has.
    """
    for key in keywords:
        if key not in KEYWORDS and key not in _RUN_KEYWORDS:
            raise InputError(f"{key!r} is not a keyword of solve. {suggestion(key, (*KEYWORDS, *_RUN_KEYWORDS))}")
    method = {key: value for key, value in keywords.items() if key in KEYWORDS}
    run = {key: value for key, value in keywords.items() if key not in KEYWORDS}
    return solve_as_suits(problem, method, run)
