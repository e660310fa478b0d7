"""Rows as array code: where each node value lies in the arrays, and the statements that evaluate a block of rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row, Span
from fdgen.emit.python.names import Names
from fdgen.emit.python.printer import Printer
from fdgen.plan.storage import Storage
from fdgen.problem.model import Model
from fdgen.symbolic.algebra import leaves

_WORD = re.compile(r"\w+")
_LEVELS = {sp.S.One: "new", sp.S.Half: "half", sp.S.NegativeOne: "old"}


class Writer:
    """Writes the functions of one module that hold the user's names. Each takes `axes` and `values`."""

    def __init__(self, scheme: Discretisation, storage: Storage, names: Names) -> None:
        self.scheme, self.grid, self.storage, self.names = scheme, scheme.grid, storage, names
        self._precomputed: dict[str, str] = {}

    def array(self, field: str, level: sp.Expr = sp.S.Zero) -> str:
        """The name of a field's array on a time level, such as u or u_new; or of a rate's, such as u_t."""
        if level in _LEVELS:
            return self.names.own(f"{field}_{_LEVELS[level]}")
        return self.names[field] if field in self.scheme.problem.names else self.names.own(field)

    def level(self, level: sp.Expr = sp.S.Zero) -> str:
        """The name of the array that holds a whole level."""
        if self.storage.has_field_axis:
            return _LEVELS.get(level, "state")
        return self.array(self.storage.fields[0], level)

    def step(self, axis: str) -> str:
        return self.names.own(f"d{axis}")

    def slot(self, row: Row) -> str:
        """The subscript of a block's own nodes in an array that is shaped like a whole level."""
        index = self.storage.index(row.spans, self.grid.point_of(row.node))
        name = name_of(row.node)
        rates = {self.grid.rate_name(field, 1): field for field in self.storage.fields}
        field = self.storage.fields.index(name if name in self.storage.fields else rates[name])
        return f"{field}, {index}" if self.storage.has_field_axis else index

    def value(self, node: sp.Indexed, spans: Sequence[Span]) -> str:
        index = self.storage.index(spans, self.grid.point_of(node))
        return f"{self.array(name_of(node), self.grid.level_of(node))}[{index}]"

    def printer(
        self, spans: Sequence[Span], exprs: Iterable[sp.Expr], *, differences: bool = False, precompute: bool = False
    ) -> Printer:
        """A printer for these expressions on a block. With `precompute`, see `precomputed`."""
        spelling: dict[sp.Basic, str] = {line.step: self.step(line.name) for line in self.grid.axes}
        spelling |= {line.count: self.names.own(f"n{line.name}") for line in self.grid.space}
        coordinates = {line.name for line in self.grid.axes}
        for value in set().union(*(sp.sympify(expr).atoms(sp.Indexed) for expr in exprs)):
            spelling[value] = (
                self._coordinate(value, spans) if name_of(value) in coordinates else self.value(value, spans)
            )
        periods = {line.dummy: (line.axis.start, line.axis.end) for line in self.grid.space if line.axis.periodic}
        steady = _Steady(self, Printer(self.names, spelling, periods=periods)) if precompute else None
        return Printer(self.names, spelling, differences=differences, precomputed=steady, periods=periods)

    def _coordinate(self, value: sp.Indexed, spans: Sequence[Span]) -> str:
        line = next(line for line in self.grid.axes if line.name == name_of(value))
        text = self.names[line.name]
        if not line.axis.marched:
            axis = self.grid.space.index(line)
            first, last = spans[axis]
            later = sum(span.first != span.last for span in spans[axis + 1 :])
            text += f"[{int(first.offset) or ''}:{int(last.offset) or ''}{', None' * later}]"
        shift = value.indices[0] - line.index
        if shift == 0:
            return text.removesuffix("[:]")
        distance = Printer(self.names, {line.step: self.step(line.name)}).code(abs(shift) * line.step)
        return f"{text.removesuffix('[:]')} {'+' if shift > 0 else '-'} {distance}"

    def precompute(self, code: str) -> str:
        if code not in self._precomputed:
            self._precomputed[code] = self.names.numbered("coefficient")
        return self._precomputed[code]

    def precomputed(self) -> list[str]:
        """The lines that define the arrays which depend on neither the fields nor time, since the last call."""
        lines = [f"{name} = {code}" for code, name in self._precomputed.items()]
        self._precomputed = {}
        return lines

    def unpack(self, *levels: sp.Expr) -> list[str]:
        """Give each field of these levels its own name."""
        if not self.storage.has_field_axis:
            return []
        return [
            f"{self.array(field, level)} = {self.level(level)}[{number}]"
            for level in levels
            for number, field in enumerate(self.storage.fields)
        ]

    def prelude(self, *levels: sp.Expr) -> list[str]:
        """Definitions of the parameters, the grid and the fields, for `needed` to choose from."""
        names, lines = self.names, parameter_lines(self.scheme.model, self.names)
        for line in self.grid.space:
            x, count = names[line.name], names.own(f"n{line.name}")
            lines += [f'{x} = axes["{line.name}"]', f"{count} = {x}.size - 1"]
            lines.append(f"{self.step(line.name)} = ({x}[-1] - {x}[0]) / {count}")
        return lines + self.unpack(*levels)

    @property
    def shape(self) -> str:
        sizes = [str(len(self.storage.fields))] * self.storage.has_field_axis
        for line, margins in zip(self.grid.space, self.storage.margins, strict=True):
            sizes.append(f"{self.names.own(f'n{line.name}')} + {1 + sum(margins)}")
        return f"({', '.join(sizes)})" if len(sizes) > 1 else sizes[0]

    @property
    def on_grid(self) -> str:
        """The subscript, if one is needed, that drops a field's margins."""
        ranges = [f"{before or ''}:{-after or ''}" for before, after in self.storage.margins]
        return f"[{', '.join(ranges)}]" if any(map(sum, self.storage.margins)) else ""

    @property
    def copies(self) -> list[str]:
        """The statements that fill the margins, and the last node, of each periodic axis of `level`."""
        lines = []
        for axis, (line, (before, after)) in enumerate(zip(self.grid.space, self.storage.margins, strict=True)):
            skip = ":, " * (axis + self.storage.has_field_axis)
            if line.axis.periodic and before:
                lines.append(f"level[{skip}:{before}] = level[{skip}{-1 - after - before}:{-1 - after}]")
            if line.axis.periodic:
                lines.append(f"level[{skip}{-1 - after}:] = level[{skip}{before or ''}:{before + after + 1}]")
        return lines


@dataclass(frozen=True)
class _Steady:
    writer: Writer
    plain: Printer

    def takes(self, expr: sp.Expr) -> bool:
        indexed = {name_of(leaf) for leaf in leaves(expr) if leaf.is_Indexed}
        return bool(indexed) and not expr.is_Indexed and indexed <= {line.name for line in self.writer.grid.space}

    def name(self, expr: sp.Expr) -> str:
        return self.writer.precompute(self.plain.code(expr))


def parameter_lines(model: Model, names: Names) -> list[str]:
    return [f'{names[item.name]} = values["{item.name}"]' for item in (*model.parameters, *model.functions)]


def needed(definitions: Sequence[str], body: str) -> list[str]:
    """Those one-line definitions that the body uses, directly or through each other."""
    used, kept = set(_WORD.findall(body)), []
    for line in reversed(definitions):
        if line.split(" = ")[0] in used:
            used |= set(_WORD.findall(line))
            kept.append(line)
    return kept[::-1]
