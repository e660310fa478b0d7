"""The statements that set a marched problem's first level."""

from contextlib import suppress
from functools import reduce

import sympy as sp

from fdgen.discretise.differences import Differencer
from fdgen.discretise.grid import GENERIC, Grid, GridAxis, inward
from fdgen.discretise.layers import in_steps, switches_along
from fdgen.discretise.rows import Span
from fdgen.emit.writer import Writer
from fdgen.problem.limits import NOT_FINITE
from fdgen.problem.model import Model


def initial_data(model: Model) -> list[str]:
    """The names that are needed only at the start, and so may be given as arrays of node values."""
    elsewhere = sp.Tuple(*(item.residual for item in (*model.equations, *model.conditions)))
    return [function.name for function in model.functions if not elsewhere.has(function)]


def initial_values(writer: Writer, *, order: int = 0, cell_means: bool = False) -> list[str]:
    """The fields, or with `order` 1 their velocities. With `cell_means`, only those that are rough, and only inside."""
    model, grid, lines = writer.scheme.model, writer.grid, []
    spans = [Span(inward("start", cell_means), inward("end", cell_means))] * len(grid.space)
    for initial in model.initial:
        rough = [line for line in grid.space if cell_means and switches_along(initial.value, line.variable)]
        if initial.order == order and (rough or not cell_means):
            held = Differencer(model, grid, 2, held={line.variable: line.dummy for line in rough})
            value = reduce(
                _hat_mean, rough, held.at(in_steps(initial.value) if rough[1:] else initial.value, grid.generic)
            )
            value = value if rough else _with_limits(value, initial.value, grid)
            node = grid.node(grid.rate_name(initial.field.name, order), grid.generic)
            if order:
                lines.append(f"{writer.array(node.base.name)} = np.zeros_like({writer.array(initial.field.name)})")
            lines += writer.printer(spans, [value]).assignments([(writer.value(node, spans), value)])
    return lines


def _with_limits(sampled: sp.Expr, value: sp.Expr, grid: Grid) -> sp.Expr:
    """Where data such as sin(r)/r are 0/0 at an end, their limit."""
    for line in grid.space:
        for end, way in ((line.axis.start, "+"), (line.axis.end, "-")):
            if value.xreplace({line.variable: end}) is sp.nan:
                with suppress(NotImplementedError, ValueError, TypeError):
                    if not (limit := sp.limit(value, line.variable, end, way)).has(
                        sp.Limit, sp.AccumBounds, *NOT_FINITE
                    ):
                        at_end = sp.Eq(line.position(GENERIC), end, evaluate=False)
                        sampled = sp.Piecewise((limit.xreplace(grid.positions(grid.generic)), at_end), (sampled, True))
    return sampled


def _hat_mean(value: sp.Expr, line: GridAxis) -> sp.Expr:
    """Weights that fall to zero at the neighbours keep a jump's position, so the error falls evenly with the step."""
    west, here, east = (line.position(GENERIC.moved(steps)) for steps in (-1, 0, 1))
    weight = (line.step - sp.Abs(line.dummy - here, evaluate=False)) / line.step**2
    return sp.Integral(weight * value, (line.dummy, west, east))
