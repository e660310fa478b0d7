"""Marking a difference equation: reading it and its place, and the numbers that it may use."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.exact.numbers import Numbers, read_numbers
from fdgen.errors import InputError, suggestion
from fdgen.marking.answer import read_answer
from fdgen.marking.equations import Marking
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import Model, Side
from fdgen.problem.text.names import canonical
from fdgen.problem.text.node_values import in_brackets, with_level_moved
from fdgen.problem.text.reading import reading
from fdgen.run.keywords import plain_keywords
from fdgen.run.module import load_module, run_keywords
from fdgen.run.solver import Solver

_SIDES: Mapping[str, Side] = {
    "start": "start", "left": "start", "bottom": "start", "end": "end", "right": "end", "top": "end"
}  # fmt: skip
_ANY_GRID = 1000  # intervals, where none are given: only the parameters' values are then used


def mark_equation(solver: Solver, answer: object, where: object, let: object, run: Mapping[str, Any]) -> Verdict:
    ends, run = _ends(solver.model, where), plain_keywords(solver.model, run)
    if (rows := solver.discretisation()) is None:
        raise InputError(
            f"Equations are checked against finite differences on a uniform grid, not {solver.description}. "
            "Check your numbers instead."
        )
    if strangers := run.keys() - {"n", "dx", "dt", "params"}:
        accepted = run_keywords(load_module(solver.source()))
        if unknown := strangers - set(accepted):
            key = min(unknown)
            raise InputError(f"{key!r} is not a keyword of check. {suggestion(key, ('where', 'let', *accepted))}")

    def marked(equation: object) -> Verdict:
        with reading("the answer"):
            typed = read_answer(equation, rows, ends, let)
        return Marking(typed, ends, _numbers(rows, run)).verdict()

    if not isinstance(answer, str):
        return marked(answer)
    text = in_brackets(answer, rows.model)
    with suppress(InputError):
        if (moved := with_level_moved(text, rows.model)) and (verdict := marked(moved)):
            return verdict
    return marked(text)


def _numbers(rows: Discretisation, run: Mapping[str, Any]) -> Numbers:
    if run.keys() & {"n", "dx"}:
        return read_numbers(rows, run.get("n"), run.get("dx"), run.get("dt"), run.get("params"))
    numbers = read_numbers(rows, _ANY_GRID, None, run.get("dt"), run.get("params"))
    of_grid = {symbol for grid_axis in rows.grid.space for symbol in (grid_axis.step, grid_axis.count)}
    return replace(numbers, counts=(), values={s: v for s, v in numbers.values.items() if s not in of_grid})


def _ends(model: Model, where: object) -> dict[str, Side]:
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
