"""Run keywords as exact numbers, for working that is done on paper's terms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import GridAxis, name_of
from fdgen.errors import InputError, suggestion
from fdgen.problem.sympy_input.laws import with_slopes_named
from fdgen.problem.sympy_input.supplied import law_of, with_supplied
from fdgen.problem.text.arithmetic import exact
from fdgen.problem.text.names import canonical
from fdgen.problem.text.reading import read_expression
from fdgen.problem.text.scope import Scope
from fdgen.problem.typeset.writing import write
from fdgen.runtime.arguments import DIVISION_SLACK
from fdgen.symbolic.piecewise_integrals import all_integrated, around


@dataclass(frozen=True)
class Numbers:
    """A grid's intervals on each space axis, and the value of every parameter, step and count that has one."""

    counts: tuple[int, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    functions: Mapping[str, Callable[..., Any]]
    lines: tuple[GridAxis, ...]

    def of(self, expr: sp.Expr, indices: Mapping[sp.Symbol, int] | None = None) -> sp.Expr:
        """The expression with these numbers in it; with `indices` too, at one node and level."""
        known = {**self.values, **{index: sp.Integer(value) for index, value in (indices or {}).items()}}
        lines = {line.name: line for line in self.lines}
        expr = with_slopes_named(expr, Scope(tuple(line.variable for line in self.lines)))
        for value in expr.atoms(sp.Indexed):
            at = [index.xreplace(known) for index in value.indices]
            line = lines.get(name_of(value))
            is_placed = line is not None and at[0].is_number
            known[value] = (
                (line.axis.start + at[0] * line.step).xreplace(known) if line and is_placed else value.base[at]
            )
        expr = expr.xreplace(known).replace(self._is_ready, self._call)
        for line in (line for line in self.lines if line.axis.periodic):
            start, end = (end.xreplace(known) for end in (line.axis.start, line.axis.end))
            expr = expr.replace(
                lambda e: isinstance(e, sp.Integral), partial(around, x=line.dummy, start=start, end=end)
            )
        return all_integrated(expr)

    def _is_ready(self, expr: sp.Basic) -> bool:
        is_given = isinstance(expr, AppliedUndef) and law_of(expr.func).name in self.functions
        return is_given and all(arg.is_number for arg in expr.args)

    def _call(self, call: AppliedUndef) -> sp.Expr:
        function = with_supplied([call.func], self.functions)[call.name]
        return sp.sympify(np.asarray(function(*(np.float64(arg) for arg in call.args))).item())


def read_numbers(
    scheme: Discretisation, n: Any = None, dx: Any = None, dt: Any = None, params: Mapping[Any, Any] | None = None
) -> Numbers:
    """A parameter with no value, and a time step that is not given, stay symbols."""
    model, grid = scheme.model, scheme.grid
    values, functions = dict(model.defaults), {}
    symbols = {symbol.name: symbol for symbol in model.parameters}
    names = [*symbols, *(function.name for function in model.functions)]
    for key, value in (params or {}).items():
        name = canonical(key)
        if name not in names:
            raise InputError(f"{name!r} is not a parameter. {suggestion(name, names)}")
        if name in symbols and np.ndim(value) == 0:
            values[symbols[name]] = read_expression(value)
        elif np.ndim(value) == 0:
            functions[name] = value if callable(value) else lambda *_, value=value: value
    if (n is None) == (dx is None):
        raise InputError("Give the grid as n (the number of intervals) or as dx (the step), but not both.")
    counts = []
    for line, least in zip(grid.space, scheme.least_intervals, strict=True):
        length = (line.axis.end - line.axis.start).xreplace(values)
        count = _intervals(line, length, _for_axis(n, line, "n"), _for_axis(dx, line, "dx"))
        if count < least:
            raise InputError(f"This scheme needs at least {least} intervals along {line.name}, not {count}.")
        counts.append(count)
        values |= {line.count: sp.Integer(count), line.step: length / count}
    if dt is not None:
        if grid.time is None:
            raise InputError("dt does not apply: the problem is not marched in time.")
        values[grid.time.step] = _positive(dt, "dt")
    return Numbers(tuple(counts), values, functions, grid.axes)


def _for_axis(given: Any, line: GridAxis, keyword: str) -> sp.Expr | None:
    if isinstance(given, Mapping):
        given = {canonical(key): value for key, value in given.items()}.get(line.name)
        if given is None:
            raise InputError(f"{keyword} has no entry for {line.name}.")
    return None if given is None else _positive(given, keyword)


def _positive(given: Any, keyword: str) -> sp.Expr:
    value = read_expression(given) if isinstance(given, str | sp.Basic) else exact(given)
    if not value.is_positive:
        raise InputError(f"{keyword} must be a positive number, not {given!r}.")
    return value


def _intervals(line: GridAxis, length: sp.Expr, n: sp.Expr | None, dx: sp.Expr | None) -> int:
    if length.is_positive is False:
        raise InputError(f"The domain of {line.name} is empty or reversed.")
    count = n if n is not None else length / dx
    if not count.is_number:
        raise InputError(f"The length of {line.name}, {write(length)}, has no value: give it in params, or give n.")
    if abs(float(count) - round(float(count))) > DIVISION_SLACK * float(count):
        given = f"n = {write(n)}" if n is not None else f"A step of {write(dx)} along {line.name}"
        raise InputError(f"{given} does not give a whole number of intervals.")
    return round(float(count))
