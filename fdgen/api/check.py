"""The public `check`, which marks a person's own working."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from fdgen.api.scheme import Scheme, scheme_of
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.exact.numbers import Numbers, read_numbers
from fdgen.discretise.method import Method
from fdgen.discretise.time.catalogue import time_scheme_of
from fdgen.errors import AccuracyWarning, InputError, SolveError, suggestion
from fdgen.marking.answer import read_answer
from fdgen.marking.equations import Marking
from fdgen.marking.rivals import rivals
from fdgen.marking.values import EIGENVALUES, Array, Sheet, read_values
from fdgen.marking.verdict import Verdict
from fdgen.problem.model import Model, Side
from fdgen.problem.text.names import canonical
from fdgen.problem.text.node_values import in_brackets, with_level_moved
from fdgen.problem.text.reading import reading
from fdgen.run.module import load_module, run_keywords
from fdgen.run.solution import Solution

_SIDES: Mapping[str, Side] = {
    "start": "start", "left": "start", "bottom": "start", "end": "end", "right": "end", "top": "end"
}  # fmt: skip
_NUMBERS = re.compile(r"(?:[-−+\d.,;/×*^()[\]\s]|(?<=[\d.])[eEj])+")
_ANY_GRID = 1000
_FINER = 128  # a grid this much finer stands for the differential equation itself
_MOST_NODES = 10_000  # on larger grids, other methods are not tried


def check(scheme: Scheme, answer: object, *, where: object = None, let: object = None, **run: Any) -> Verdict:
    """Mark a difference equation, or node values, against a scheme. The result has `ok` and `message`.

    Args:
        scheme: What the answer should be.
        answer: An equation over node values, such as `"Y[i-1] - (2 + dx^2) Y[i] + Y[i+1] = 0"`; or a mapping from
            each field to its values at the last time, with or without the fixed ends.
        where: The end that an equation is for, such as `{"x": "end"}`.
        let: The equation's abbreviations, such as `{"r": "k dt/dx^2"}`.
        run: The grid and the parameters, as for `Scheme.solve`.
    """
    if not isinstance(scheme, Scheme):
        raise InputError(f"check takes a Scheme, which derive makes, not {type(scheme).__name__}.")
    scheme = scheme._suited_to(scheme._keywords({"params": run.get("params")}))
    if isinstance(answer, sp.Expr | sp.Eq) or (isinstance(answer, str) and not _NUMBERS.fullmatch(answer)):
        return _check_equation(scheme, answer, _ends(scheme._model, where), let, scheme._keywords(run))
    if not isinstance(answer, Mapping | list | tuple | np.ndarray | str):
        raise InputError(f"The answer must be a difference equation or node values, not {answer!r}.")
    if where or let:
        raise InputError("where and let go with a difference equation, not with numbers.")
    return _check_values(scheme, answer, {key: value for key, value in run.items() if value is not None})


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


def _check_equation(
    scheme: Scheme, answer: object, where: Mapping[str, Side], let: object, run: Mapping[str, Any]
) -> Verdict:
    rows = getattr(scheme._family, "scheme", None)
    if not isinstance(rows, Discretisation):
        raise InputError(
            f"Equations are checked against finite differences on a uniform grid, not {scheme._family.description}. "
            "Check your numbers instead."
        )
    if strangers := run.keys() - {"n", "dx", "dt", "params"}:
        accepted = run_keywords(load_module(scheme.source()))
        for key in sorted(strangers - set(accepted)):
            raise InputError(f"{key!r} is not a keyword of check. {suggestion(key, ('where', 'let', *accepted))}")

    def marked(equation: object) -> Verdict:
        with reading("the answer"):
            typed = read_answer(equation, rows, where, let)
        return Marking(typed, where, _numbers(rows, run)).verdict()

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
    of_grid = {symbol for line in rows.grid.space for symbol in (line.step, line.count)}
    return replace(numbers, counts=(), values={s: v for s, v in numbers.values.items() if s not in of_grid})


def _check_values(scheme: Scheme, answer: object, run: dict[str, Any]) -> Verdict:
    model, method = scheme._model, scheme._family.method
    sheet = Sheet(model, method, read_values(answer, model))
    if any(field.name in sheet.typed for field in model.fields):
        if model.eigenvalue is not None:
            raise InputError(f"A mode has no scale of its own. Check the eigenvalues, as {model.eigenvalue.name!r}.")
        if not run.keys() & {"n", "dx", "nodes"} or "tol" in run:
            raise InputError("Node values belong to one grid. Give it as n or dx, with no tol.")
        if model.time and "dt" not in run and not time_scheme_of(method).is_adaptive:
            raise InputError("Node values depend on the time step. Give dt too.")
    if model.eigenvalue is not None:
        run["modes"] = max(typed.values.size for typed in sheet.typed.values())
    iterates: list[Any] = []
    watch = {} if model.time or model.eigenvalue is not None else {"trace": iterates.append}
    solution = scheme.solve(**{**watch, **run})
    return sheet.verdict(_marked(solution), _other_results(scheme, solution, iterates, run))


def _marked(solution: Solution, level: int = -1) -> dict[str, Array]:
    """The arrays by name, with each field at one kept time."""
    model, found = solution._model, dict(solution)
    if model.time:
        found |= {u.name: np.take(found[u.name], level, model.axes.index(model.time)) for u in model.fields}
    if model.eigenvalue is not None:
        found |= dict.fromkeys((model.eigenvalue.name, EIGENVALUES), solution.eigenvalues)
    return found


def _other_results(
    scheme: Scheme, solution: Solution, events: list[Any], run: Mapping[str, Any]
) -> Iterator[tuple[str, Mapping[str, Array]]]:
    """What else the numbers could be: an earlier level or iterate, the exact solution, or another method's."""
    model, right = scheme._model, _marked(solution)

    shared = {key: value for key, value in run.items() if key not in ("shots", "progress", "trace")}
    is_small = np.size(right[model.fields[0].name]) <= _MOST_NODES
    if model.time:
        for level, time in enumerate(solution[model.time.name][:-1]):
            yield f"an earlier time, {model.time.name} = {time:g}; the last is marked", _marked(solution, level)
    for count, event in enumerate((event for event in events if event.get("kind") == "newton"), 1):
        yield f"Newton's iterate {count}, which has not yet converged", {**right, **event["after"]}
    if len(model.axes) == 1 and is_small and "nodes" not in run:
        keywords = {**shared, "dx": None, "n": _FINER * (len(solution[model.axes[0].name]) - 1)}
        if found := _quietly(model, scheme._family.method, keywords):
            coarse = {name: found[name][::_FINER] for name in [u.name for u in (*model.fields, *model.axes)]}
            yield "the differential equation itself, not to its difference equations", _marked(found) | coarse
    for name, method in rivals(model, scheme._family.method) if is_small else ():
        if found := _quietly(model, method, shared):
            yield f"another method: {name}", _marked(found)


def _quietly(model: Model, method: Method, run: Mapping[str, Any]) -> Solution | None:
    """What goes wrong with a method that nobody asked for is of no interest."""
    with suppress(InputError, SolveError), warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return scheme_of(model, method).solve(**run)
    return None
