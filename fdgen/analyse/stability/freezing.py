"""A row linearised about the state at its node, with its coefficients held at their values there."""

import sympy as sp

from fdgen.analyse.accuracy.series import Taylor, without_cell_means
from fdgen.analyse.forms.jets import Jets
from fdgen.analyse.stability.flow_direction import choices_in_signs, sizes_in_signs
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import Grid, Point
from fdgen.symbolic.algebra import gradient, holds, leaves


def frozen_slopes(scheme: Discretisation, expr: sp.Expr, centre: Point) -> dict[sp.Indexed, sp.Expr]:
    """What multiplies a small change in each node value, in terms of the variables and the fields at the centre.

    The state counts as uniform, except in the highest derivatives, whose coefficient may be a gradient itself.
    """
    grid, jets = scheme.grid, Jets(scheme.model)
    taylor = Taylor(jets, grid, centre)
    expr = without_cell_means(expr, grid, [(sp.S.Zero, sp.S.One)])
    if scheme.method.advection == "upwind" or scheme.is_formula:
        expr = choices_in_signs(grid, expr)
    slopes = gradient(expr, grid.nodes_in(expr), real=jets.is_real)
    terms = {node: distributed(_frozen(taylor, slope)) for node, slope in slopes.items()}
    highest = max((space_order(grid, term) for parts in terms.values() for term in parts), default=0)
    level = {symbol: sp.S.Zero for symbol, jet in jets.meaning.items() if any(jet.orders)}

    def kept(term: sp.Expr) -> sp.Expr:
        flat = term.xreplace(level)
        return term if space_order(grid, term) == highest or flat.has(sp.nan, sp.zoo) else flat

    found = {node: jets.restored(sp.Add(*map(kept, terms[node]))) for node in grid.nodes_in(expr) if node in terms}
    return {node: sizes_in_signs(scheme, slope) for node, slope in found.items()} if scheme.is_formula else found


def space_order(grid: Grid, term: sp.Expr) -> int:
    """The power of the steps in space that a product is divided by: the order of the derivative it comes from."""
    powers = term.as_powers_dict()
    return -int(sum(powers.get(grid_axis.step, 0) for grid_axis in grid.space))


def distributed(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of an expression with its products multiplied out; powers and functions are left whole."""
    if expr.is_Add:
        return [term for arg in expr.args for term in distributed(arg)]
    terms = [sp.S.One]
    for factor in sp.Mul.make_args(expr):
        terms = [term * part for term in terms for part in (distributed(factor) if factor.is_Add else [factor])]
    return terms


def _frozen(taylor: Taylor, expr: sp.Basic) -> sp.Expr:
    grid = taylor.grid
    if not expr.has(sp.Indexed):
        return expr
    if expr.is_Indexed or (expr.is_Add and all(term.as_coeff_Mul()[1].is_Indexed for term in expr.args)):
        # The first term of the series: the value itself, or for a difference, the step times the derivative.
        series = taylor.series(expr, 0) or taylor.series(expr, 4)
        lowest = min(map(taylor.degree, series), default=0)
        return sp.Add(*(taylor.monomial(p) * value for p, value in series.items() if taylor.degree(p) == lowest))
    if isinstance(expr, sp.Derivative | sp.Subs):
        return expr.xreplace({leaf: _frozen(taylor, leaf) for leaf in leaves(expr) if leaf.is_Indexed})
    found = expr.func(*(_frozen(taylor, arg) for arg in expr.args))
    # The mean of r² over a cell is r² and a little, which freezing has no use for.
    if found.is_Add and not grid.nodes_in(expr) and not holds(found, [grid.time.step] if grid.time else []):
        plain = found.xreplace({grid_axis.step: sp.S.Zero for grid_axis in grid.space})
        return found if plain.has(sp.nan, sp.zoo) else plain
    return found
