"""The statements that set a marched problem's first level."""

import sympy as sp

from fdgen.discretise.differences import Differencer
from fdgen.discretise.grid import inward
from fdgen.discretise.rows import Span
from fdgen.emit.writer import Writer
from fdgen.problem.model import Model


def initial_data(model: Model) -> list[str]:
    """The names that are needed only at the start, and so may be given as arrays of node values."""
    elsewhere = sp.Tuple(*(item.residual for item in (*model.equations, *model.conditions)))
    return [function.name for function in model.functions if not elsewhere.has(function)]


def initial_values(writer: Writer, *, order: int = 0, cell_means: bool = False) -> list[str]:
    """The fields, or with `order` 1 their velocities. With `cell_means`, only those that jump, and only inside."""
    model, grid, lines = writer.scheme.model, writer.grid, []
    pointwise, averaging = Differencer(model, grid, 2, held={}), Differencer(model, grid, 2)
    spans = [Span(inward("start", cell_means), inward("end", cell_means))] * len(grid.space)
    for initial in model.initial:
        value = (averaging if cell_means else pointwise).at(initial.value, grid.generic)
        if initial.order == order and (value.has(sp.Integral) or not cell_means):
            node = grid.node(grid.rate_name(initial.field.name, order), grid.generic)
            if order:
                lines.append(f"{writer.array(node.base.name)} = np.zeros_like({writer.array(initial.field.name)})")
            lines += writer.printer(spans, [value]).assignments([(writer.value(node, spans), value)])
    return lines
