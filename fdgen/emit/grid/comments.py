"""A row's difference equation as a comment, in the printout's notation."""

import sympy as sp

from fdgen.discretise.rows import Row
from fdgen.emit.python.tree import Comment
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write

_MOST_NODE_VALUES = 24  # written out, about three lines; a longer equation is no easier to read than its code


def row_comments(row: Row | None, model: Model) -> list[Comment]:
    """There are none for a fixed value, whose code is its equation."""
    if row is None or row.kind == "fixed":
        return []
    lines = zip(row.grid.space, row.spans, strict=True)
    places = [f"{line.index} = {write(line.index_at(span.place))}" for line, span in lines if span.place.side]
    where = f"At {', '.join(places)}: " if places else ""
    if count_node_values(row.written.lhs) + count_node_values(row.written.rhs) <= _MOST_NODE_VALUES:
        return [Comment(where + write(row.written, model))]
    return [Comment(f"{where}{write(row.source, model)}, in differences about {write(row.node, model)}")]


def count_node_values(expr: sp.Basic) -> int:
    return 1 if expr.is_Indexed else sum(map(count_node_values, expr.args))
