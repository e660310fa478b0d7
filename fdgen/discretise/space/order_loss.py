"""The forms with a jump or a point source for which cell means do not keep second order."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import sympy as sp

from fdgen.discretise.space.cell_means import highest_slopes, layered_fluxes, layers_of, leading_layers, order_along
from fdgen.discretise.space.space import Space
from fdgen.problem.discontinuities.jumps import jump_switches
from fdgen.problem.model import Model, derivative_order
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, linear_parts, partials, terms_of
from fdgen.symbolic.roughness import jumps_along, point_source


class OrderLoss(NamedTuple):
    """The scheme is first order where `switch` changes sign along an axis; with `spares_nodes`, not if on a node."""

    cause: str
    switch: sp.Expr
    axis: int
    spares_nodes: bool


def order_losses(space: Space) -> Iterator[OrderLoss]:
    if space.method.advection == "upwind" or space.method.formula:
        return
    for equation, axis in product(space.equations.values(), range(len(space.model.space))):
        yield from _in_fluxes(space.model, equation.residual, axis)
        yield from _in_slopes(space, equation.residual, axis)
        yield from _in_point_sources(space.model, equation.residual, axis)


def _interfaces(model: Model, expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if not jumps_along(expr, x, model.fields):
        return []
    return [switch for switch in jump_switches(expr, x) if not holds(switch, model.fields)]


def _in_fluxes(model: Model, residual: sp.Expr, axis: int) -> Iterator[OrderLoss]:
    x = model.space[axis].variable
    others = [grid_axis.variable for grid_axis in model.space if grid_axis.variable != x]
    top = order_along(model, residual, x)
    highest = [term for term in terms_of(residual, model.fields) if order_along(model, term, x) == top]
    if top == 1 and len(model.axes) > 1:
        for switch in _interfaces(model, sp.Tuple(*highest), x):
            yield OrderLoss("A field jumps with the speed in its flux", switch, axis, False)
    for term in layered_fluxes(model, residual, x):
        slopes = highest_slopes(model, term.expr, x)
        coefficients, rest = linear_parts(term.expr, slopes)
        kinds = {layers_of(model, coefficient, x) for coefficient in coefficients.values()}
        is_shared = len(kinds) == 1 and not jumps_along(rest, x, model.fields)
        for switch in _interfaces(model, term.expr, x) if term in highest else ():
            if holds(switch, others):
                yield OrderLoss("An interface between materials is slanted or curved", switch, axis, False)
            elif holds(rest, slopes):
                yield OrderLoss("A flux that jumps is nonlinear in the slope", switch, axis, True)
            elif len(coefficients) > 1 and not is_shared:
                yield OrderLoss(
                    "The slopes in one flux have coefficients that jump by different factors", switch, axis, True
                )
            elif len(highest) > 1 and term.variables.count(x) == 1:
                yield OrderLoss("The highest derivatives do not join into one flux", switch, axis, False)


def _in_slopes(space: Space, residual: sp.Expr, axis: int) -> Iterator[OrderLoss]:
    """A slope that jumps has the right mean only if it enters linearly, and times nothing else that jumps."""
    model, x = space.model, space.model.space[axis].variable
    across = [term.expr for term in terms_of(residual, model.fields) if term.is_Derivative and x not in term.variables]
    for expr in (residual, *(flux for flux in across if flux not in model.fields)):
        coefficients = partials(expr, model.fields)
        for field in model.fields:
            slope = field.diff(x)
            if slope not in coefficients:
                continue
            coefficient, kinks = coefficients[slope], _kinks(space, field, axis)
            if holds(coefficient, [slope]):
                for switch in kinks:
                    yield OrderLoss(f"{write(slope)} jumps, and enters nonlinearly", switch, axis, False)
            elif slope not in space.slope_layers and not _is_divided_out(model, expr, coefficient, x):
                for switch in _interfaces(model, coefficient, x):
                    if switch in kinks or -switch in kinks:
                        yield OrderLoss(f"{write(slope)} and its coefficient jump together", switch, axis, False)


def _is_divided_out(model: Model, residual: sp.Expr, coefficient: sp.Expr, x: sp.Symbol) -> bool:
    layers = leading_layers(model, residual)
    return bool(layers != 1 and layers == layers_of(model, coefficient, x))


def _kinks(space: Space, field: sp.Expr, axis: int) -> list[sp.Expr]:
    """The switches at which a field's slope jumps."""
    model, x = space.model, space.model.space[axis].variable
    order = max(derivative_order(equation.residual, field, x) for equation in space.equations.values())
    residual = space.equations[field].residual
    if order == 1:
        return _interfaces(model, sp.Tuple(*(equation.residual for equation in space.equations.values())), x)
    if order > 2:
        return []
    sources = [delta.args[0] for delta in sp.ordered(residual.atoms(sp.DiracDelta)) if holds(delta, [x])]
    return _interfaces(model, sp.Tuple(*layered_fluxes(model, residual, x)), x) + sources


def _in_point_sources(model: Model, residual: sp.Expr, axis: int) -> Iterator[OrderLoss]:
    """In DiracDelta(x - a) u, the field has a kink just where it is read."""
    x = model.space[axis].variable
    if order_along(model, residual, x) > 2:
        return
    for delta in sp.ordered(residual.atoms(sp.DiracDelta)):
        strength = linear_parts(residual, [delta])[0].get(delta, sp.S.Zero)
        if point_source(delta, model)[0] == axis and holds(strength, model.fields):
            yield OrderLoss(f"{write(delta)} multiplies a field between two nodes", delta.args[0], axis, True)


def unperiodic_parts(space: Space) -> Iterator[tuple[int, sp.Expr]]:
    """Each periodic axis, with each coefficient or source that is sampled on its seam and may jump there."""
    model = space.model
    if space.method.advection == "upwind" or space.method.formula:
        return
    for equation, (axis, grid_axis) in product(space.equations.values(), enumerate(model.space)):
        if not grid_axis.periodic:
            continue
        coefficients, rest = linear_parts(equation.residual, terms_of(equation.residual, model.fields))
        for part in (*coefficients.values(), rest):
            is_known = not part.has(*model.fields, *model.unknowns, sp.DiracDelta, sp.Derivative)
            is_sampled = is_known and not jumps_along(part, grid_axis.variable, model.fields)
            if is_sampled and not (model.eigenvalue and part.has(model.eigenvalue)):
                gap = part.subs(grid_axis.variable, grid_axis.end) - part.subs(grid_axis.variable, grid_axis.start)
                if sp.expand(gap) != 0:
                    yield axis, -part if part.could_extract_minus_sign() else part
