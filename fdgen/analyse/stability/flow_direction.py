"""The many ways to write a choice of direction, all restated with the sign of the speed; and limiters."""

import sympy as sp
from sympy.core.relational import Relational

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import Grid, name_of
from fdgen.symbolic.algebra import holds


def is_choice(grid: Grid, expr: sp.Basic) -> bool:
    """Whether it picks one of two differences by an inequality, as upwinding does."""
    if not isinstance(expr, sp.Piecewise) or len(expr.args) != 2:
        return False
    is_inequality = isinstance(expr.args[0].cond, sp.Gt | sp.Ge | sp.Lt | sp.Le)
    return is_inequality and all(grid.nodes_in(piece) for piece, _ in expr.args)


def choices_in_signs(grid: Grid, expr: sp.Expr) -> sp.Expr:
    def restated(choice: sp.Piecewise) -> sp.Expr:
        (behind, test), (ahead, _) = choice.args
        return (behind + ahead) / 2 + sp.sign(test.gts - test.lts, evaluate=False) * (behind - ahead) / 2

    return expr.replace(lambda part: is_choice(grid, part), restated)


def sizes_in_signs(scheme: Discretisation, expr: sp.Expr) -> sp.Expr:
    """|a|, max(a, 0), min(a, 0) and the step function of a real a, which then show how they depend on each other.

    One that the equations hold is a coefficient, and stays as it is, in a mean over a cell too.
    """
    stated, inside = sp.Tuple(*(e.residual for e in scheme.model.equations)), [a.dummy for a in scheme.grid.space]

    def is_switch(part: sp.Basic) -> bool:
        is_clipped = isinstance(part, sp.Max | sp.Min) and len(part.args) == 2 and 0 in part.args
        return (is_clipped or isinstance(part, sp.Abs | sp.Heaviside)) and not (stated.has(part) or part.has(*inside))

    def restated(switch: sp.Expr) -> sp.Expr:
        a = switch.args[0] or switch.args[1]
        ahead, behind = (1 + sp.sign(a)) / 2, (1 - sp.sign(a)) / 2
        return {sp.Abs: a * sp.sign(a), sp.Max: a * ahead, sp.Min: a * behind, sp.Heaviside: ahead}[switch.func]

    if scheme.model.is_complex or not expr.find(is_switch):
        return expr
    found = sp.expand_multinomial(expr.replace(is_switch, restated))
    return found.xreplace({sign**2: sp.S.One for sign in found.atoms(sp.sign)})


def limiters(scheme: Discretisation) -> list[sp.Expr]:
    """The switches and divisors by which a formula weighs one difference against another, as minmod does.

    Their effect on a disturbance depends on its shape however small it is, so that the formula has no linearisation.
    An equation that is itself nonlinear in a slope calls for such terms, and is frozen at that slope.
    """
    grid, model = scheme.grid, scheme.model
    stated = _nonlinear_parts(sp.Tuple(*(equation.residual for equation in model.equations)))
    if not scheme.method.formula or any(holds(d, model.fields) for part in stated for d in part.atoms(sp.Derivative)):
        return []

    def is_difference(expr: sp.Expr) -> bool:
        nodes = grid.nodes_in(expr)
        return bool(nodes) and expr.xreplace({node: sp.Symbol(name_of(node)) for node in nodes}).expand() == 0

    def compares_differences(part: sp.Basic) -> bool:
        sums = [*part.atoms(sp.Add), *(test.lhs - test.rhs for test in part.atoms(Relational))]
        places = {grid.point_of(node) for total in sums if is_difference(total) for node in grid.nodes_in(total)}
        return len(places) > 2

    rows = sp.Tuple(*(row.residual for row in scheme.interior))
    return [part for part in _nonlinear_parts(rows) if compares_differences(part)]


def _nonlinear_parts(expr: sp.Basic) -> list[sp.Basic]:
    """Each switch, test and divisor."""
    divisors = (power.base for power in expr.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0))
    tests = (test for choice in expr.atoms(sp.Piecewise) for _, test in choice.args)
    return list(sp.ordered({*expr.atoms(sp.Max, sp.Min, sp.Abs, sp.sign, sp.Heaviside), *tests, *divisors}))
