"""Marking a difference equation: reading it and its place, and the numbers that it may use."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import sympy as sp

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.exact.numbers import Numbers, read_numbers
from fdgen.errors import InputError, suggestion
from fdgen.marking.answer import read_answer
from fdgen.marking.computed import Computed, eliminated_rows
from fdgen.marking.equations import Marking
from fdgen.marking.operators import with_operators_bound
from fdgen.marking.targets import Target
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import SIDES, Model, Side
from fdgen.problem.text.names import canonical
from fdgen.problem.text.node_values import with_level_moved
from fdgen.problem.text.reading import reading
from fdgen.run.solver import Solver

_SIDES: Mapping[str, Side] = {
    "start": "start", "left": "start", "bottom": "start", "end": "end", "right": "end", "top": "end"
}  # fmt: skip
_ANY_GRID = 1000  # intervals, where none are given: only the parameters' values are then used


def mark_equation(computed: Computed, answer: object, where: Mapping[str, Side], let: object) -> Verdict:
    """Text has its node values in square brackets already."""
    rows = rows_of(computed.solver)
    numbers = numbers_of(rows, computed.run)

    def worked(placed: list[Target], nodes: frozenset[sp.Indexed]) -> list[Target]:
        found = [target for target in eliminated_rows(rows, numbers) if target.node in nodes]
        for target in placed if rows.grid.time and computed.is_determined else ():
            with suppress(InputError):  # as for a ghost, or a level beyond the run's end
                found.append(computed.with_earlier_levels(rows, target, nodes))
        return found

    def marking(equation: object, ends: Mapping[str, Side]) -> Marking:
        with reading("the answer"):
            plain = with_operators_bound(equation, rows.model) if isinstance(equation, str) else equation
            return Marking(read_answer(plain, rows, ends, let), ends, numbers, worked)

    readings = [answer]
    with suppress(InputError):
        if isinstance(answer, str) and (moved := with_level_moved(answer, rows.model)):
            readings.insert(0, moved)
            if (first := marking(moved, where)).match:
                return first.verdict()
    if (plain := marking(answer, where)).match or where:
        return plain.verdict()
    for equation, ends in product(readings, _every_end(plain)):
        with suppress(InputError):
            if _is_row_of_an_end(found := marking(equation, ends)):
                letters = [f"{letter} = {end}" for letter, end in _letters_at(plain, ends).items()]
                return Verdict(True, f"{found.verdict().message} That takes {' and '.join(letters)}.")
    return plain.verdict()


def _every_end(plain: Marking) -> Iterator[dict[str, Side]]:
    """The ends and corners at which an answer's letters could stand."""
    names = [axis.name for axis in plain.answer.scheme.grid.space if axis.index in plain.answer.letters]
    for sides in product((None, *SIDES), repeat=len(names)):
        if ends := {name: side for name, side in zip(names, sides, strict=True) if side}:
            yield ends


def _letters_at(plain: Marking, ends: Mapping[str, Side]) -> dict[sp.Symbol, sp.Expr]:
    axes = [axis for axis in plain.answer.scheme.grid.space if axis.name in ends]
    return {plain.answer.letters[axis.index]: axis.count if ends[axis.name] == "end" else sp.S.Zero for axis in axes}


def _is_row_of_an_end(marking: Marking) -> bool:
    """A fixed value, or the row beside one, needs the letter n: in any other it is an interior row that lacks terms."""
    if not marking.match or marking.match[0].has_ghosts:
        return False
    grid, target = marking.answer.scheme.grid, marking.match[0]
    ends = [(axis, span) for axis, span in zip(grid.space, target.spans, strict=False) if axis.name in marking.where]
    is_own = len(marking.answer.nodes) > 1 and all(span.place.side for _, span in ends)
    return is_own or all(marking.answer.letters.get(axis.count) == sp.Symbol("n") for axis, _ in ends)


def rows_of(solver: Solver) -> Discretisation:
    if (rows := solver.discretisation()) is None:
        raise InputError(
            f"Equations are checked against finite differences on a uniform grid, not {solver.description}. "
            "Check your numbers instead."
        )
    return rows


def numbers_of(rows: Discretisation, run: Mapping[str, Any]) -> Numbers:
    if run.keys() & {"n", "dx"}:
        return read_numbers(rows, run.get("n"), run.get("dx"), run.get("dt"), run.get("params"))
    numbers = read_numbers(rows, _ANY_GRID, None, run.get("dt"), run.get("params"))
    of_grid = {symbol for grid_axis in rows.grid.space for symbol in (grid_axis.step, grid_axis.count)}
    return replace(numbers, counts=(), values={s: v for s, v in numbers.values.items() if s not in of_grid})


def read_ends(model: Model, where: object) -> dict[str, Side]:
    names = [axis.name for axis in model.space]
    if isinstance(where, str) and len(names) == 1:
        where = {names[0]: where}
    if not isinstance(where or {}, Mapping):
        raise InputError(f'where names an end, as in {{"{names[0]}": "end"}}.')
    ends = {}
    for key, side in where.items() if isinstance(where, Mapping) else ():
        if (name := canonical(key)) not in names:
            raise InputError(f"where names {name!r}, which is no space variable. {suggestion(name, names)}")
        if str(side).lower() not in _SIDES:
            raise InputError(f"where must put {name} at its 'start' or its 'end', not at {side!r}.")
        ends[name] = _SIDES[str(side).lower()]
    return ends
