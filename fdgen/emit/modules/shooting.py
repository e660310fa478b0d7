"""The module that shoots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.discretise.ode.first_order import jacobian
from fdgen.discretise.ode.shooting import Shooting, is_plain
from fdgen.emit.assembly import assemble
from fdgen.emit.grid.first_guess import constant_level
from fdgen.emit.grid.writer import parameter_lines
from fdgen.emit.python.names import Names
from fdgen.emit.python.printer import Printer
from fdgen.problem.typeset.writing import write

INTEGRATOR_NAMES = {
    "euler": "Euler's method",
    "heun": "Heun's method",
    "rk4": "the classical Runge–Kutta method",
    "adaptive": "SciPy's adaptive integrators",
}


def shooting_source(shooting: Shooting) -> str:
    model, system = shooting.model, shooting.system
    names = Names(model.names)
    adaptive = shooting.method.integrator == "adaptive"
    varied = bool(shooting.missing) and not shooting.system.is_linear
    return assemble(
        "shooting/main.py.j2",
        model,
        names,
        _summary(shooting),
        shooting=shooting,
        system=system,
        formulas=_Formulas(shooting, names),
        labels=[write(shooting.meaning(symbol), model) for symbol in shooting.missing],
        varied=varied,
        integrator=shooting.method.integrator,
        adaptive=adaptive,
        cut=bool(system.breaks or system.searched or (adaptive and system.features)),
        order=shooting.order,
        least=1,
        first=32,
        most=10_000_000,
        finest=70_000,
    )


def describe(shooting: Shooting) -> str:
    """The method in one line."""
    how = "Shooting" if shooting.missing else "Integration from the start"
    return f"{how}, by {INTEGRATOR_NAMES[shooting.method.integrator]}"


def _summary(shooting: Shooting) -> list[str]:
    model, states = shooting.model, shooting.system.states
    order = "" if shooting.method.integrator == "adaptive" else f" (order {shooting.order})"
    lines = [f"{describe(shooting)}{order}, on the first-order system"]
    lines += [f"    {write(state.symbol)}' = {write(state.slope, model)}" for state in states]
    if shooting.missing:
        missing = ", ".join(write(shooting.meaning(symbol), model) for symbol in shooting.missing)
        how = "linear interpolation between shots" if shooting.system.is_linear else "Newton's method on the misses"
        lines.append(f"Missing at the start, and found by {how}: {missing}.")
    return lines


@dataclass(frozen=True)
class _Formulas:
    """The problem's own code. The integrated state is the system's states and then the constants, which stay level.

    With a free end, the module's variable runs from 0 to 1 over the domain.
    """

    shooting: Shooting
    names: Names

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
    def driven_places(self) -> list[int]:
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
    def guessed(self) -> dict[str, int]:
        """The place in the state of each name that a guess may give."""
        named = self.shooting.model.names
        return {symbol.name: k for k, symbol in enumerate(self.state) if symbol.name in named}

    @property
    def derivatives(self) -> list[tuple[str, int]]:
        """Each state that is the derivative of the one before it, with the name of its field."""
        model, states = self.shooting.model, self.shooting.system.states
        return [
            (s.meaning.expr.name, k) for k, s in enumerate(states) if s.meaning.is_Derivative and is_plain(s, model)
        ]

    @property
    def guess(self) -> str:
        """The problem's own guess, as code for `read_guess`."""
        model, entries = self.shooting.model, []
        for name, given in model.guess.items():
            if name not in self.guessed:
                continue
            if isinstance(given, tuple):
                entries.append(f'"{name}": {self.code(given)}')
            else:
                variable = self.names[model.axes[0].name]
                entries.append(f'"{name}": lambda {variable}: {self.code(given.xreplace(model.unknowns))}')
        return f"{{{', '.join(entries)}}}" if entries else ""

    def _placed(self, expr: sp.Expr) -> sp.Expr:
        axis = self.shooting.system.axis
        spread = axis.start + axis.variable * (axis.end - axis.start)
        return expr.subs(axis.variable, spread) if self.shooting.system.has_free_end else expr

    def _rates(self, slopes: Iterable[sp.Expr]) -> list[sp.Expr]:
        axis = self.shooting.system.axis
        stretch = axis.end - axis.start if self.shooting.system.has_free_end else 1
        return [stretch * slope for slope in slopes] + [sp.S.Zero] * len(self.shooting.model.unknowns)

    def by(self, exprs: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
        return list(jacobian(exprs, symbols).tolist())

    def code(self, value: object) -> str:
        """An expression, or nested lists of them."""
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self.code, value))}]"
        return self._printer.code(value)

    def definitions(self, **arrays: Sequence[sp.Symbol]) -> list[str]:
        """Lines that name the parameters and the entries of each array, for a function to pick from."""
        entries = [f"{self.code(s)} = {array}[{k}]" for array, symbols in arrays.items() for k, s in enumerate(symbols)]
        return parameter_lines(self.shooting.model, self.names) + entries

    @cached_property
    def _printer(self) -> Printer:
        ours = (
            s
            for s in (*self.state, *self.first, *self.shooting.system.ends("end"))
            if s.name not in self.shooting.model.names
        )
        return Printer(self.names, {symbol: self.names.own(symbol.name) for symbol in ours})
