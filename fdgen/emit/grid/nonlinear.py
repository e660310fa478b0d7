"""What Newton's method needs beyond the rows and their Jacobian: their principal part, and their poles."""

from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from fdgen.discretise.space.principal_part import with_principal_part_on_left
from fdgen.emit.grid.system import SystemCode
from fdgen.plan.row_order import placed_rows
from fdgen.problem.model import Equation
from fdgen.symbolic.algebra import holds


class PrincipalCode(NamedTuple):
    """The statements that fill `rows` and `bands` for the highest derivatives alone."""

    residuals: list[str]
    matrix: list[str]


def principal_code(system: SystemCode) -> PrincipalCode | None:
    if (split := with_principal_part_on_left(system.plan.scheme)) is None:
        return None
    rows = tuple(replace(row, written=Equation(row.written.lhs, sp.S.Zero)) for row in placed_rows(split)[0])
    # A fixed value that had to become a row is a condition like any other.
    pairs = zip(rows, system.plan.rows, strict=True)
    plan = replace(system.plan, rows=tuple(whole if whole.closure else part for part, whole in pairs))
    return PrincipalCode(replace(system, plan=plan).residuals(), system.matrix(plan.entries))


def divisors(system: SystemCode) -> list[str]:
    """The code for each divisor in the rows that depends on their unknowns and could change sign."""
    if system.plan.scheme.model.is_complex:
        return []
    found = []
    for row in system.plan.solved:
        for base in sp.ordered(_divisors(row.residual)):
            real = base.xreplace({node: sp.Dummy(real=True) for node in row.nodes})
            if holds(base, row.unknowns) and not real.is_nonnegative:
                found.append(system.writer.printer(row.spans, [base]).code(base))
    return list(dict.fromkeys(found))


def _divisors(expr: sp.Basic) -> set[sp.Expr]:
    """A divisor in one piece of a Piecewise may vanish where another piece holds, so those are left out."""
    if isinstance(expr, sp.Piecewise | sp.Indexed | sp.Integral):
        return set()
    inside = set().union(*map(_divisors, expr.args))
    if expr.is_Mul:  # sin(u)/u has no pole
        above = sp.fraction(expr)[0]
        return {base for base in inside if above.xreplace({base: sp.S.Zero}) != 0}
    return inside | {expr.base} if expr.is_Pow and expr.exp.is_negative else inside
