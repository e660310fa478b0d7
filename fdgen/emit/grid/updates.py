"""Assignments to blocks of nodes, rearranged so that a step repeats as little work as it can."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import floor
from typing import NamedTuple

import sympy as sp

from fdgen.analyse.mesh_ratios import in_ratios
from fdgen.discretise.grid import Grid, Point, name_of
from fdgen.discretise.rows import Row, Span
from fdgen.emit.grid.coefficients import coefficient_words
from fdgen.emit.grid.writer import Writer
from fdgen.emit.python.indexing import Slices
from fdgen.emit.python.printer import Printer
from fdgen.emit.python.tree import Access, Broadcast, Run, Subscript
from fdgen.symbolic.algebra import leaves, linear_parts

# What can be worked out node by node, in compiled code too. Anything else is evaluated as a whole, by NumPy.
ELEMENTARY = (
    *(sp.Add, sp.Mul, sp.Pow, sp.Abs, sp.sign, sp.Max, sp.Min, sp.Mod, sp.floor, sp.ceiling, sp.Heaviside),
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.atan2, sp.conjugate, sp.re, sp.im),
    *(sp.sinh, sp.cosh, sp.tanh, sp.asinh, sp.acosh, sp.atanh, sp.sec, sp.csc, sp.cot, sp.sech, sp.csch, sp.coth),
    *(sp.erf, sp.erfc, sp.Piecewise, sp.Tuple, sp.Rel, sp.And, sp.Or, sp.Not, sp.ITE),
)


@dataclass(frozen=True)
class Update:
    """`node = value` throughout `spans`. With `into`, it goes to that array, which is shaped like a level.

    Rates and residuals are kept `as_written`, in differences, which vanish exactly where a field is level.
    `row` is the row that it comes from, whose difference equation is written above its code.
    """

    node: sp.Indexed
    spans: tuple[Span, ...]
    value: sp.Expr
    into: str | None = None
    as_written: bool = False
    row: Row | None = None

    @property
    def running(self) -> list[int]:
        """The axes along which the block has many nodes."""
        return [axis for axis, span in enumerate(self.spans) if span.first != span.last]

    def target(self, writer: Writer) -> Access:
        if self.into is None:
            return writer.access(self.node, self.spans)
        return writer.access_in(self.into, self.node, self.spans)

    def point(self, grid: Grid) -> Point:
        return grid.point_of(self.node)


class Dependence(NamedTuple):
    fields: bool
    time: bool
    space: bool


def dependence(expr: sp.Basic, grid: Grid) -> Dependence:
    assert grid.time
    names, space = {name_of(leaf) for leaf in leaves(expr) if leaf.is_Indexed}, {line.name for line in grid.space}
    return Dependence(bool(names - space - {grid.time.name}), grid.time.name in names, bool(names & space))


@dataclass(frozen=True)
class Datum:
    """A part of an update that holds no field: a number, or an array of `value` over `spans`.

    The array has the running `axes` of the block, from the first that it varies along. The block's first node takes
    its entry `shifts`, and `varies` says along which of the axes it has more than one entry.
    """

    value: sp.Expr
    spans: tuple[Span, ...]
    axes: tuple[int, ...]
    varies: tuple[bool, ...]
    shifts: tuple[int, ...]
    moves: bool

    def code(self, writer: Writer, *, batched: bool = False) -> str:
        """If `batched`, the time is an array, and gives the result a first axis."""
        time = ""
        if batched and self.axes and writer.grid.time:
            time = Slices().access(Access(writer.names[writer.grid.time.name], (":", *("None" for _ in self.axes))))
        code = constant_code(writer, self.value, self.spans, time=time)
        # np.where makes even a single number an array.
        is_boxed = not self.axes and not (batched and self.moves) and self.value.has(sp.Piecewise, sp.Integral)
        return f"np.asarray({code})[()]" if is_boxed else code

    def subscripts(self, update: Update) -> tuple[Subscript, ...]:
        """The part of its array that an update's block takes."""
        found: list[Subscript] = []
        for axis, varies, shift in zip(self.axes, self.varies, self.shifts, strict=True):
            spare = int(self.spans[axis].last.offset - update.spans[axis].last.offset) - shift
            found.append(Run(axis, shift, -1 - spare) if varies else Broadcast())
        return tuple(found)


def constant_code(writer: Writer, value: sp.Expr, spans: Sequence[Span], *, time: str = "") -> str:
    """The code for a value that holds no field, in the mesh ratios that the printout uses."""
    value, spelling = in_ratios(value, writer.ratios), writer.spelling(spans, [value], time=time)
    for ratio in writer.ratios:
        if value.has(ratio.symbol):
            code = writer.printer((), ()).code(ratio.value)
            spelling[ratio.symbol] = writer.coefficients.define(code, [ratio.symbol.name])
    return Printer(writer.names, spelling, periods=writer.periods).code(value)


