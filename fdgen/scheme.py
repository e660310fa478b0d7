"""The public `Scheme`, and `derive`, which makes one."""

import os
from collections.abc import Mapping
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy as sp

from fdgen.discretise.layers import kinks, lost_fluxes
from fdgen.discretise.method import Method, read_method
from fdgen.emit.assembly import SIGNATURE
from fdgen.errors import InputError, warn_caller
from fdgen.families.family import Family, Row
from fdgen.files import write_whole
from fdgen.problem.model import Model
from fdgen.problem.problem import Problem
from fdgen.problem.slips import refuse_slips, warn_of_slips
from fdgen.run.keywords import plain_keywords
from fdgen.run.module import call, load_module
from fdgen.run.solution import Solution

if TYPE_CHECKING:
    from fdgen.analyse.stability import Stability
    from fdgen.discretise.system import System
    from fdgen.explain.report import Report


class Scheme:
    """A problem, discretised. What it prints, analyses and runs all comes from the same rows. Made by `derive`."""

    def __init__(self, family: Family) -> None:
        self._family = family

    @property
    def steps(self) -> Mapping[str, sp.Symbol]:
        """Each variable's step, by the variable's name."""
        return dict(self._family.steps)

    @property
    def interior(self) -> tuple[Row, ...]:
        """One row for each equation or half step, at the generic node."""
        return tuple(row for row in self._family.rows if not row.where)

    @property
    def boundaries(self) -> tuple[Row, ...]:
        """The rows at and near the ends, with their ghost nodes eliminated."""
        return tuple(row for row in self._family.rows if row.where)

    @property
    def ghosts(self) -> Mapping[sp.Expr, sp.Expr]:
        """What replaces each ghost value."""
        return dict(self._family.ghosts)

    def system(self, **run: Any) -> "System":
        """The exact algebraic system on a small grid, given by `n` or `dx`, with `dt` and `params` if wanted."""
        return self._family.system({key: value for key, value in run.items() if value is not None})

    def truncation_error(self) -> Any:
        """What Taylor's series leaves of the rows: `verdict`, `order`, `leading` and `modified_equation`."""
        return self._family.truncation_error()

    def stability(self) -> "Stability":
        """Von Neumann's analysis: `verdict`, `amplification`, `condition` and `max_dt`."""
        return self._family.stability()

    def explain(self, **run: Any) -> "Report":
        """The worked derivation. Given a grid, it goes on to the numbers."""
        from fdgen.explain.report import Report

        keywords = self._keywords(run)
        warn_of_slips(self._model, keywords.get("params", {}))
        sections = self._family.sections(keywords)
        return Report(self._model.title or self._family.description, sections, self._family.shown_model)

    def source(self) -> str:
        """The standalone solver module."""
        return self._family.source

    def generate(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the module. A file that fdgen did not write is replaced only with `force`."""
        if not force and _holds_other_work(Path(path)):
            raise InputError(f"{path} exists and was not written by fdgen. Choose another name, or force it.")
        return write_whole(path, self.source())

    def solve(self, **run: Any) -> Solution:
        """Import the module and call its `solve`."""
        keywords = self._keywords(run)
        refuse_slips(self._model, keywords.get("params", {}))
        return self._solution(call(load_module(self.source()), keywords), keywords)

    def __repr__(self) -> str:
        return f"<Scheme: {self._family.description}>"

    def _repr_markdown_(self) -> str:
        return self.explain().markdown()

    @property
    def _model(self) -> Model:
        return self._family.model

    def _keywords(self, run: Mapping[str, Any]) -> dict[str, Any]:
        return plain_keywords(self._model, run)

    @cached_property
    def _kinks(self) -> Mapping[str, list[sp.Expr]]:
        return kinks(self._model)

    def _solution(self, result: Any, keywords: Mapping[str, Any]) -> Solution:
        breaks = {}
        if not hasattr(result, "interpolate") and any(self._kinks.values()):
            given, model = keywords.get("params", {}), self._model
            values = model.defaults | {p: sp.sympify(given[p.name]) for p in model.parameters if p.name in given}
            places = {name: [place.xreplace(values) for place in found] for name, found in self._kinks.items()}
            breaks = {name: [float(place) for place in found if place.is_comparable] for name, found in places.items()}
        return Solution(result, self._model, self, self._family.order, breaks)


def derive(problem: Problem, **method: Any) -> Scheme:
    """Discretise a problem.

    The keywords are `method`, `order`, `boundary`, `boundary_order`, `advection`, `grid`, `time`, `theta`, `formula`,
    `integrator`, `solver` and `backend`. One that does not apply to the problem is an error.
    """
    model = model_of(problem)
    return scheme_of(model, read_method(model, method))


def scheme_of(model: Model, method: Method) -> Scheme:
    # Each family is imported on use, since it brings its own stages with it.
    name = _family_name(model, method)
    family = getattr(import_module(f"fdgen.families.{name.lower()}"), name)(model, method)
    for message in lost_fluxes(model):
        warn_caller(message)
    return Scheme(family)


def model_of(problem: object) -> Model:
    if not isinstance(problem, Problem):
        hint = " Pass its .problem." if hasattr(problem, "problem") else ""
        raise InputError(f"Expected an fdgen.Problem, not {type(problem).__name__}.{hint}")
    return problem._model


def _family_name(model: Model, method: Method) -> str:
    if method.method == "shooting":
        return "Shooting"
    if method.grid == "nonuniform":
        return "Collocation"
    return "Differences" if model.eigenvalue is None else "Eigenvalues"


def _holds_other_work(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(len(SIGNATURE))
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, ValueError):
        return False  # writing says what is wrong with such a path
    except OSError:
        return True
    return start not in (b"", SIGNATURE.encode())
