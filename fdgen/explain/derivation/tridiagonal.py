"""A three-point row as A y[i-1] + B y[i] + C y[i+1] = D, with its matrix and the Thomas algorithm in those names."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from fdgen.discretise.rows import Row
from fdgen.explain.derivation.working import Working, running
from fdgen.explain.document.document import (
    GAP,
    Block,
    Display,
    Formula,
    Line,
    Matrix,
    Part,
    Section,
    display,
    formula,
    line,
    listed,
    matrices,
    paragraph,
    section,
)
from fdgen.problem.model import Side
from fdgen.symbolic.algebra import linear_parts


def _is_three_point(working: Working, row: Row) -> bool:
    grid = working.grid
    if len(grid.axes) > 1 or len(grid.fields) > 1 or not row.is_linear:
        return False
    return working.readable(row).nodes == _neighbourhood(working, grid.space[0].index)


def _neighbourhood(working: Working, at: sp.Expr) -> list[sp.Expr]:
    grid = working.grid
    node = grid.node(grid.fields[0].name, grid.generic)
    return [node.xreplace({grid.space[0].index: at + k}) for k in (-1, 0, 1)]


def has_varying_coefficients(working: Working, row: Row) -> bool:
    if not _is_three_point(working, row):
        return False
    coefficients, _ = linear_parts(working.readable(row).residual, row.nodes)
    return any(value.has(working.grid.space[0].index) for value in coefficients.values())


def _letters(working: Working) -> list[sp.IndexedBase]:
    return [sp.IndexedBase(letter) for letter in working.free_letters("ABCD", "abcd", "PQRS")]


def three_point_row(letters: Sequence[sp.IndexedBase], nodes: Sequence[sp.Expr], i: sp.Expr) -> Formula:
    (a, b, c, d), (west, here, east) = letters, nodes
    return formula(a[i], " ", west, "+", b[i], " ", here, "+", c[i], " ", east, "=", d[i])


def named_coefficients(working: Working, row: Row, opening: str = "This is ") -> list[Block]:
    letters, i = _letters(working), working.grid.space[0].index
    coefficients, rest = linear_parts(working.readable(row).residual, nodes := _neighbourhood(working, i))
    values = [*(coefficients.get(node, 0) for node in nodes), -rest]
    return [
        paragraph(opening, three_point_row(letters, nodes, i), ", with"),
        display(*(line(letter[i], "=", value) for letter, value in zip(letters, values, strict=True))),
    ]


def elimination(letters: Sequence[sp.IndexedBase], i: sp.Expr) -> Display:
    """The forward sweep. The `letters` name the three bands, the right side, the pivots and the new right sides."""
    a, b, c, d, p, q = letters
    return display(
        line(p[i], "=", b[i], "-", a[i], " ", c[i - 1], "/", p[i - 1], note="the pivot"),
        line(q[i], "=", d[i], "-", a[i], " ", q[i - 1], "/", p[i - 1], note="the new right-hand side"),
    )


def back_substitution(letters: Sequence[sp.IndexedBase], nodes: Sequence[sp.Expr], i: sp.Expr) -> Formula:
    (_, _, c, _, p, q), (_, here, east) = letters, nodes
    return formula(here, "=", "(", q[i], "-", c[i], " ", east, ")", "/", p[i])


class _EndRow(NamedTuple):
    """The first or the last row of the matrix. `beside` multiplies the next unknown inward."""

    at: sp.Expr
    node: sp.Expr
    diagonal: sp.Expr
    beside: sp.Expr
    rhs: sp.Expr


def _end_row(working: Working, interior: Row, side: Side) -> _EndRow | None:
    """In the interior row's names wherever it is that row; None if it does not fit in three bands."""
    scheme, along = working.scheme, working.grid.space[0]
    at_end = [row for row in scheme.rows if row.where.get(along.name) == side]
    if len(at_end) != 1:
        return None
    (end,) = at_end
    is_fixed = end.kind == "fixed"
    at = sp.S(along.index_at((interior if is_fixed else end).spans[0][side == "end"]))
    nodes, (*bands, right) = _neighbourhood(working, at), _letters(working)
    is_interior = end.with_ghosts and end.with_ghosts.residual == working.grid.moved(interior.residual, end.centre)
    if is_fixed or is_interior:
        named = sp.Add(*(band[at] * node for band, node in zip(bands, nodes, strict=True))) - right[at]
        residual = named.xreplace({end.written.lhs: end.written.rhs} if is_fixed else scheme.ghosts)
    else:
        residual = working.collected(end).residual
    here, inner = nodes[1], nodes[2 if side == "start" else 0]
    coefficients, rest = linear_parts(residual, [here, inner])
    if here not in coefficients or sp.Tuple(rest, *coefficients.values()).has(here.base):
        return None
    return _EndRow(at, here, coefficients[here], coefficients.get(inner, sp.S.Zero), -rest)


