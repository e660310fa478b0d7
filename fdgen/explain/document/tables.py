"""Tables and pictures of node values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from fdgen.discretise.grid import Grid
from fdgen.explain.document.document import Block, Figure, Part, formula, paragraph, table
from fdgen.problem.model import Model
from fdgen.run.plot import plot

Arrays = Mapping[str, Any]  # by name: the fields on one level, and the nodes of each space axis
_MOST_DOWN = 21
_NOISE = 1e-14  # of the largest value: what is smaller is rounding, and shows as 0


def spread(size: int, most: int) -> list[int]:
    """At most so many positions out of `size`, evenly spaced if that can be, and with both ends."""
    gaps = next((gaps for gaps in range(min(most, size) - 1, most // 2 - 1, -1) if (size - 1) % gaps == 0), most - 1)
    return sorted({round(k * (size - 1) / gaps) for k in range(gaps + 1)})


def _across(values: Any) -> int:
    """How many columns of such values fit on a line."""
    return 4 if np.iscomplexobj(values) else 7


def cleaned(values: Any) -> Any:
    """With zero for whatever is mere rounding beside the largest value."""
    values = np.asarray(values)
    if np.iscomplexobj(values):
        both = cleaned([values.real, values.imag])
        return both[0] + 1j * both[1]
    return np.where(np.abs(values) < _NOISE * np.abs(values).max(initial=0), 0, values)


def level_tables(grid: Grid, names: Sequence[str], arrays: Arrays) -> list[Block]:
    """The fields on one level: a column each along one axis, else a map of the plane."""
    if len(grid.space) > 1:
        return [block for name in names for block in _plane(grid, name, arrays)]
    (axis,) = grid.space
    columns = [cleaned(arrays[name]) for name in (axis.name, *names)]
    rows = [[k, *(column[k] for column in columns)] for k in spread(len(columns[0]), _MOST_DOWN)]
    return [table([axis.index, axis.variable, *map(sp.Symbol, names)], rows)]


def _plane(grid: Grid, name: str, arrays: Arrays) -> list[Block]:
    across, up, *others = grid.space
    middle = [len(arrays[axis.name]) // 2 for axis in others]
    values, xs, ys = cleaned(arrays[name][:, :, *middle]), cleaned(arrays[across.name]), cleaned(arrays[up.name])
    columns = spread(len(xs), _across(values))
    header: list[Part] = [sp.Symbol(name), *(formula(across.variable, "=", xs[i]) for i in columns)]
    rows = [[formula(up.variable, "=", ys[j]), *values[columns, j]] for j in reversed(spread(len(ys), 11))]
    cuts = [formula(axis.variable, "=", arrays[axis.name][k]) for axis, k in zip(others, middle, strict=True)]
    return [*(paragraph("In the plane ", cut, ":") for cut in cuts), table(header, rows)]


def history_table(grid: Grid, name: str, nodes: Any, levels: Sequence[Mapping[str, Any]]) -> Block:
    """One field along one axis on successive levels: a line for each level, or a column if the nodes are many."""
    (axis,), time = grid.space, grid.time
    assert time
    nodes, values = cleaned(nodes), [cleaned(level["fields"][name]) for level in levels]
    if len(nodes) <= _across(values[0]):
        header: list[Part] = [time.index, time.variable, *(formula(axis.variable, "=", x) for x in nodes)]
        return table(header, [[n, level["time"], *values[n]] for n, level in enumerate(levels)])
    times = [formula(time.variable, "=", level["time"]) for level in levels[: _across(values[0]) - 1]]
    rows = [[k, nodes[k], *(level[k] for level in values[: len(times)])] for k in spread(len(nodes), _MOST_DOWN)]
    return table([axis.index, axis.variable, *times], rows)


def solution_figure(model: Model, result: Any) -> Figure:
    def draw(axes: Any) -> None:
        plot(result, model, axes)
        axes.set_title(
            axes.get_title().split("\n")[-1] if len(model.space) > 1 and (model.time or model.space[2:]) else ""
        )

    return Figure(draw, "The solution.")
