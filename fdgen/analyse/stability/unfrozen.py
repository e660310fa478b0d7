"""What freezing the coefficients at the nodes hides from the step limit, and the rows themselves show."""

import sympy as sp

from fdgen.analyse.stability.end_limits import Loss
from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.freezing import distributed, space_order
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row
from fdgen.discretise.time.rates import field_node
from fdgen.problem.model import Model
from fdgen.symbolic.algebra import gradient, holds, leaves
from fdgen.symbolic.roughness import jumps_along


def shortest_wave_losses(scheme: Discretisation) -> list[Loss]:
    """How fast each row takes away the wave (-1)^i, where it samples a coefficient between the nodes.

    For diffusion that is Gershgorin's bound, which sees a layer that no node lies in.
    """
    if scheme.is_formula or scheme.model.is_complex:
        return []
    rows = [row for row in scheme.rates if row.kind == "equation" and len(row.where) <= 1]
    if not any(_samples_between_nodes(row) for row in rows if not row.where):
        return []
    return [_loss(scheme, row) for row in rows if not row.where or _is_half_cell(scheme, row)]


def _loss(scheme: Discretisation, row: Row) -> Loss:
    """Other fields of a system are left out, since their share would depend on their units."""
    grid, own = scheme.grid, name_of(field_node(row))
    (moved,) = (u for u in scheme.model.fields if u.name == own)
    # Where the row is for a velocity v, an equation u_t = v names the field that it belongs to.
    definitions = [equation.lhs for equation in scheme.model.equations if equation.rhs == moved]
    fields = [u for u in scheme.model.fields if u == moved or holds(sp.Tuple(*definitions), [u])]
    slopes = gradient(row.written.rhs, grid.nodes_in(row.written.rhs))

    def rate(field: sp.Expr) -> sp.Expr:
        nodes = (node for node in slopes if name_of(node) == field.name)
        terms = (term for node in nodes for term in distributed(-((-1) ** sum(_offsets(row, node))) * slopes[node]))
        return sp.Add(*terms)

    return Loss(row, {field: found for field in fields if (found := rate(field)) != 0})


def _offsets(row: Row, node: sp.Indexed) -> list[int]:
    """How many steps a node lies from the row's own, along each axis."""
    pairs = zip(row.grid.point_of(node), row.centre, strict=True)
    return [abs(int(place.offset - centre.offset)) for place, centre in pairs]


def _samples_between_nodes(row: Row) -> bool:
    """Whether it has a mean over a cell, or weighs a neighbour by a diffusivity from elsewhere than its own node."""
    grid, rhs = row.grid, row.written.rhs
    slopes = gradient(rhs, grid.nodes_in(rhs))
    here = {*grid.positions(row.centre).values(), *(grid.node(u.name, row.centre) for u in grid.fields)}
    terms = (term for node, slope in slopes.items() if any(_offsets(row, node)) for term in distributed(slope))
    samples = {leaf for term in terms if space_order(grid, term) > 1 for leaf in leaves(term) if leaf.is_Indexed}
    return any(slope.has(sp.Integral) for slope in slopes.values()) or not samples <= here


def _is_half_cell(scheme: Discretisation, row: Row) -> bool:
    """The bound is far from sharp for a row that leans inward or stands at a singular end; `ends.py` has those."""
    is_singular = any(row.centre[axis].side == side for _, axis, side in scheme.space.limits)
    return not is_singular and all(max(_offsets(row, node)) <= 1 for node in scheme.grid.nodes_in(row.written.rhs))


def needs_measuring(modes: Waves) -> bool:
    """Whether the rows may have a mode faster than any formula here allows for, so that the module must look for it.

    One is held in an edge or a corner where the axes are coupled, or in a layer that waves pass through.
    """
    scheme = modes.scheme
    if scheme.is_formula or modes.stages[1:]:
        return False
    carries_waves = len(scheme.problem.fields) > 1 or scheme.model.is_complex or any(k % 2 for k in modes.orders)
    edges = [row for row in scheme.rates if row.where and row.kind != "fixed"]
    return (has_layers(modes) and carries_waves) or any(map(_couples_axes, edges))


def has_layers(modes: Waves) -> bool:
    meanings, scheme = sp.Tuple(*modes.frozen.values()), modes.scheme
    return any(jumps_along(meanings, grid_axis.variable, scheme.model.fields) for grid_axis in scheme.grid.space)


def _couples_axes(row: Row) -> bool:
    """By a mixed derivative in the equation, or by a condition with a slope along the edge."""
    grid = row.grid
    nodes = grid.nodes_in(row.residual)
    if any(sum(map(bool, _offsets(row, node))) > 1 for node in nodes):
        return True
    if len(grid.space) == 1:
        return False
    slopes = gradient(row.residual, nodes, real=False).values()
    terms = [term.as_powers_dict() for slope in slopes for term in distributed(slope)]
    differenced = [
        {grid_axis.name for grid_axis in grid.space if powers.get(grid_axis.step, 0) < 0} for powers in terms
    ]
    return any(axes - row.where.keys() if row.kind == "condition" else len(axes) > 1 for axes in differenced)


def is_undamped(model: Model) -> bool:
    """Whether time enters by second derivatives alone, so that a mode which decays has a twin which grows."""
    assert model.time
    derivatives = sp.Tuple(*(item.residual for item in (*model.equations, *model.conditions))).atoms(sp.Derivative)
    return {derivative.variables.count(model.time.variable) for derivative in derivatives} <= {0, 2}