@dataclass(frozen=True)
class Hoisted:
    """An update's value, with a symbol in place of each datum."""

    update: Update
    value: sp.Expr
    data: dict[sp.Symbol, Datum]

    @property
    def arrays(self) -> list[sp.Symbol]:
        return [symbol for symbol, datum in self.data.items() if datum.axes]

    def restored(self, part: sp.Expr) -> sp.Expr:
        return part.xreplace({symbol: datum.value for symbol, datum in self.data.items()})

    def words(self, symbol: sp.Symbol, writer: Writer) -> list[str]:
        """Names for a datum, the best first."""
        value, row = in_ratios(self.data[symbol].value, writer.ratios), self.update.row
        alone = name_of(row.node) if row and row.kind == "fixed" else "source"
        start = writer.scheme.start
        stage = "first_step" if start and row in start.rows and row not in writer.scheme.rows else ""
        return coefficient_words(value, symbol, self.value, self.update.spans, writer.grid, alone=alone, stage=stage)

    def name(self, symbol: sp.Symbol, writer: Writer) -> str:
        """The name under which a datum that does not move is worked out, once."""
        code = self.data[symbol].code(writer)
        return code if code.isidentifier() else writer.coefficients.define(code, self.words(symbol, writer))

    def describe(self, part: sp.Expr, writer: Writer) -> str:
        return writer.describe(self.restored(part))


def hoist(update: Update, grid: Grid, *, moving: bool = False) -> Hoisted:
    """Take out all that depends on neither the fields nor time; with `moving`, what depends on time as well.

    A part that varies in both space and time is taken apart if it can be, as exp(-t) sin(x) is.
    """
    symbols: dict[sp.Expr, sp.Symbol] = {}

    def split(expr: sp.Basic) -> sp.Basic:
        on = dependence(expr, grid)
        is_elementary = isinstance(expr, ELEMENTARY)
        if isinstance(expr, sp.Expr) and not on.fields and not (on.time and on.space and is_elementary):
            if expr.is_Number or (on.time and not moving):
                return expr
            # A number's sign stays in the row, where it costs nothing. An array's could cost a pass.
            sign = -1 if expr.is_Mul and not on.space and expr.could_extract_minus_sign() else 1
            return sign * symbols.setdefault(sign * expr, sp.Symbol(f"datum {len(symbols):03}"))
        if not is_elementary:
            return expr
        if not (expr.is_Add or expr.is_Mul):
            return expr.func(*map(split, expr.args))
        groups: dict[Dependence, list[sp.Expr]] = defaultdict(list)
        whole: list[sp.Expr] = []
        for arg in expr.args:
            on = dependence(arg, grid)
            (whole if on.fields or (on.time and on.space) else groups[on]).append(arg)
        return expr.func(*map(split, [*(expr.func(*group) for group in groups.values()), *whole]))

    value = split(collected(update, grid))
    data = [_datum(expr, update, grid) for expr in symbols]
    return Hoisted(update, value, dict(zip(symbols.values(), _sharing(data, grid), strict=True)))


def collected(update: Update, grid: Grid) -> sp.Expr:
    """One product for each distinct coefficient; unless that would take a grid-sized array for each."""
    coefficients, rest = linear_parts(update.value, grid.nodes_in(update.value))
    on = dependence(sp.Tuple(*coefficients.values()), grid)
    if update.as_written or (on.space and (on.time or len(update.running) > 1)):
        return update.value
    sums: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for node, coefficient in coefficients.items():
        sign = -1 if -coefficient in sums else 1
        sums[sign * coefficient].append(sign * node)
    return sp.Add(rest, *(coefficient * sp.Add(*nodes) for coefficient, nodes in sums.items()))


def _datum(value: sp.Expr, update: Update, grid: Grid) -> Datum:
    names = {name_of(leaf) for leaf in leaves(value) if leaf.is_Indexed}
    used = [axis for axis in update.running if grid.space[axis].name in names]
    axes = tuple(axis for axis in update.running if used and axis >= used[0])
    varies = tuple(axis in used for axis in axes)
    return Datum(value, update.spans, axes, varies, (0,) * len(axes), dependence(value, grid).time)


def _sharing(data: list[Datum], grid: Grid) -> list[Datum]:
    """Let k[i + 1/2] and k[i - 1/2] be one array, a little longer than the block."""
    families: dict[sp.Expr, list[tuple[int, list[int]]]] = defaultdict(list)
    for number, datum in enumerate(data):
        lines = [grid.space[axis] for axis in datum.axes]
        indices = [leaf.indices[0] for leaf in leaves(datum.value) if leaf.is_Indexed]
        steps = [min((floor(k - line.index) for k in indices if k.has(line.index)), default=0) for line in lines]
        moved = datum.value.xreplace({line.index: line.index - k for line, k in zip(lines, steps, strict=True)})
        families[moved].append((number, steps))
    shared = list(data)
    for family in families.values():
        number, lowest = min(family, key=lambda member: member[1])
        first, spans = data[number], list(data[number].spans)
        shifts = [tuple(k - low for k, low in zip(steps, lowest, strict=True)) for _, steps in family]
        for axis, along in zip(first.axes, zip(*shifts, strict=True), strict=True):
            spans[axis] = Span(spans[axis].first, spans[axis].last.moved(max(along)))
        if all(k >= 0 for shift in shifts for k in shift) and all(span.last.depth >= 0 for span in spans):
            for (number, _), shift in zip(family, shifts, strict=True):
                shared[number] = replace(first, spans=tuple(spans), shifts=shift)
    return shared
