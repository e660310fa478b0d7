"""Explicit stages, such as a predictor, put into the formulas that use them."""

from collections.abc import Sequence

import sympy as sp

from fdgen.discretise.grid import Grid, name_of
from fdgen.errors import InputError
from fdgen.problem.model import Equation
from fdgen.problem.typeset.writing import write


def without_stages(grid: Grid, stages: Sequence[Equation], formula: Equation) -> Equation:
    """Each stage has one value alone on its left, and may use the stages before it."""
    for stage in reversed(stages):
        values = {node: _value(grid, stage, node) for node in values_of(grid, stage.lhs, formula.residual)}
        formula = Equation(formula.lhs.xreplace(values), formula.rhs.xreplace(values))
    return formula


def values_of(grid: Grid, given: sp.Indexed, expr: sp.Expr) -> list[sp.Indexed]:
    """Where `expr` uses the stage that has `given` on its left, at any node."""
    return [node for node in expr.atoms(sp.Indexed) if _identity(grid, node) == _identity(grid, given)]


def _identity(grid: Grid, node: sp.Indexed) -> tuple[str, list[sp.Expr]]:
    """The name and any time level, which together tell u[i,n+1/2] from u[i,n]."""
    return name_of(node), [index for index in node.indices if grid.time and index.has(grid.time.index)]


def _value(grid: Grid, stage: Equation, node: sp.Indexed) -> sp.Expr:
    shift = {}
    for own, wanted in zip(stage.lhs.indices, node.indices, strict=True):
        if not (wanted - own).is_Integer:
            raise InputError(f"The stage for {write(stage.lhs)} gives no value at the place of {write(node)}.")
        (index,) = own.free_symbols
        shift[index] = index + wanted - own
    return stage.rhs.xreplace(shift)
