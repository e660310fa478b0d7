"""Finite differences on a uniform grid, steady or marched."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from fdgen.analyse.accuracy.orders import Orders, expected_orders
from fdgen.analyse.stability.end_growth import refuse_growing_ends
from fdgen.api.families.family import Family, Row
from fdgen.discretise.assumptions.settling import assuming, equal_to
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.exact.numbers import read_numbers
from fdgen.discretise.exact.system import Numbering, System
from fdgen.discretise.method import Method
from fdgen.discretise.outline import in_full, outline_of
from fdgen.emit.modules.marching import marching_source
from fdgen.emit.modules.steady import steady_source
from fdgen.errors import InputError
from fdgen.problem.assumption import Assumption
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write

if TYPE_CHECKING:
    from fdgen.analyse.accuracy.truncation import TruncationError
    from fdgen.analyse.stability.stability import Stability
    from fdgen.explain.document.document import Section


class Differences(Family):
    def __init__(self, model: Model, method: Method) -> None:
        self.outline = outline_of(model, method)
        if method.formula and model.parameters and (assumptions := _formula_assumptions(self.outline)):
            self.outline = outline_of(assuming(model, assumptions), method)
        refuse_growing_ends(self.outline)
        super().__init__(self.outline.problem, method)

    @cached_property
    def scheme(self) -> Discretisation:
        """With every row written out, which at high order takes long and is not needed to solve."""
        return in_full(self.outline)

    @cached_property
    def orders(self) -> Orders:
        return expected_orders(self.outline)

    @property
    def description(self) -> str:
        if (flaw := self.orders.flaw) and flaw.is_total:
            return "The given formula, which is inconsistent"
        title = "The given formula" if self.method.formula else self.outline.time_scheme.title
        return f"{title}, {self.orders.describe(self.model)}"

    @property
    def order(self) -> int:
        return self.orders.space

    @property
    def steps(self) -> Mapping[str, sp.Symbol]:
        return {line.name: line.step for line in self.outline.grid.axes}

    @cached_property
    def source(self) -> str:
        return (marching_source if self.model.time else steady_source)(self.scheme, self.orders)

    @property
    def shown_model(self) -> Model:
        return self.outline.model

    @cached_property
    def rows(self) -> Sequence[Row]:
        real = not self.model.is_complex
        return [Row(row.collected.as_sympy(), row.jacobian(real=real), dict(row.where)) for row in self.scheme.rows]

    @property
    def ghosts(self) -> Mapping[sp.Expr, sp.Expr]:
        return self.outline.ghosts

    def system(self, run: Mapping[str, Any]) -> System:
        if extra := run.keys() - {"n", "dx", "dt", "params"}:
            raise InputError(f"system takes n or dx, dt and params; {min(extra)} does not apply.")
        return Numbering(self.scheme, read_numbers(self.scheme, **run)).system()

    def truncation_error(self) -> "TruncationError":
        from fdgen.analyse.accuracy.truncation import truncation_error

        return truncation_error(self.scheme)

    def stability(self) -> "Stability":
        from fdgen.analyse.stability.stability import stability

        return stability(self.scheme)

    def sections(self, run: Mapping[str, Any]) -> Sequence["Section"]:
        from fdgen.explain.printout import difference_sections

        return difference_sections(self.scheme, self.orders, run)


def _formula_assumptions(scheme: Discretisation) -> list[Assumption]:
    """A formula that has a plain number where the equation has a parameter is consistent for one value of it."""
    from fdgen.analyse.accuracy.truncation import truncation_error

    try:
        working = truncation_error(scheme)._working
    except InputError:  # a formula with no Taylor series can still be run
        return []
    lasting = sp.Tuple(*(value for expansion in working.expansions for value in expansion.lasting.values()))
    undecided = (symbol for symbol in scheme.model.parameters if lasting.has(symbol))
    found = [equal_to(symbol, value) for symbol, value in working.assumed.items()]
    # The module warns that it is inconsistent, which another value may mend. With no default, any value is another.
    for symbol in undecided:
        default = scheme.model.parameters[symbol]
        unchanged = (
            Assumption(symbol, (), f"{write(symbol)} has no value") if default is None else equal_to(symbol, default)
        )
        found.append(replace(unchanged, is_binding=False))
    return found
