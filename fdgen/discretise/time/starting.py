"""An initial value that differences other fields, as the momentum of a viscous wave does."""

import sympy as sp

from fdgen.discretise.grid import Point, inward
from fdgen.discretise.space.cell_means import order_along
from fdgen.discretise.space.quotients import Differencer
from fdgen.discretise.space.space import Space
from fdgen.problem.model import Initial


def start_reaches(space: Space, initial: Initial) -> list[int]:
    """Along each axis, how many nodes at an end have no room for a central difference."""
    orders = (order_along(space.model, initial.value, grid_axis.variable) for grid_axis in space.grid.space)
    return [(space.method.order + order - 1) // 2 for order in orders]


def differenced_start(space: Space, initial: Initial, point: Point) -> sp.Expr:
    """The value in those fields' initial node values. It leans inward at the ends, and heeds no condition."""
    # At a singular end the value is 0/0, and by symmetry that of the next node.
    beside = {(axis, inward(side, 0)): inward(side, 1) for _, axis, side in space.limits}
    centre = tuple(beside.get((axis, place), place) for axis, place in enumerate(point))
    return Differencer(space.model, space.grid, space.method.order).at(initial.value, centre)
