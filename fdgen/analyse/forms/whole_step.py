"""Each interior row as one relation between whole time levels, free of any factor that a user multiplied it by."""

from collections import defaultdict

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import Grid, name_of
from fdgen.discretise.rows import Row
from fdgen.symbolic.algebra import holds, solve_linear


def whole_step(scheme: Discretisation) -> list[tuple[Row, sp.Expr]]:
    """Each equation's interior row with its residual. For a scheme of two half steps, the row is the second."""
    rows = [row for row in scheme.interior if row.kind == "equation"]
    if len(scheme.stages) == 2:
        count = len(rows) // 2
        pairs = list(zip(rows[:count], rows[count:], strict=True))
        values = half_level(scheme)
        return [(last, _without(scheme.grid, values, (first.residual + last.residual) / 2)) for first, last in pairs]
    return [(row, _cleared(scheme.grid, row.residual) if scheme.method.formula else row.residual) for row in rows]


def half_level(scheme: Discretisation) -> dict[sp.Indexed, sp.Expr]:
    """Subtracting one half step from the other leaves the half level at a single node, and so gives its value."""
    first, second = ([r for r in stage.rows if r.kind == "equation" and not r.where] for stage in scheme.stages)
    return {a.node: solve_linear(a.residual - b.residual, a.node) for a, b in zip(first, second, strict=True)}


def _without(grid: Grid, values: dict[sp.Indexed, sp.Expr], expr: sp.Expr) -> sp.Expr:
    named = {name_of(node): value for node, value in values.items()}
    halves = [node for node in grid.nodes_in(expr) if not grid.level_of(node).is_Integer]
    return expr.xreplace({node: grid.moved(named[name_of(node)], grid.point_of(node)) for node in halves})


def _cleared(grid: Grid, residual: sp.Expr) -> sp.Expr:
    """Without a factor such as 1 + 2r above or below the line, which has no series as both steps vanish."""
    steps, nodes = [grid_axis.step for grid_axis in grid.axes], grid.nodes_in(residual)

    def is_sum_of_steps(expr: sp.Expr) -> bool:
        return bool(expr.is_Add) and holds(expr, steps) and not holds(expr, nodes)

    if any(power.exp.is_negative and is_sum_of_steps(power.base) for power in residual.atoms(sp.Pow)):
        residual = sp.together(residual).as_numer_denom()[0]
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(residual))):
        coefficient, values = term.as_independent(*nodes, as_Add=False)
        groups[values] += coefficient
    if not all(map(is_sum_of_steps, groups.values())):
        return residual
    common = sp.gcd_list([sp.together(coefficient).as_numer_denom()[0] for coefficient in groups.values()])
    if not holds(common, steps) or not common.is_Add:
        return residual
    return sp.Add(*(sp.expand_mul(sp.cancel(coefficient / common)) * values for values, coefficient in groups.items()))
