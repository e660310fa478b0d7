"""FTCS, with the old value at the node replaced by the mean of its neighbours."""

import sympy as sp

from fdgen.discretise.grid import with_place
from fdgen.discretise.rows import Stage
from fdgen.discretise.space.formula import closed_stage
from fdgen.discretise.space.space import Space
from fdgen.discretise.time.evolution import at_node, exact_rates, needing_first_order
from fdgen.discretise.time.scheme import Rates, TimeScheme
from fdgen.problem.model import Equation


def _stages(space: Space, _rates: Rates) -> tuple[Stage]:
    grid, centre = space.grid, space.grid.generic
    assert grid.time
    around = [with_place(centre, axis, place.moved(k)) for axis, place in enumerate(centre) for k in (-1, 1)]
    formulas = {}
    for field, rate in exact_rates(space).items():
        total = sp.Add(*(grid.node(field.name, point) for point in around))
        change = grid.node(field.name, centre, 1) - sp.Mul(sp.Rational(1, len(around)), total, evaluate=False)
        formulas[field] = Equation(change / grid.time.step, at_node(space, field, rate))
    return (closed_stage(space, formulas),)


LAX_FRIEDRICHS = TimeScheme(
    name="lax-friedrichs",
    aliases=("lax",),
    refusal=needing_first_order("Lax–Friedrichs"),
    stages=_stages,
    is_formula=True,
    advection="central",
    order=1,
    title="Lax-Friedrichs",
    heading="The Lax–Friedrichs scheme",
    opening="Start from FTCS, and in the time difference replace the value on the level {old} by its neighbours' mean,",
)
