"""A derived scheme as marking and verification see it, so that they need not know the facade."""

from collections.abc import Callable
from dataclasses import dataclass

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.method import Method
from fdgen.problem.model import Model
from fdgen.run.solution import Solution


@dataclass(frozen=True)
class Solver:
    model: Model
    method: Method
    order: int  # in space
    description: str
    discretisation: Callable[[], Discretisation | None]  # only finite differences on a uniform grid have one
    source: Callable[[], str]
    solve: Callable[..., Solution]


Derive = Callable[[Model, Method], Solver]
