"""Updates as NumPy statements. One that fills a surface or a volume goes by blocks that stay in the cache."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from fdgen.discretise.grid import Point, name_of
from fdgen.emit.grid.updates import Datum, Hoisted, Update, hoist, plus
from fdgen.emit.grid.writer import Writer
from fdgen.emit.python.printer import Printer
from fdgen.symbolic.algebra import leaves, linear_parts

_UFUNCS = {"+": "np.add", "-": "np.subtract", "*": "np.multiply"}


def array_statements(writer: Writer, updates: Sequence[Update]) -> list[str]:
    lines = []
    for update in updates:
        hoisted = hoist(update, writer.grid)
        target = update.target(writer, writer.storage.index(update.spans, update.point(writer.grid)))
        if len(update.running) == len(update.spans) > 1:
            lines += _by_blocks(writer, update, hoisted, target)
        elif sliding := _as_correlation(writer, update, hoisted, target):
            lines += sliding
        else:
            lines += _printer(writer, update, hoisted).assignments([(target, hoisted.value)])
    return lines


def _printer(writer: Writer, update: Update, hoisted: Hoisted, *, blocked: bool = False) -> Printer:
    printer = writer.printer(update.spans, [hoisted.value])
    for symbol, datum in hoisted.data.items():
        printer.spelling[symbol] = datum.name(writer) + _subscript(datum, update, blocked)
    return Printer(writer.names, printer.spelling, arrays=hoisted.arrays, periods=printer.periods)


def _subscript(datum: Datum, update: Update, blocked: bool) -> str:
    """The part of a datum's array that a block takes."""
    ranges = []
    for axis, varies, shift in zip(datum.axes, datum.varies, datum.shifts, strict=True):
        spare = int(datum.spans[axis].last.offset - update.spans[axis].last.offset) - shift
        is_cut = blocked and axis == 0 and varies
        ranges.append(f"{plus('first', shift)}:{plus('last', shift)}" if is_cut else f"{shift or ''}:{-spare or ''}")
    while ranges and ranges[-1] == ":":
        ranges.pop()
    return f"[{', '.join(ranges)}]" if ranges else ""


def _as_correlation(writer: Writer, update: Update, hoisted: Hoisted, target: str) -> list[str]:
    """Constant weights that slide along one line take one call and one pass, where each operator would take its own."""
    if len(update.spans) > 1 or not update.running or writer.scheme.model.is_complex:
        return []
    grid, printer = writer.grid, _printer(writer, update, hoisted)
    terms = sp.Add.make_args(hoisted.value) if update.as_written else [hoisted.value]
    widest = max(terms, key=lambda term: len(grid.nodes_in(term)))
    weights, rest = linear_parts(widest, grid.nodes_in(widest))
    arrays = {(name_of(node), grid.level_of(node)) for node in weights}
    varies = _varies(weights.values(), hoisted)
    # Rounding in the weights of a difference would stop them adding to zero, but doubling one is exact.
    is_exact = all(abs(a / b) in (1, 2, sp.S.Half) for a in weights.values() for b in weights.values())
    if len(weights) < 3 or len(arrays) > 1 or varies or (update.as_written and not is_exact):
        return []
    rest += sp.Add(*(term for term in terms if term is not widest))
    by_offset = {int(grid.point_of(node)[0].offset): weight for node, weight in weights.items()}
    low, high, (span,) = min(by_offset), max(by_offset), update.spans
    source = f"{writer.array(*arrays.pop())}[{writer.storage.range(0, span.first.moved(low), span.last.moved(high))}]"
    sliding = f"np.correlate({source.removesuffix('[:]')}, {_listed(writer, printer, by_offset, low, high)})"
    # On a grid with no node for this row, np.correlate would swap its arguments, and its result falls on nothing.
    sliding += f"[: {target}.size]" if span.first.depth + span.last.depth > 2 else ""
    return [f"{target} = {sliding}", *(printer.assignments([(target, rest)], "+=") if rest != 0 else [])]


def _by_blocks(writer: Writer, update: Update, hoisted: Hoisted, whole: str) -> list[str]:
    """`first` and `last` count from the update's own first node along the first axis."""
    grid, storage, span = writer.grid, writer.storage, update.spans[0]

    def index(point: Point) -> str:
        start = storage.position(0, span.first.moved(point[0].offset))
        return f"{plus('first', start)}:{plus('last', start)}, {storage.index(update.spans, point).split(', ', 1)[1]}"

    printer, x = _printer(writer, update, hoisted, blocked=True), writer.names[grid.space[0].name]
    for node in grid.nodes_in(hoisted.value):
        printer.spelling[node] = f"{writer.array(name_of(node), grid.level_of(node))}[{index(grid.point_of(node))}]"
    for value, text in printer.spelling.items():
        if value.is_Indexed and name_of(value) == grid.space[0].name:
            start = int(span.first.offset)
            printer.spelling[value] = f"{x}[{plus('first', start)}:{plus('last', start)},{text.split(',', 1)[1]}"
    value, own = hoisted.value, update.point(grid)
    if line := _line_of(writer, printer, update, hoisted):
        rows, others = index(own).split(", ", 1)
        summed = sp.Dummy()
        printer.spelling[summed] = f"slide({line.array}[{rows}], {line.weights})[:, {others}]"
        value = line.rest + summed
    body = _in_place(printer, value, update.target(writer, index(own)))
    part = "part" if any("=part)" in line for line in body) else "_"
    return [f"for first, last, {part} in blocks({whole}):", *(f"    {line}" for line in body)]


