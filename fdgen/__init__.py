"""Derive finite-difference schemes symbolically, show the working, and emit standalone NumPy solvers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fdgen.errors import AccuracyWarning, InputError, SolveError

if TYPE_CHECKING:
    from fdgen.analyse.classification import classify
    from fdgen.api import solve
    from fdgen.checking import check
    from fdgen.discretise.stencil import stencil
    from fdgen.problem.file import load
    from fdgen.problem.problem import Problem
    from fdgen.run.solution import Solution
    from fdgen.scheme import Scheme, derive
    from fdgen.sweeps import sweep
    from fdgen.verification import verify

__all__ = [
    "AccuracyWarning",
    "InputError",
    "Problem",
    "Scheme",
    "Solution",
    "SolveError",
    "check",
    "classify",
    "derive",
    "load",
    "solve",
    "stencil",
    "sweep",
    "verify",
]

# Each name is imported on first use, so that `import fdgen` and `fdgen --help` do not wait for SymPy.
_HOMES = {
    "Problem": "problem.problem",
    "Scheme": "scheme",
    "Solution": "run.solution",
    "check": "checking",
    "classify": "analyse.classification",
    "derive": "scheme",
    "load": "problem.file",
    "solve": "api",
    "stencil": "discretise.stencil",
    "sweep": "sweeps",
    "verify": "verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fdgen' has no attribute {name!r}")
    return getattr(import_module(f"fdgen.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
