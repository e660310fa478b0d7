"""How a shot is integrated and aimed, and the state that is carried along it."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from fdgen.discretise.ode.shooting import Shooting, is_plain
from fdgen.plan.first_guess import constant_level
from fdgen.runtime.runge_kutta import EULER_TABLEAU, HEUN_TABLEAU, RK4_TABLEAU

TABLEAUX = {"euler": EULER_TABLEAU, "heun": HEUN_TABLEAU, "rk4": RK4_TABLEAU}
INTEGRATOR_NAMES = {
    "euler": "Euler's method",
    "heun": "Heun's method",
    "rk4": "the classical Runge–Kutta method",
    "adaptive": "SciPy's adaptive integrators",
}


def describe(shooting: Shooting) -> str:
    """The method in one line."""
    how = "Shooting" if shooting.missing else "Integration from the start"
    return f"{how}, by {INTEGRATOR_NAMES[shooting.method.integrator]}"


@dataclass(frozen=True)
class ShootingPlan:
    """The integrated state is the system's states and then the unknown constants, which stay level.

    With a free end, the variable of integration runs from 0 to 1 over the domain.
    """

    shooting: Shooting

    @property
    def is_adaptive(self) -> bool:
        return self.shooting.method.integrator == "adaptive"

    @property
    def uses_newton(self) -> bool:
        """If so, each shot carries the derivatives of its state by the trial values."""
        return bool(self.shooting.missing) and not self.shooting.system.is_linear

    @property
    def state(self) -> tuple[sp.Symbol, ...]:
        return (*self.shooting.system.symbols, *self.shooting.model.unknowns)

    @property
    def first(self) -> tuple[sp.Symbol, ...]:
        return (*self.shooting.system.ends("start"), *self.shooting.model.unknowns)

    @property
    def last(self) -> tuple[sp.Symbol, ...]:
        """The constants are read from the first state, so nameless symbols keep their places in the last."""
        return (*self.shooting.system.ends("end"), *(sp.Dummy() for _ in self.shooting.model.unknowns))

    @property
    def missing_places(self) -> list[int]:
        return [self.first.index(symbol) for symbol in self.shooting.missing]

    @property
    def equation_places(self) -> list[int]:
        """Of the states whose slopes are the equations themselves."""
        return [k for k, state in enumerate(self.shooting.system.states) if state.driven]

    @property
    def plain_trial(self) -> list[sp.Expr]:
        """The constants' guesses, and fields that are level, at a value that a condition suggests."""
        model = self.shooting.model
        levels = {
            state.start: constant_level(model, state.meaning) if state.meaning in model.fields else sp.S.Zero
            for state in self.shooting.system.states
        }
        return [{**levels, **model.unknowns}[symbol] for symbol in self.shooting.missing]

    @property
    def start(self) -> list[sp.Expr]:
        return [self.shooting.known.get(symbol, symbol) for symbol in self.first]

    @property
    def slopes(self) -> list[sp.Expr]:
        return self._rates([self._placed(slope) for slope in self.shooting.system.slopes])

    @property
    def limits(self) -> list[sp.Expr]:
        return self._rates(self.shooting.singular.slopes) if self.shooting.singular else []

    @property
    def singular_place(self) -> sp.Expr:
        singular = self.shooting.singular
        return singular.position if singular and not self.shooting.system.has_free_end else sp.S.Zero

    @property
    def jumps(self) -> list[sp.Expr]:
        system = self.shooting.system
        at = [sp.Eq(system.axis.variable, jump.position, evaluate=False) for jump in system.jumps]
        sizes = zip(*(jump.sizes for jump in system.jumps), strict=True)
        totals = [
            sp.Add(*(sp.Piecewise((s, here), (0, True)) for s, here in zip(row, at, strict=True))) for row in sizes
        ]
        return totals + [sp.S.Zero] * len(self.shooting.model.unknowns)

    @property
    def misses(self) -> list[sp.Expr]:
        return [target.residual for target in self.shooting.targets]

    @property
    def curve(self) -> dict[str, sp.Expr]:
        """The variable and the fields, in the module's variable and the states."""
        system = self.shooting.system
        return {name: self._placed(e) for name, e in {system.axis.name: system.axis.variable, **system.fields}.items()}

    @property
    def named_places(self) -> dict[str, int]:
        """The place in the state of each name that a guess may give."""
        named = self.shooting.model.names
        return {symbol.name: k for k, symbol in enumerate(self.state) if symbol.name in named}

    @property
    def derivative_places(self) -> list[int]:
        """Of the states that are the derivative of the one before."""
        model, states = self.shooting.model, self.shooting.system.states
        return [k for k, state in enumerate(states) if state.meaning.is_Derivative and is_plain(state, model)]

    def _placed(self, expr: sp.Expr) -> sp.Expr:
        axis = self.shooting.system.axis
        spread = axis.start + axis.variable * (axis.end - axis.start)
        return expr.subs(axis.variable, spread) if self.shooting.system.has_free_end else expr

    def _rates(self, slopes: Iterable[sp.Expr]) -> list[sp.Expr]:
        axis = self.shooting.system.axis
        stretch = axis.end - axis.start if self.shooting.system.has_free_end else 1
        return [stretch * slope for slope in slopes] + [sp.S.Zero] * len(self.shooting.model.unknowns)
