"""The rows and the matrix with the user's numbers in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretise.exact.numbers import Numbers
from fdgen.discretise.exact.system import NumberedRow, Numbering
from fdgen.discretise.grid import name_of
from fdgen.errors import plural
from fdgen.explain.derivation.working import Working, doubled
from fdgen.explain.document.document import (
    GAP,
    Block,
    Line,
    Part,
    display,
    formula,
    line,
    listed,
    matrices,
    matrix,
    paragraph,
    table,
)
from fdgen.problem.model import Equation
from fdgen.symbolic.algebra import linear_parts

MOST_ROWS, MOST_WITH_DECIMALS = 16, 9
_AT_EACH_END = 4  # as many as a large matrix shows
_HIDDEN = 5e-6  # the relative difference that rounding to six digits can hide


@dataclass(frozen=True)
class Entries:
    """A sparse matrix or vector of which only the part that is shown need be known."""

    known: Mapping[tuple[int, int], Part]
    shape: tuple[int, int]

    def __getitem__(self, place: tuple[int, int]) -> Part:
        return self.known.get(place, 0)


@dataclass(frozen=True)
class Sample:
    """The rows of a system that a printout shows: all of them, or the first and the last.

    With `first_line`, the system is only the first of the separate lines that one of ADI's half steps solves:
    the second half step if the fields on the `half_level` are given.
    """

    working: Working
    numbers: Numbers
    first_line: bool = False
    half_level: Mapping[str, Any] | None = None

    @cached_property
    def size(self) -> int:
        return len(self.rows) if self.first_line else Numbering(self.working.scheme, self.numbers).size

    @cached_property
    def rows(self) -> dict[int, NumberedRow]:
        """By their place in the system."""
        return {k: self._as_solved(row) for k, row in self._chosen_rows().items()}

    @property
    def line_axis(self) -> int:
        """The axis whose index is the same along one of ADI's lines."""
        return 0 if self.half_level is None else 1

    def _as_solved(self, row: NumberedRow) -> NumberedRow:
        """A row that is already in whole numbers is not doubled."""
        coefficients, _ = linear_parts(row.whole.residual, self.working.grid.nodes_in(row.whole.residual))
        if not self.working.doubles(row.row) or (
            row.row.is_linear and all(c.is_Integer for c in coefficients.values())
        ):
            return row
        return replace(row, factor=2 * row.factor, whole=doubled(row.whole), equation=doubled(row.equation))

    def _chosen_rows(self) -> dict[int, NumberedRow]:
        numbering = Numbering(self.working.scheme, self.numbers, self.half_level)
        if self.first_line:
            every = numbering.rows()
            return dict(enumerate(row for row in every if row.at[self.line_axis] == every[0].at[self.line_axis]))
        if self.size <= MOST_ROWS:
            return dict(enumerate(numbering.rows()))
        rows = numbering.rows(near_ends=_AT_EACH_END)
        return {k % self.size: rows[k] for k in (*range(_AT_EACH_END), *range(-_AT_EACH_END, 0))}

    @cached_property
    def unknowns(self) -> dict[int, sp.Expr]:
        grid, constants = self.working.grid, list(self.working.scheme.model.unknowns)
        fields = [field.name for field in grid.fields]
        nodes = {node for row in self.rows.values() for node in grid.nodes_in(row.equation.lhs)}
        nodes |= {row.unknown for row in self.rows.values() if row.row.kind == "equation" and len(grid.axes) > 1}
        ordered = [*sorted(nodes, key=lambda node: (node.indices[::-1], fields.index(name_of(node)))), *constants]
        return {k: ordered[k if k < self.size / 2 else k - self.size] for k in self.rows}

    @cached_property
    def is_linear(self) -> bool:
        nodes = [*self.working.scheme.model.unknowns]
        sides = [row.equation.lhs for row in self.rows.values()]
        return all(linear_parts(side, nodes + self.working.grid.nodes_in(side))[1] == 0 for side in sides)

    @cached_property
    def keeps_fractions(self) -> bool:
        """Fractions and decimals are not mixed: one number that needs decimals gives them to all."""
        equations = [equation for row in self.rows.values() for equation in (row.whole, row.equation)]
        return not any(rounded(side).has(sp.Float) for equation in equations for side in (equation.lhs, equation.rhs))

    def shown(self, expr: sp.Expr) -> sp.Expr:
        if self.numbers.symbolic_steps:
            return expr.xreplace(self.short_names)
        return rounded(expr, self.keeps_fractions)

    @cached_property
    def short_names(self) -> dict[sp.Expr, sp.Expr]:
        """P_1 for P(x[1]), where a function is left as one and the node has no numerical place."""
        coordinates, names = {axis.name for axis in self.working.grid.space}, {}
        for call in sp.ordered(sp.Tuple(*(row.whole.residual for row in self.rows.values())).atoms(AppliedUndef)):
            place, *others = call.args
            if not others and place.is_Indexed and name_of(place) in coordinates and place.indices[0].is_Integer:
                names[call] = sp.Symbol(f"{call.name}_{place.indices[0]}")
        is_free = self.working.scheme.model.names.isdisjoint(name.name for name in names.values())
        return names if is_free else {}

    def coefficient(self, row: int, column: int) -> sp.Expr:
        unknown = self.unknowns[column]
        return linear_parts(self.rows[row].equation.lhs, [unknown])[0].get(unknown, sp.S.Zero)

    def column(self, values: Mapping[int, Part]) -> Entries:
        return Entries({(k, 0): value for k, value in values.items()}, (self.size, 1))

    def label(self, row: NumberedRow) -> tuple[Part, ...]:
        if row.row.kind == "condition" and len(row.at) == 1:
            return ("condition:",)
        pairs = zip(self.working.grid.space, row.at, strict=True)
        return (*listed((formula(axis.index, "=", k) for axis, k in pairs), last=", "), ":")