class _Line(NamedTuple):
    array: str
    weights: str
    rest: sp.Expr


def _line_of(writer: Writer, printer: Printer, update: Update, hoisted: Hoisted) -> _Line | None:
    """The terms that are constant weights on one array's nodes along the last axis, which one correlation sums."""
    if update.as_written or writer.scheme.model.is_complex:
        return None
    grid, own = writer.grid, update.point(writer.grid)
    lines: dict[str, list[sp.Expr]] = {}
    for term in sp.Add.make_args(hoisted.value):
        nodes = grid.nodes_in(term)
        arrays = {writer.array(name_of(node), grid.level_of(node)) for node in nodes}
        if len(arrays) == 1 and all(grid.point_of(node)[:-1] == own[:-1] for node in nodes):
            weights, rest = linear_parts(term, nodes)
            if rest == 0 and not _varies(weights.values(), hoisted):
                lines.setdefault(arrays.pop(), []).append(term)
    for array, terms in lines.items():
        weights, _ = linear_parts(total := sp.Add(*terms), grid.nodes_in(total))
        by_offset = {int(grid.point_of(node)[-1].offset): weight for node, weight in weights.items()}
        if len(by_offset) > 2:
            reach = max(map(abs, by_offset))
            return _Line(array, _listed(writer, printer, by_offset, -reach, reach), hoisted.value - total)
    return None


def _varies(weights: Iterable[sp.Expr], hoisted: Hoisted) -> bool:
    return any(leaf.is_Indexed or leaf in hoisted.arrays for leaf in leaves(sp.Tuple(*weights)))


def _listed(writer: Writer, printer: Printer, weights: dict[int, sp.Expr], low: int, high: int) -> str:
    listed = ", ".join(printer.code(weights.get(offset, 0)) for offset in range(low, high + 1))
    return writer.precompute(f"np.array([{listed}])")


def _in_place(printer: Printer, value: sp.Expr, target: str) -> list[str]:
    """A sum of products, one operation at a time, built up in the target. A block never reads the array it fills."""
    terms = sorted(sp.Add.make_args(value), key=lambda term: (not _steps(printer, term), printer.code(term)))
    if not _steps(printer, terms[0]):
        return [f"{target} = {printer.code(value)}"]
    lines = [f"total = {target}"]
    for number, term in enumerate(terms):
        if operations := _steps(printer, term):
            (_, first), (operator, second), *others = operations
            operand = "part" if number else "total"
            lines.append(f"{_UFUNCS[operator]}({first}, {second}, out={operand})")
            lines += [f"{operand} {operator}= {code}" for operator, code in others]
            lines += ["total += part"] * bool(number)
        elif term.could_extract_minus_sign():
            lines.append(f"total -= {printer.code(-term)}")
        else:
            lines.append(f"total += {printer.code(term)}")
    return lines


def _steps(printer: Printer, term: sp.Expr) -> list[tuple[str, str]]:
    """A product that holds node values as operators and operands, beginning with its longest sum."""
    factors = [factor for factor in sp.Mul.make_args(term) if leaves(factor) & _arrays(printer, term)]
    if not term.is_Mul or not factors or (-term).is_Indexed:
        return []
    scalar = sp.Mul(*(factor for factor in term.args if factor not in factors))
    lead, *others = sorted(factors, key=lambda factor: (-len(sp.Add.make_args(factor)), printer.code(factor)))
    first, *addends = sorted(sp.Add.make_args(lead), key=lambda a: (a.could_extract_minus_sign(), printer.code(a)))
    operations = [("+", printer.code(first))]
    operations += [("-", printer.code(-a)) if a.could_extract_minus_sign() else ("+", printer.code(a)) for a in addends]
    return operations + [("*", printer.code(factor)) for factor in (*others, scalar) if factor != 1]


def _arrays(printer: Printer, term: sp.Expr) -> set[sp.Expr]:
    return {leaf for leaf in leaves(term) if leaf in printer.arrays or (leaf.is_Indexed and "[" in printer.code(leaf))}
