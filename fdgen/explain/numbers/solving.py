"""The Thomas algorithm and Newton's method, with the numbers that the generated module traced."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fdgen.discretise.grid import name_of
from fdgen.explain.derivation.tridiagonal import back_substitution, elimination, three_point_row
from fdgen.explain.document.document import (
    GAP,
    Block,
    Line,
    Section,
    display,
    formula,
    line,
    listed,
    matrices,
    matrix,
    paragraph,
    section,
    table,
)
from fdgen.explain.document.tables import cleaned
from fdgen.explain.numbers.systems import MOST_WITH_DECIMALS, Entries, Sample, rounded
from fdgen.explain.running import Event
from fdgen.symbolic.algebra import gradient

_MOST_STEPS = 6  # of Newton's, shown in full
_VISIBLE = 1e-6  # of the solution: a smaller change does not show in six digits


def is_tridiagonal(sample: Sample) -> bool:
    """Whether the printed rows are one line of three bands, each row with its own unknown on the diagonal."""
    grid = sample.working.grid
    if len(grid.space) > 1 or len(grid.fields) > 1 or sample.working.scheme.model.unknowns or not sample.is_linear:
        return False
    return sample.size > 1 and all(
        row.unknown == sample.unknowns[k]
        and sample.coefficient(k, k) != 0
        and all(abs(_place(sample, node)[0] - row.at[0]) <= 1 for node in grid.nodes_in(row.equation.lhs))
        and 0 <= row.at[0] <= sample.numbers.counts[0]
        for k, row in sample.rows.items()
    )


def _place(sample: Sample, node: sp.Indexed) -> tuple[int, ...]:
    return tuple(
        int(k) for axis, k in zip(sample.working.grid.axes, node.indices, strict=True) if not axis.axis.marched
    )


def _value(sample: Sample, unknown: sp.Expr, fields: Mapping[str, Any]) -> Any:
    """None for a ghost that stays an unknown, since a trace holds the grid's own nodes only."""
    if unknown.is_Symbol:
        return fields[unknown.name].flat[0].item() if unknown.name in fields else None
    values, place = fields.get(name_of(unknown)), _place(sample, unknown)
    is_inside = values is not None and all(0 <= k < size for k, size in zip(place, values.shape, strict=True))
    return values[place].item() if values is not None and is_inside else None


class _Eliminated(NamedTuple):
    """A printed row, with its pivot and its right-hand side after elimination."""

    node: int
    bands: list[sp.Expr]
    rhs: sp.Expr
    pivot: complex
    new_rhs: complex


def _eliminated(sample: Sample, event: Event, values: Any) -> list[_Eliminated]:
    """The module scales its rows in its own way and solves for a correction, so its numbers are restated.

    A pivot scales as its row's diagonal entry does; and each eliminated row, at the solution, gives its right side.
    """
    shrinking = np.ravel(event["pivots"]) / np.ravel(event["diagonal"])
    found: list[_Eliminated] = []
    for k, row in sample.rows.items():
        (at,), lhs = row.at, row.equation.lhs
        nodes = {_place(sample, node)[0] - at: node for node in sample.working.grid.nodes_in(lhs)}
        bands = [lhs.coeff(nodes[offset]) if offset in nodes else sp.S.Zero for offset in (-1, 0, 1)]
        pivot = shrinking[k] * _number(bands[1])
        terms = [pivot * values[at], _number(bands[2]) * values[at + 1] if 1 in nodes else 0]
        # A zero stays one, though the module's means over cells differ from the exact ones in the ninth digit.
        is_zero = row.equation.rhs == 0 and k == len(found) and not any(above.new_rhs for above in found)
        new_rhs = 0 if is_zero else cleaned([sum(terms), *terms])[0]
        found.append(_Eliminated(at, bands, row.equation.rhs, pivot, new_rhs))
    return found


