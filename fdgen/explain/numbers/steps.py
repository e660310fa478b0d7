"""A marched scheme with the user's numbers in it: its rows, and an explicit step worked by hand."""

from collections.abc import Sequence

import sympy as sp

from fdgen.discretise.exact.numbers import Numbers
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row
from fdgen.explain.derivation.working import Working, doubled
from fdgen.explain.document.document import Block, Line, display, line, paragraph
from fdgen.explain.document.tables import cleaned
from fdgen.explain.numbers.solving import bracketed
from fdgen.explain.numbers.systems import rounded, with_decimals
from fdgen.explain.running import Event
from fdgen.problem.model import Equation
from fdgen.problem.typeset.writing import Writable
from fdgen.symbolic.algebra import linear_parts

_WORKED_STEPS = 2  # on the first, most of the old values are often zero


def scheme_in_numbers(working: Working, numbers: Numbers) -> list[Block]:
    rows = [row for row in working.scheme.rows if row.kind != "fixed" and len(row.where) < 2]
    inside = "interior:" if any(row.where for row in rows) else ""
    lines = []
    for row in rows:
        collected = working.readable(row).collected
        form = Equation(numbers.of(collected.lhs), numbers.of(collected.rhs))
        form = doubled(form) if working.doubles(row) else form
        lines.append(line(with_decimals(form), label=working.place(row, numbers) or inside))
    return [paragraph("The scheme", ", doubled," if working.doubles(rows[0]) else "", " is then"), display(*lines)]


def worked_nodes(working: Working, numbers: Numbers, levels: Sequence[Event]) -> list[Block]:
    """The arithmetic of an explicit step at the first interior node and, along one axis, at each end that has a row."""
    scheme, grid = working.scheme, working.grid
    if len(scheme.stages) != 1:
        return []
    rows = [row for row in scheme.rows if row.kind == "equation" and (len(grid.space) == 1 or not row.where)]
    if not all(row.is_linear and row.unknowns == [row.node] for row in rows):
        return []
    first = -min(int(grid.level_of(node)) for row in rows for node in row.nodes)
    steps = range(max(first, 0), len(levels) - 1)[:_WORKED_STEPS]
    lines = [worked for n in steps for row in rows if (worked := _worked(working, numbers, row, n, levels))]
    return [paragraph("For example, with the old values put in,"), display(*lines)] if lines else []


def _worked(working: Working, numbers: Numbers, row: Row, n: int, levels: Sequence[Event]) -> Line | None:
    """None if the row reads a value that the trace does not hold. The result is the module's own."""
    grid, time = working.grid, working.grid.time
    assert time
    indices = {time.index: n}
    for axis, span in zip(grid.space, row.spans, strict=True):
        indices[axis.index] = 1 if axis.axis.periodic else int(numbers.of(sp.S(axis.index_at(span.first))))
    new, left, right = (numbers.of(part, indices) for part in (row.node, row.collected.lhs, row.collected.rhs))
    values = {}
    for node in [*sorted(grid.nodes_in(right), key=lambda node: -node.indices[grid.axes.index(time)]), new]:
        at = dict(zip(grid.axes, map(int, node.indices), strict=True))
        fields, place = levels[at[time]]["fields"], []
        for axis, count in zip(grid.space, numbers.counts, strict=True):
            place.append(at[axis] % count if axis.axis.periodic else at[axis])
        if name_of(node) not in fields or not all(0 <= k <= n for k, n in zip(place, numbers.counts, strict=True)):
            return None
        values[node] = cleaned(fields[name_of(node)])[*place].item()
    coefficients, rest = linear_parts(right / left.xreplace({new: sp.S.One}), list(values))
    rest = numbers.of(rest.xreplace({node: sp.S(value) for node, value in values.items()}))
    if not all(part.is_number for part in (rest, *coefficients.values())):
        return None
    terms: list[list[str | Writable]] = [
        [_factor(coefficients[node]), "×", *bracketed(values[node])] for node in values if node in coefficients
    ]
    if not rest.is_zero:
        terms.append([rest.evalf()])
    return line(new, "=", *[part for term in terms for part in ("+", *term)][1:] or [0], "=", values[new])


def _factor(coefficient: sp.Expr) -> sp.Expr:
    return sp.UnevaluatedExpr(rounded(coefficient, fractions=False))
