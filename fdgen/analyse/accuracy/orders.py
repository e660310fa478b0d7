"""The orders that a scheme is expected to reach."""

from typing import NamedTuple

import sympy as sp

from fdgen.analyse.accuracy.walls import order_with_walls
from fdgen.discretise.discretisation import Discretisation
from fdgen.errors import InputError
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write


class Flaw(NamedTuple):
    """Why smaller steps need not bring a formula nearer to the equation: ever, or unless a ratio of them vanishes."""

    reason: str
    is_total: bool


class Orders(NamedTuple):
    """The orders at which a scheme's error is expected to fall, and is never trusted to beat."""

    space: int
    time: int | None
    flaw: Flaw | None = None

    def describe(self, model: Model) -> str:
        in_time = f" and {self.time} in {model.time.name}" if model.time and self.time else ""
        return f"order {self.space} in {', '.join(axis.name for axis in model.space)}{in_time}"


def expected_orders(scheme: Discretisation) -> Orders:
    method = scheme.method
    if scheme.is_formula:
        interior = _formula_orders(scheme)
    else:
        interior = Orders(1 if method.advection == "upwind" else method.order, scheme.time_scheme.order)
    if method.edge_order:
        interior = interior._replace(space=order_with_walls(scheme.space, method.edge_order))
    if any(closure.kind != "fixed" for closure in scheme.space.boundary.closures):
        return interior._replace(space=min(interior.space, method.boundary_order))
    return interior


def _formula_orders(scheme: Discretisation) -> Orders:
    # Imported on use, since only a formula has to be expanded before it can be run.
    from fdgen.analyse.accuracy.truncation import truncation_error

    model, time = scheme.problem, scheme.grid.time
    try:
        error = truncation_error(scheme)
    except InputError:  # a formula with no Taylor series can still be run
        return Orders(1, 1 if time else None)
    flaw = None
    if error.verdict == "inconsistent":
        flaw = Flaw(f"The formula is {error}.", is_total=True)
    elif lasting := [term for term in error._working.cross_terms if time is None or sp.denom(term).has(time.step)]:
        flaw = Flaw(f"The formula's error holds {write(lasting[0])}.", is_total=False)
    found = {axis.name: max(1, error.order.get(axis.name) or 1) for axis in model.axes}
    return Orders(min(found[axis.name] for axis in model.space), found[time.name] if time else None, flaw)
