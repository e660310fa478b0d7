"""The value that a coefficient takes at an end when it jumps right there."""

from collections.abc import Mapping

import sympy as sp

from fdgen.problem.model import Axis, Side

_STEPS = (sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Heaviside, sp.sign, sp.floor, sp.ceiling)


def inner_limit(expr: sp.Basic, axis: Axis, side: Side, defaults: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`expr` at an end, as it is approached from within. That holds wherever parameters put its jumps."""
    x, end = axis.variable, axis.at(side)

    def continuous(step: sp.Basic) -> sp.Basic:
        """The same step, but with the inner side's value at the jump itself."""
        argument = step.gts - step.lts if step.is_Relational else step.args[0]
        slope = argument.diff(x).subs(x, end).xreplace(defaults)
        if not slope.is_comparable or slope == 0:
            return step
        is_above = bool(slope > 0) == (side == "start")  # whether the argument is larger just inside
        if step.is_Relational:
            return (sp.Le if is_above else sp.Lt)(step.lts, step.gts)
        if isinstance(step, sp.floor):
            return step if is_above else sp.ceiling(argument) - 1
        if isinstance(step, sp.ceiling):
            return sp.floor(argument) + 1 if is_above else step
        unit_step = sp.Heaviside(argument, int(is_above))
        return 2 * unit_step - 1 if isinstance(step, sp.sign) else unit_step

    return expr.xreplace({step: continuous(step) for step in expr.atoms(*_STEPS) if step.has(x)}).subs(x, end)