def thomas_section(sample: Sample, event: Event, fields: Mapping[str, Any]) -> Section:
    grid, (values,) = sample.working.grid, map(cleaned, fields.values())
    rows, i = _eliminated(sample, event, values), grid.space[0].index
    letters = [sp.IndexedBase(letter) for letter in sample.working.free_letters("abcdpq", "ABCDPQ", "efghvw")]
    a, b, c, d, p, q = letters
    here = grid.node(grid.fields[0].name, grid.generic).xreplace({grid.time.index: sp.S.One} if grid.time else {})
    nodes, top = [here.xreplace({i: i + k}) for k in (-1, 0, 1)], rows[0].node
    body = [[row.node, *map(sample.shown, (*row.bands, row.rhs)), row.pivot, row.new_rhs] for row in rows]
    back = [_substitution(here.xreplace({i: sp.S(row.node)}), row, values) for row in reversed(rows)]
    if sample.size > len(rows):
        body.insert(len(rows) // 2, [GAP] * len(body[0]))
        back.insert(len(rows) // 2, line(GAP))
    general = three_point_row([a, b, c, d], nodes, i)
    start = listed([formula(p[top], "=", b[top]), formula(q[top], "=", d[top])])
    upward = back_substitution(letters, nodes, i)
    return section(
        "The Thomas algorithm",
        paragraph("Each row is ", general, ". Start from ", *start, ", and work down:"),
        elimination(letters, i),
        table([i, a[i], b[i], c[i], d[i], p[i], q[i]], body),
        paragraph("Then substitute back from the last row up, by ", upward, ":"),
        display(*back),
    )


def _substitution(unknown: sp.Expr, row: _Eliminated, values: Any) -> Line:
    above: list[Any] = [row.new_rhs]
    if row.bands[2] != 0:
        above = [
            "(",
            row.new_rhs,
            "+",
            sp.UnevaluatedExpr(rounded(-row.bands[2])),
            "×",
            *bracketed(values[row.node + 1]),
            ")",
        ]
    return line(unknown, "=", *above, "/", *bracketed(row.pivot), "=", values[row.node])


def bracketed(number: complex) -> list[Any]:
    return [number] if not number.imag and number.real >= 0 else ["(", number, ")"]


def _number(expr: sp.Expr) -> complex:
    value = complex(expr)
    return value if value.imag else value.real


def newton_section(sample: Sample, events: list[Event], stages: Sequence[Event] = ()) -> list[Section]:
    """`stages` are those of any continuation that gave Newton's method its start."""
    if not events:
        return []
    changes = [max(np.abs(e["after"][name] - e["before"][name]).max() for name in e["after"]) for e in events]
    size = max(np.abs(values).max() for values in events[-1]["after"].values())
    visible = sum(change > _VISIBLE * size for change in changes)
    in_full = 1 if sample.size > MOST_WITH_DECIMALS else max(1, visible) if visible <= _MOST_STEPS else 3
    blocks: list[Block] = []
    if stages:
        strengths = ", ".join(f"{stage['strength']:.3g}" for stage in stages)
        blocks.append(
            paragraph(
                "From the first start, Newton's method fails or may stray to another solution, so continuation is "
                f"used. All but the highest derivatives are multiplied by {strengths} in turn, and each solution "
                "starts the next solve. These are the steps of the last."
            )
        )
    if any(row.factor != 1 for row in sample.rows.values()):
        blocks.append(paragraph("The residuals and the Jacobian are those of the rows before they were scaled."))
    for number, event in enumerate(events[:in_full], start=1):
        blocks += _newton_step(sample, event, number)
    residuals = [_residuals(sample, event["before"]) if sample.size == len(sample.rows) else None for event in events]
    columns: dict[str, list[Any]] = {"step": list(range(1, len(events) + 1))}
    if all(residuals):
        columns["largest residual before it"] = [max(map(abs, found.values())) for found in residuals if found]
    columns["largest change"] = changes
    if any(event["damping"] != 1 for event in events):
        columns["damping"] = [event["damping"] for event in events]
    rows = [[float(f"{cell:.3g}") for cell in cells] for cells in zip(*columns.values(), strict=True)]
    return [section("Newton's iterates", *blocks, paragraph("All the steps together:"), table(list(columns), rows))]


def _at_iterate(sample: Sample, k: int, fields: Mapping[str, Any]) -> dict[sp.Expr, Any] | None:
    lhs = sample.rows[k].equation.lhs
    unknowns = [*sample.working.grid.nodes_in(lhs), *sample.working.scheme.model.unknowns]
    values = {unknown: _value(sample, unknown, fields) for unknown in unknowns}
    return None if None in values.values() else {unknown: sp.S(value) for unknown, value in values.items()}


def _evaluated(sample: Sample, k: int, expr: sp.Expr, values: Mapping[sp.Expr, Any]) -> complex | None:
    """A part of a printed row at an iterate, scaled back to the residual that the Jacobian was derived from."""
    value = sample.numbers.of(expr.xreplace(values) / sample.rows[k].factor).evalf()
    return _number(value) if value.is_number and value.is_finite else None


def _residuals(sample: Sample, fields: Mapping[str, Any]) -> dict[int, complex] | None:
    found = {}
    for k, row in sample.rows.items():
        values = _at_iterate(sample, k, fields)
        residual = _evaluated(sample, k, row.equation.residual, values) if values else None
        if residual is None:
            return None
        found[k] = residual
    return found


def _jacobian(sample: Sample, fields: Mapping[str, Any]) -> Entries:
    entries, real = {}, not sample.working.scheme.model.is_complex
    for k, row in sample.rows.items():
        values = _at_iterate(sample, k, fields) or {}
        slopes = gradient(row.equation.lhs, list(values), real=real)
        for column, unknown in sample.unknowns.items():
            if unknown in slopes:
                entry = _evaluated(sample, k, slopes[unknown], values)
                entries[k, column] = "?" if entry is None else entry
    return Entries(entries, (sample.size, sample.size))


def _newton_step(sample: Sample, event: Event, number: int) -> list[Block]:
    before, after, damping = event["before"], event["after"], event["damping"]
    residuals, delta = _residuals(sample, before), sp.Symbol("δ")
    blocks: list[Block] = []
    if residuals:
        sides = sample.column(dict(zip(residuals, -cleaned(list(residuals.values())), strict=True)))
        jacobian = matrix(_jacobian(sample, before), most=MOST_WITH_DECIMALS)
        blocks += [
            paragraph(f"Step {number}. The Jacobian, and minus the residuals:"),
            matrices(jacobian, delta, "=", matrix(sides, most=MOST_WITH_DECIMALS)),
        ]
    else:
        blocks.append(paragraph(f"Step {number}."))
    pairs = {u: (_value(sample, u, before), _value(sample, u, after)) for u in sample.unknowns.values()}
    rows = [[u, old, (new - old) / damping, new] for u, (old, new) in pairs.items() if old is not None]
    if sample.size > len(sample.rows):
        rows.insert(len(rows) // 2, [GAP] * 4)
    if damping != 1:
        blocks.append(paragraph("The whole correction would overshoot, so ", damping, " of it is taken."))
    return [*blocks, table(["", "old value", ("correction ", delta), "new value"], rows)]
