"""A boundary-value problem as a shot: what is known at the start, what must be tried, and what must be hit."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.method import Method
from fdgen.discretise.ode.first_order import EndCondition, FirstOrder, State, fresh_name, reduce_to_first_order
from fdgen.discretise.ode.singular_start import SingularStart, singular_start
from fdgen.errors import InputError
from fdgen.problem.model import Model
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import holds, linear_parts

INTEGRATOR_ORDERS = {"euler": 1, "heun": 2, "rk4": 4, "adaptive": 8}


@dataclass(frozen=True)
class Shooting:
    """The first-order `system`, with its conditions shared out.

    `known` gives the starting values that conditions at the start settle, in terms of the `missing` ones, among which
    are the unknown constants. Every other condition is one of the `targets`, and its residual is a miss.
    """

    system: FirstOrder
    method: Method
    known: Mapping[sp.Symbol, sp.Expr]
    missing: tuple[sp.Symbol, ...]
    targets: tuple[EndCondition, ...]
    singular: SingularStart | None

    @property
    def model(self) -> Model:
        return self.system.model

    @property
    def order(self) -> int:
        return INTEGRATOR_ORDERS[self.method.integrator]

    @property
    def step(self) -> sp.Symbol:
        return sp.Symbol(fresh_name(f"Δ{self.system.axis.name}", set(self.model.names)), positive=True)

    def meaning(self, expr: sp.Expr) -> sp.Expr:
        """An expression in end values, as the user would write it: T'(0) for T1_start."""
        axis, values = self.system.axis, {}
        for state in self.system.states:
            named = state.meaning if is_plain(state, self.model) else sp.Function(state.symbol.name)(axis.variable)
            values[state.start] = sp.Subs(named, axis.variable, axis.start)
            values[state.end] = sp.Subs(named, axis.variable, axis.end)
        return expr.xreplace(values)


def is_plain(state: State, model: Model) -> bool:
    """Whether a state is a field or one of its derivatives, and not a flux."""
    return (state.meaning.expr if isinstance(state.meaning, sp.Derivative) else state.meaning) in model.fields


def prepare_shooting(model: Model, method: Method) -> Shooting:
    if model.eigenvalue is not None:
        raise InputError(
            f"method='shooting' does not list eigenvalues. Use finite differences; or, for one mode, put "
            f"{model.eigenvalue} and a guess for it in unknowns, and add a condition that fixes the mode's size."
        )
    system = reduce_to_first_order(model)
    known: dict[sp.Symbol, sp.Expr] = {}
    targets = []
    starts = system.ends("start")
    for condition in sorted(system.conditions, key=lambda c: len(c.residual.free_symbols & set(starts))):
        is_near = system.sides(condition) == ("start",)
        solved = _solved_for_one(condition.residual.xreplace(known), system) if is_near else {}
        known = {symbol: value.xreplace(solved) for symbol, value in known.items()} | solved
        if not solved:
            targets.append(condition)
    targets.sort(key=system.conditions.index)
    missing = (*(symbol for symbol in starts if symbol not in known), *model.unknowns)
    shooting = Shooting(system, method, known, missing, tuple(targets), singular_start(system, known))
    if shooting.system.has_free_end and system.breaks:
        raise InputError(
            f"Shooting cannot place the jump at {system.axis.name} = {write(system.breaks[0])} while an end of the "
            "domain is unknown. Use grid='nonuniform' in place of method='shooting'."
        )
    return shooting


def _solved_for_one(residual: sp.Expr, system: FirstOrder) -> dict[sp.Symbol, sp.Expr]:
    """The condition solved for a starting value: one with a plain number before it, and then the highest derivative."""
    moving = [*system.ends("start"), *system.model.unknowns]
    above, below = residual.as_numer_denom()
    residual = above if holds(below, moving) else residual  # a gradient is a flux over its conductivity
    choices: list[tuple[bool, int, dict[sp.Symbol, sp.Expr]]] = []
    held = residual.free_symbols
    for symbol in (symbol for symbol in reversed(system.ends("start")) if symbol in held):
        weights, rest = linear_parts(residual, [symbol])
        weight = weights.get(symbol, sp.S.Zero)
        if not holds(rest, [symbol]) and not holds(weight, moving) and system.model.at_defaults(weight) != 0:
            choices.append((not weight.is_number, len(choices), {symbol: -rest / weight}))
    return min(choices)[-1] if choices else {}
