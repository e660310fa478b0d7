"""The public `Scheme`, and `derive`, which makes one."""

import os
from collections import deque
from collections.abc import Mapping
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy as sp

from fdgen.api.families.family import Family, Row
from fdgen.discretise.assumptions.settling import defaults_moved, exact_values, objections, settled, with_defaults
from fdgen.discretise.keywords import read_method
from fdgen.discretise.method import Method
from fdgen.discretise.space.cell_means import kinks, lost_fluxes
from fdgen.emit.modules.module import SIGNATURE
from fdgen.errors import InputError, warn_caller
from fdgen.files import write_whole
from fdgen.problem.assumption import Values
from fdgen.problem.misspellings import refuse_slips, warn_of_slips
from fdgen.problem.model import Model
from fdgen.problem.problem import Problem
from fdgen.run.broken_laws import warn_of_broken_laws
from fdgen.run.keywords import plain_keywords
from fdgen.run.module import call, load_module
from fdgen.run.solution import Solution

if TYPE_CHECKING:
    from fdgen.analyse.stability.stability import Stability
    from fdgen.discretise.exact.system import System
    from fdgen.explain.document.report import Report

_MOST_VARIANTS = 8  # schemes derived again, which are kept for later runs


class Scheme:
    """A problem, discretised. What it prints, analyses and runs all comes from the same rows. Made by `derive`."""

    def __init__(self, family: Family, stated: Model, method: Method) -> None:
        """`stated` and `method` are as they were asked for, before any value was written into them."""
        self._family, self._stated, self._method = family, stated, method
        self._variants: deque[Scheme] = deque(maxlen=_MOST_VARIANTS)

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
        scheme = self._suited_to(self._keywords({"params": run.get("params")}))
        return scheme._family.system({key: value for key, value in run.items() if value is not None})

    def truncation_error(self) -> Any:
        """What Taylor's series leaves of the rows: `verdict`, `order`, `leading` and `modified_equation`."""
        return self._family.truncation_error()

    def stability(self) -> "Stability":
        """Von Neumann's analysis: `verdict`, `amplification`, `condition` and `max_dt`."""
        return self._family.stability()

    def explain(self, **run: Any) -> "Report":
        """The worked derivation. Given a grid, it goes on to the numbers."""
        from fdgen.explain.document.report import Report

        keywords = self._keywords(run)
        warn_of_slips(self._model, keywords.get("params", {}))
        family = self._made_for(keywords)._family
        return Report(self._model.title or family.description, family.sections(keywords), family.shown_model)

    def source(self) -> str:
        """The standalone solver module."""
        return self._family.source

    def generate(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write the module. A file that fdgen did not write is replaced only with `force`."""
        if not force and _holds_other_work(Path(path)):
            raise InputError(f"{path} exists and was not written by fdgen. Choose another name, or force it.")
        return write_whole(path, self.source())

    def solve(self, **run: Any) -> Solution:
        """Import the module and call its `solve`.

        If `params` break what the derivation assumed, the scheme is derived again: see the solution's `scheme`.
        """
        keywords = self._keywords(run)
        refuse_slips(self._model, keywords.get("params", {}))
        scheme = self._suited_to(keywords)
        return scheme._solution(call(load_module(scheme.source()), keywords), keywords)

    def __repr__(self) -> str:
        return f"<Scheme: {self._family.description}>"

    def _repr_markdown_(self) -> str:
        return self.explain().markdown()

    @property
    def _model(self) -> Model:
        return self._family.model

    def _keywords(self, run: Mapping[str, Any]) -> dict[str, Any]:
        return plain_keywords(self._model, run)

    def _suited_to(self, keywords: Mapping[str, Any]) -> "Scheme":
        """This scheme if its assumptions hold for a run, and otherwise one whose assumptions do."""
        values = exact_values(self._stated, self._method, keywords.get("params", {}))
        if not (unfit := objections(self._model, values)):
            return self
        wanted = self._stated.defaults | values
        for variant in tuple(self._variants):
            if variant._stated.defaults | values == wanted and not objections(variant._model, values):
                return variant
        stated = with_defaults(self._stated, {symbol: values[symbol] for symbol in unfit if symbol in values})
        variant = _derived_for(stated, self._method, values)
        self._variants.append(variant)
        return variant

    def _made_for(self, keywords: Mapping[str, Any]) -> "Scheme":
        """The scheme with a run's values as its defaults, so that all its analysis is true of them."""
        values = exact_values(self._stated, self._method, keywords.get("params", {}))
        if values.items() <= self._stated.defaults.items():
            return self._suited_to(keywords)
        return _derived_for(with_defaults(self._stated, values), self._method, values)

    @cached_property
    def _kinks(self) -> Mapping[str, list[sp.Expr]]:
        return kinks(self._model)

    def _solution(self, result: Any, keywords: Mapping[str, Any]) -> Solution:
        warn_of_broken_laws(self._model, keywords.get("params", {}), result)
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


def scheme_of(model: Model, method: Method, run: Mapping[str, Any] | None = None) -> Scheme:
    """The scheme for the defaults, or for the `params` of a run that is known already."""
    params = plain_keywords(model, {"params": (run or {}).get("params")}).get("params", {})
    if values := exact_values(model, method, params):
        model = defaults_moved(model, method, values, fully=False)
    try:
        scheme = Scheme(_family_of(*settled(model, method, fully=False)), model, method)
    except InputError:  # perhaps of a default that the run replaces
        if not values or defaults_moved(model, method, values, fully=True) == model:
            raise
        scheme = _derived_for(model, method, values)
    for message in lost_fluxes(model):
        warn_caller(message)
    return scheme


def _derived_for(model: Model, method: Method, values: Values) -> Scheme:
    stated = defaults_moved(model, method, values, fully=True)
    return Scheme(_family_of(*settled(stated, method, fully=True)), stated, method)


def _family_of(model: Model, method: Method) -> Family:
    # Each family is imported on use, since it brings its own stages with it.
    name = _family_name(model, method)
    family: Family = getattr(import_module(f"fdgen.api.families.{name.lower()}"), name)(model, method)
    return family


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