def rounded(expr: sp.Expr, fractions: bool = True) -> sp.Expr:
    """With decimals for all numbers but whole ones and, if wanted, the simplest fractions."""
    if expr.is_number:
        denominators = (1, 3, 6, 9) if fractions else (1,)
        is_simple = expr.is_Rational and expr.q in denominators and abs(expr) < (10**7 if expr.q == 1 else 10)
        return expr if is_simple else expr.evalf()
    if expr.is_Add or expr.is_Mul:
        number = expr.func(*(arg for arg in expr.args if arg.is_number))
        others = [rounded(arg, fractions) for arg in expr.args if not arg.is_number]
        leading = [] if number == expr.identity else [rounded(number, fractions)]
        return expr.func(*leading, *others, evaluate=expr.is_Add)
    return expr


def with_decimals(equation: Equation, fractions: bool = True) -> Equation:
    return Equation(rounded(equation.lhs, fractions), rounded(equation.rhs, fractions))


def sizes(working: Working, numbers: Numbers) -> Block:
    """The counts, the steps and the mesh ratios."""
    grid = working.grid
    values = []
    for axis in grid.axes:
        known = [symbol for symbol in (axis.count, axis.step) if symbol in numbers.values]
        values += [formula(symbol, "=", rounded(numbers.values[symbol])) for symbol in known]
        if axis.step in numbers.symbolic_steps:
            length = sp.UnevaluatedExpr(numbers.of(axis.axis.end - axis.axis.start))
            values.append(formula(axis.step, "=", length, "/", numbers.of(axis.count)))
    ratios = [formula(ratio.symbol, "=", rounded(numbers.of(ratio.value))) for ratio in working.ratios]
    return paragraph("Take ", *listed(values), *([", so that ", *listed(ratios)] if ratios else []), ".")


def system_blocks(sample: Sample) -> list[Block]:
    """Each row, then those that known values change, then the matrix."""
    working, rows = sample.working, sample.rows
    scaled = any(
        row.factor != sample.numbers.of(row.row.scale) * (2 if working.doubles(row.row) else 1) for row in rows.values()
    )
    how = ", scaled to the smallest whole coefficients where those are short" if scaled else ""
    if sample.size > len(rows):
        how += "; these are the first and the last"
    naming: list[Block] = []
    if sample.short_names:
        call, name = next(iter(sample.short_names.items()))
        naming.append(paragraph("Write ", name, " for ", call, ", and so on."))
    count = f"{sample.size:,} {plural('row', sample.size)}"
    changed = {k: row.equation for k, row in rows.items() if row.equation != row.whole or working.grid.time}
    if working.grid.time:
        where: list[Part] = ["the first step"]
        if sample.first_line:
            place = formula(working.grid.space[sample.line_axis].index, "=", rows[0].at[sample.line_axis])
            where = ["the line ", place, f" of the {working.scheme.stages[sample.line_axis].name}"]
        blocks: list[Block] = [*naming, paragraph("With the known values put in, ", *where, f" has {count}{how}:")]
    else:
        blocks = [
            *naming,
            paragraph(f"This gives {count}{how}:"),
            display(*_lines(sample, {k: r.whole for k, r in rows.items()})),
        ]
        if changed:
            blocks.append(paragraph("Put in the known values, and move them to the right:"))
    if changed:
        blocks.append(display(*_lines(sample, changed)))
    if any(0 < abs(c - round(c)) < _HIDDEN * abs(c) for c in (sample.coefficient(k, k) for k in rows) if c.is_Rational):
        blocks.append(
            paragraph("Numbers are shown to six digits, which hides how the diagonal differs from a whole number.")
        )
    blocks += _numbering(sample)
    if sample.is_linear:
        entries = {(r, c): sample.shown(sample.coefficient(r, c)) for r in rows for c in rows}
        sides = sample.column({k: sample.shown(row.equation.rhs) for k, row in rows.items()})
        square, unknowns = Entries(entries, (sample.size, sample.size)), sample.column(sample.unknowns)
        most = MOST_ROWS if all(entry.is_Integer for entry in entries.values()) else MOST_WITH_DECIMALS
        shown = [matrix(part, most=most) for part in (square, unknowns, sides)]
        blocks += [paragraph("In matrix form,"), matrices(shown[0], shown[1], "=", shown[2])]
    return blocks


def _lines(sample: Sample, equations: Mapping[int, Equation]) -> list[Line]:
    shown = {k: Equation(sample.shown(equation.lhs), sample.shown(equation.rhs)) for k, equation in equations.items()}
    lines = [line(equation, label=sample.label(sample.rows[k])) for k, equation in shown.items()]
    if sample.size > len(sample.rows) == len(equations):
        lines.insert(_AT_EACH_END, line(GAP))
    return lines


def _numbering(sample: Sample) -> list[Block]:
    space, rows = sample.working.grid.space, sample.rows
    if len(space) == 1 or sample.first_line or not sample.is_linear:
        return []
    words = paragraph("Number the unknowns with ", space[0].index, " running fastest, which keeps the matrix banded.")
    if len(space) > 2 or len(rows) < sample.size or len(sample.working.grid.fields) > 1:
        return [words]
    numbers = {row.at: k + 1 for k, row in rows.items()}
    across, up = (sorted({at[axis] for at in numbers}) for axis in range(2))
    header: Sequence[Part] = ["", *(formula(space[0].index, "=", i) for i in across)]
    body = [[formula(space[1].index, "=", j), *(numbers.get((i, j), "") for i in across)] for j in reversed(up)]
    return [words, table(header, body)]
