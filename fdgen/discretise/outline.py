"""A scheme in outline, which has no rows where faces meet; and from it, the rows to print or the rows to run."""

from dataclasses import replace
from typing import TypeVar

from fdgen.discretise.discretisation import Discretisation, lay_out, scheme_in
from fdgen.discretise.method import Method
from fdgen.discretise.space.space import Space
from fdgen.discretise.space.tabled import FaceSpace, LayeredSpace, TabledSpace
from fdgen.discretise.time.catalogue import time_scheme_of
from fdgen.problem.model import Model

_Kind = TypeVar("_Kind", bound=Space)


def outline_of(problem: Model, method: Method) -> Discretisation:
    """The rows that the analysis needs. Where tables cannot stand in for the others, it has them all."""
    problem, space = lay_out(problem, method)
    # ADI derives its half steps anew at each row's own node.
    has_tables = not time_scheme_of(method).alternates_directions and _recast(space, TabledSpace).applies
    return scheme_in(problem, _recast(space, FaceSpace) if has_tables else space)


def in_full(outline: Discretisation) -> Discretisation:
    """Every row, written out."""
    if not isinstance(outline.space, FaceSpace):
        return outline
    return scheme_in(outline.problem, _recast(outline.space, Space))


def as_run(outline: Discretisation) -> Discretisation:
    """The rows of the module, which cover every node."""
    if not isinstance(outline.space, FaceSpace):
        return outline
    time_scheme = outline.time_scheme
    is_solved = not outline.model.time or time_scheme.is_adaptive or outline.method.theta not in (None, 0)
    space = _recast(outline.space, TabledSpace if is_solved else LayeredSpace)
    return replace(scheme_in(outline.problem, space), outline=outline)


def _recast(space: Space, kind: type[_Kind]) -> _Kind:
    return kind(space.model, space.method, space.grid, space.boundary, space.tips)
