"""The order that is left by differences of a lower order beside the walls."""

from itertools import product, starmap

import sympy as sp

from fdgen.discretise.space.closures import space_order
from fdgen.discretise.space.space import Space
from fdgen.problem.model import SIDES, Side
from fdgen.symbolic.algebra import holds


def order_with_walls(space: Space, edge_order: int) -> int:
    """The order of the solution, if the differences beside the walls have `edge_order`.

    An error in a few rows costs one order less than it would in all. It costs two less beside the fixed value of an
    equation of second order, which holds the solution near it in place; but not if the error is in a flux.
    """
    model, boundary = space.model, space.boundary
    variables = {axis.variable for axis in model.space}
    terms = sp.Tuple(*(equation.residual for equation in space.equations.values())).atoms(sp.Derivative)
    has_flux = any(term.expr not in model.fields and holds(term, model.fields) for term in terms)
    # Only a mixed derivative passes over a ghost, and so leans at that end too.
    is_mixed = any(len(variables.intersection(term.variables)) > 1 for term in terms)
    holding = {"fixed"} if is_mixed else {"fixed", "ghost"}

    def is_held(field: sp.Expr, axis: int, side: Side) -> bool:
        order = space_order(model, field, model.space[axis].variable)
        if order <= 0 or model.space[axis].periodic:
            return True
        return order == 2 and any(closure.kind in holding for closure in boundary.at(axis, side, field))

    gain = 2 if not has_flux and all(starmap(is_held, product(model.fields, range(len(model.space)), SIDES))) else 1
    return min(space.method.order, edge_order + gain)
