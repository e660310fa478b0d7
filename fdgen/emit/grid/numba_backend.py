"""Updates as loops for Numba. A kernel fills a range of the first axis, so that threads and tiles can share it."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.grid import Grid, Place, Point, inward, name_of, with_place
from fdgen.discretise.rows import Span
from fdgen.emit.grid.updates import ELEMENTARY, Datum, Update, hoist, plus
from fdgen.emit.grid.writer import Writer, needed
from fdgen.emit.python.printer import Printer
from fdgen.errors import InputError
from fdgen.problem.typeset.writing import write


@dataclass(frozen=True)
class Kernel:
    """Called as `name(first, last, *arrays, *data)`; a batched one takes the number of its step before the arrays.

    `data` maps each parameter to the code that gives it. `is_heavy` says that one that moves is as large as the grid.
    """

    name: str
    arrays: Sequence[str]
    data: dict[str, str]
    body: Sequence[str]
    is_batched: bool
    is_heavy: bool

    @property
    def parameters(self) -> str:
        counts = ["first: int", "last: int", *["number: int"] * self.is_batched]
        return ", ".join(
            [*counts, *(f"{name}: Array" for name in self.arrays), *(f"{name}: Any" for name in self.data)]
        )


def make_kernel(
    writer: Writer, name: str, updates: Sequence[Update], levels: Sequence[sp.Expr], *, batched: bool = False
) -> Kernel:
    grid, names = writer.grid, writer.names
    arrays = [*dict.fromkeys(update.into for update in updates if update.into), *map(writer.level, levels)]
    parameters: dict[str, str] = {}
    body, is_heavy = [], False
    for update in updates:
        hoisted = hoist(update, grid, moving=True)
        _check_compiles(hoisted.value, writer)
        spelling = {
            node: f"{writer.array(name_of(node), grid.level_of(node))}[{_index(writer, grid.point_of(node))}]"
            for node in grid.nodes_in(hoisted.value)
        }
        for symbol, datum in hoisted.data.items():
            code = datum.code(writer, batched=batched) if datum.moves else datum.name(writer)
            if code not in parameters:
                parameters[code] = names.numbered("moving") if datum.moves else code
            spelling[symbol] = parameters[code] + _entry(writer, datum, batched)
            is_heavy |= datum.moves and sum(datum.varies) == len(grid.space)
        target = update.target(writer, _index(writer, update.point(grid)))
        lines = _NodePrinter(names, spelling, arrays=hoisted.arrays).assignments([(target, hoisted.value)])
        for axis in reversed(range(len(grid.space))):
            lines = _looped(writer, axis, update.spans[axis], lines)
        body += lines
    first = int(writer.storage.has_field_axis)
    sizes = [f"{_size(writer, axis)} = {arrays[0]}.shape[{first + axis}]" for axis in range(len(grid.space))]
    body = needed([*sizes, *writer.unpack(*levels)], "\n".join(body)) + body
    return Kernel(name, arrays, {name: code for code, name in parameters.items()}, body, batched, is_heavy)


def reach_of(update: Update, grid: Grid) -> int | None:
    """How far along the first axis an update reads; None if it must wait for new values from elsewhere on that axis."""
    here, distances = update.point(grid)[0], [0]
    for node in grid.nodes_in(update.value):
        there = grid.point_of(node)[0]
        is_new = update.into is None and grid.level_of(node) == grid.level_of(update.node)
        if there.side != here.side or (is_new and there != here):
            return None
        distances.append(abs(int(there.offset - here.offset)))
    return max(distances)


def periodic_copies(writer: Writer, level: sp.Rational) -> list[Update]:
    """The updates that fill the margins, and the last node, of each periodic axis."""
    grid, margins, copies = writer.grid, writer.storage.margins, []
    whole = tuple(Span(inward("start", -before), inward("end", -after)) for before, after in margins)
    for axis, (line, (before, after)) in enumerate(zip(grid.space, margins, strict=True)):
        pairs = [(inward("start", -k), inward("end", k)) for k in range(1, before + 1)]
        pairs += [(inward("end", -k), inward("start", k)) for k in range(after + 1)]
        for places in pairs * line.axis.periodic:
            spans = (*whole[:axis], Span(places[0], places[0]), *whole[axis + 1 :])
            for field in writer.storage.fields:
                copy, original = (grid.node(field, with_place(grid.generic, axis, place), level) for place in places)
                copies.append(Update(copy, spans, original))
    return copies


def _size(writer: Writer, axis: int) -> str:
    return writer.names.own(f"size_{writer.grid.space[axis].name}")


def _counter(writer: Writer, axis: int) -> str:
    return writer.names.own(writer.grid.space[axis].index.name)


def _position(writer: Writer, axis: int, place: Place) -> str:
    if place.side is None:
        return plus(_counter(writer, axis), int(place.offset))
    position = writer.storage.position(axis, place)
    return str(position) if place.side == "start" else plus(_size(writer, axis), position)


def _index(writer: Writer, point: Point) -> str:
    return ", ".join(_position(writer, axis, place) for axis, place in enumerate(point))


def _looped(writer: Writer, axis: int, span: Span, lines: list[str]) -> list[str]:
    start, stop = _position(writer, axis, span.first), _position(writer, axis, span.last.moved(1))
    counter, body = _counter(writer, axis), [f"    {line}" for line in lines]
    if span.first == span.last:
        return lines if axis else [f"if first <= {start} < last:", *body]
    if len(writer.grid.space) == 1:
        # An innermost loop vectorises only if the compiler sees that no index is negative, as it does from this form.
        header = f"for done in range(min(last, {stop}) - low):"
        return [f"low = max(first, {start})", header, f"    {counter} = low + done", *body]
    limits = f"{start}, {stop}".removeprefix("0, ") if axis else f"max(first, {start}), min(last, {stop})"
    return [f"for {counter} in range({limits}):", *body]


def _entry(writer: Writer, datum: Datum, batched: bool) -> str:
    indices = ["number"] * (batched and datum.moves)
    for axis, varies, shift in zip(datum.axes, datum.varies, datum.shifts, strict=True):
        first = writer.storage.position(axis, datum.spans[axis].first)
        indices.append(plus(_counter(writer, axis), shift - first) if varies else "0")
    return f"[{', '.join(indices)}]" if indices else ""


def _check_compiles(value: sp.Basic, writer: Writer) -> None:
    if value.is_Atom or value.is_Indexed:
        return
    fields = ", ".join(dict.fromkeys(map(name_of, writer.grid.nodes_in(value))))
    if isinstance(value, sp.Integral):
        what = f"a term in {fields} that jumps from place to place. Write it as a step times a term in {fields}"
    elif not isinstance(value, ELEMENTARY):
        name = value.func.__name__ if isinstance(value, sp.Function) else write(value)
        what = f"{name} as a function of {fields}. Write it with elementary functions"
    elif isinstance(value, sp.erf | sp.erfc) and writer.scheme.model.is_complex:
        what = f"{value.func.__name__} in a complex problem. Write it with elementary functions"
    else:
        for arg in value.args:
            _check_compiles(arg, writer)
        return
    raise InputError(f"backend='numba' cannot compile {what}, or use backend='numpy'.")


class _NodePrinter(Printer):
    """Code for single numbers, where NumPy's functions of arrays would be slow or are not compiled."""

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        text = "np.nan"
        for value, test in reversed(expr.args):
            text = self._print(value) if test == sp.true else f"{self._print(value)} if {self._print(test)} else {text}"
        return f"({text})"

    def _print_Heaviside(self, step: sp.Heaviside) -> str:
        argument, middle = map(self._print, step.args)
        return f"({middle} if {argument} == 0 else (1 + np.sign({argument})) / 2)"

    def _print_erf(self, call: sp.Function) -> str:
        return f"math.{call.func.__name__}({self._print(call.args[0])})"

    _print_erfc = _print_erf