def system_in_symbols(working: Working) -> list[Section]:
    """For any number of intervals. Nothing, unless the system is linear and tridiagonal."""
    scheme = working.scheme
    if scheme.model.unknowns or not scheme.interior or not _is_three_point(working, interior := scheme.interior[0]):
        return []
    first, last = _end_row(working, interior, "start"), _end_row(working, interior, "end")
    if first is None or last is None:
        return []
    blocks: list[Block] = []
    if not has_varying_coefficients(working, interior):
        blocks += named_coefficients(working, interior, opening="Before it is scaled, each interior row is ")
    blocks += [
        paragraph("With the conditions in the first and the last row, the system is"),
        _matrix(working, first, last),
    ]
    return [section("The system", *blocks, _thomas(working, first, last))]


def _matrix(working: Working, first: _EndRow, last: _EndRow) -> Block:
    (a, b, c, d), j, k = _letters(working), first.at + 1, last.at - 1
    bands: tuple[tuple[Part, ...], ...] = (
        (first.diagonal, first.beside, "", "", ""),
        (a[j], b[j], c[j], "", ""),
        ("", "⋱", "⋱", "⋱", ""),
        ("", "", a[k], b[k], c[k]),
        ("", "", "", last.beside, last.diagonal),
    )
    unknowns = first.node, _neighbourhood(working, j)[1], GAP, _neighbourhood(working, k)[1], last.node
    sides = _led_by(d[first.at], first.rhs), d[j], GAP, d[k], _led_by(d[last.at], last.rhs)
    vector, right = (Matrix(tuple((entry,) for entry in column)) for column in (unknowns, sides))
    return matrices(Matrix(bands), vector, "=", right)


def _led_by(term: sp.Expr, total: sp.Expr) -> Part:
    return formula(term, "+", total - term) if total.is_Add and term in total.args else total


def _thomas(working: Working, first: _EndRow, last: _EndRow) -> Section:
    i, named = working.grid.space[0].index, _letters(working)
    letters = [*named, *map(sp.IndexedBase, working.free_letters("pq", "vw", "gh"))]
    a, b, c, d, p, q = letters
    entries = {
        b[first.at]: first.diagonal,
        c[first.at]: first.beside,
        d[first.at]: first.rhs,
        a[last.at]: last.beside,
        b[last.at]: last.diagonal,
        d[last.at]: last.rhs,
    }
    changed = [name for name, entry in entries.items() if name != entry]
    meaning = ["From here on, the matrix's own entries take the place of ", *listed(changed), ". "] if changed else []
    start = listed([formula(p[first.at], "=", b[first.at]), formula(q[first.at], "=", d[first.at])])
    return section(
        "The Thomas algorithm",
        paragraph(*meaning, "Start from ", *start, ", and eliminate for ", running(i, first.at + 1, last.at), ":"),
        elimination(letters, i),
        paragraph("Then substitute back, from the last row up:"),
        display(
            line(last.node, "=", q[last.at], "/", p[last.at]),
            Line(back_substitution(letters, _neighbourhood(working, i), i), note=running(i, last.at - 1, first.at)),
        ),
    )
