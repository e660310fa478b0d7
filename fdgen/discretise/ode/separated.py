"""A first-order problem rewritten so that each condition holds at one end and nothing but states is unknown.

Unknown constants, conditions that link the ends and a level that no condition fixes each become further states.
The difference equations are then banded, and one solver serves them all.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from fdgen.discretise.ode.first_order import FirstOrder, fresh_name
from fdgen.errors import InputError
from fdgen.problem.model import AT, SIDES
from fdgen.symbolic.free_constant import floats
from fdgen.symbolic.switches import Jump

Role = Literal["state", "constant", "copy", "integral", "imbalance"]


@dataclass(frozen=True)
class Component:
    """One component of y."""

    symbol: sp.Symbol
    slope: sp.Expr
    meaning: sp.Expr  # in the user's terms
    role: Role
    driven: bool = False  # continuation weakens its slope


@dataclass(frozen=True)
class Floating:
    """A field fixed only up to a constant. If a solution exists, the source `imbalance` of `flux` comes out zero."""

    field: str
    flux: sp.Symbol
    imbalance: sp.Symbol


@dataclass(frozen=True)
class Separated:
    """y' = f(x, y) on a known interval, with residuals in y's own symbols that vanish at its start and at its end."""

    reduced: FirstOrder
    components: tuple[Component, ...]
    interval: tuple[sp.Expr, sp.Expr]
    position: sp.Expr  # the user's variable; more than x itself only where an end is unknown
    at_start: tuple[sp.Expr, ...]
    at_end: tuple[sp.Expr, ...]
    jumps: tuple[Jump, ...]
    outputs: Mapping[str, sp.Expr]  # the fields, then the unknown constants
    floating: tuple[Floating, ...] = ()
    rooted: tuple[sp.Symbol, ...] = ()  # states under a fractional power, which must not come out negative
    is_split: bool = False  # the components come in pairs, the real and imaginary parts of one meaning

    @property
    def x(self) -> sp.Symbol:
        return self.reduced.axis.variable

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(component.symbol for component in self.components)

    @property
    def slopes(self) -> tuple[sp.Expr, ...]:
        return tuple(component.slope for component in self.components)

    @property
    def is_complex(self) -> bool:
        return self.reduced.model.is_complex and not self.is_split

    @property
    def names(self) -> set[str]:
        return {*self.reduced.model.names, *(symbol.name for symbol in self.symbols)}


def separate(reduced: FirstOrder) -> Separated:
    """Add the states that make a first-order problem's conditions separate, and its solution single."""
    system = _fix_levels(_fix_interval(_carry_across(reduced)))
    system = replace(system, jumps=tuple(_padded(jump, len(system.components)) for jump in system.jumps))
    exprs = [*system.slopes, *system.at_start, *system.at_end, *(size for jump in system.jumps for size in jump.sizes)]
    real_parts = [part for expr in exprs for part in expr.atoms(sp.Abs, sp.conjugate, sp.re, sp.im, sp.arg)]
    if system.is_complex and any(part.has(*system.symbols) for part in real_parts):
        return _split_complex(system)
    return system if system.is_complex else _guard_roots(system)


def _carry_across(reduced: FirstOrder) -> Separated:
    """A condition on both ends is imposed at the end, on constant copies of the values that it takes at the start."""
    axis, model = reduced.axis, reduced.model
    components = [
        Component(s.symbol, s.slope, s.meaning, "state", s.driven and not {s.slope, -s.slope} & set(reduced.symbols))
        for s in reduced.states
    ]
    assumed = {} if model.is_complex else {"real": True}
    constants = {p: sp.Symbol(p.name, **assumed) for p in model.unknowns}
    components = [replace(c, slope=c.slope.xreplace(constants)) for c in components]
    components += [Component(symbol, sp.S.Zero, p, "constant") for p, symbol in constants.items()]
    here = {side: dict(zip(reduced.ends(side), reduced.symbols, strict=True)) | constants for side in SIDES}
    at_start = [c.residual.xreplace(here["start"]) for c in reduced.conditions if "end" not in reduced.sides(c)]
    at_end = [c.residual.xreplace(here["end"]) for c in reduced.conditions if "end" in reduced.sides(c)]
    taken = {*model.names, *(symbol.name for symbol in reduced.symbols)}
    for state in reduced.states:
        if any(residual.has(state.start) for residual in at_end):
            copy = sp.Symbol(fresh_name(f"{state.symbol.name}_copy", taken), **assumed)
            components.append(Component(copy, sp.S.Zero, AT["start"](state.meaning), "copy"))
            at_start.append(copy - state.symbol)
            at_end = [residual.xreplace({state.start: copy}) for residual in at_end]
    jumps = tuple(Jump(j.position, tuple(size.xreplace(constants) for size in j.sizes)) for j in reduced.jumps)
    outputs = {name: value.xreplace(constants) for name, value in reduced.fields.items()}
    outputs |= {p.name: symbol for p, symbol in constants.items()}
    interval = (axis.start, axis.end)
    return Separated(
        reduced, tuple(components), interval, axis.variable, tuple(at_start), tuple(at_end), jumps, outputs
    )


def _fix_interval(system: Separated) -> Separated:
    """Where an end is unknown, solve on the guessed interval and stretch it."""
    unknowns = system.reduced.model.unknowns
    if not system.reduced.has_free_end:
        return system
    if system.jumps:
        raise InputError("A point source cannot be placed on an interval whose end is unknown. Rescale the variable.")
    constants = {p: system.outputs[p.name] for p in unknowns}
    start, end = (end.xreplace(constants) for end in system.interval)
    first, last = (end.xreplace(dict(unknowns)) for end in system.interval)
    stretch = (end - start) / (last - first)
    position = start + stretch * (system.x - first)
    return replace(
        system,
        components=tuple(replace(c, slope=stretch * c.slope.subs(system.x, position)) for c in system.components),
        interval=(first, last),
        position=position,
        outputs={name: value.subs(system.x, position) for name, value in system.outputs.items()},
    )


def _fix_levels(system: Separated) -> Separated:
    """Ask for a zero integral of each field to which a constant could be added, and allow it a uniform source."""
    model = system.reduced.model
    for state in system.reduced.states:
        if state.meaning not in model.fields or not floats(model, state.meaning):
            continue
        taken, assumed = system.names, state.symbol.assumptions0
        integral = sp.Symbol(fresh_name(f"{state.symbol.name}_integral", taken), **assumed)
        imbalance = sp.Symbol(fresh_name("imbalance", taken), **assumed)
        flux = _flux_of(system.reduced, state.symbol)
        system = replace(
            system,
            components=(
                *(replace(c, slope=c.slope + imbalance) if c.symbol == flux else c for c in system.components),
                Component(integral, state.symbol, sp.Integral(state.meaning, system.x), "integral"),
                Component(imbalance, sp.S.Zero, imbalance, "imbalance"),
            ),
            at_start=(*system.at_start, integral),
            at_end=(*system.at_end, integral),
            floating=(*system.floating, Floating(state.symbol.name, flux, imbalance)),
        )
    return system


def _flux_of(reduced: FirstOrder, symbol: sp.Symbol) -> sp.Symbol:
    """The state whose slope is the balance law for a field, found by following the slopes from the field on."""
    chain = [state for state in reduced.states if state.symbol == symbol]
    while len(chain) == 1 or not chain[-1].driven:
        following = [state for state in reduced.states if state not in chain and chain[-1].slope.has(state.symbol)]
        if not following:
            break
        chain.append(following[0])
    return chain[-1].symbol


def _guard_roots(system: Separated) -> Separated:
    """Take y^p as zero for negative y. Where a reactant runs out, the polynomials dip below zero by their own error."""
    defaults = system.reduced.model.defaults
    guarded = {
        power: sp.Piecewise((power, power.base > 0), (0, True))
        for power in sp.Tuple(*system.slopes).atoms(sp.Pow)
        if power.base in system.symbols and (p := power.exp.xreplace(defaults)).is_positive and p.is_integer is False
    }
    return replace(
        system,
        components=tuple(replace(c, slope=c.slope.xreplace(guarded)) for c in system.components),
        rooted=tuple(sp.ordered({power.base for power in guarded})),
    )


def _padded(jump: Jump, length: int) -> Jump:
    return Jump(jump.position, jump.sizes + (sp.S.Zero,) * (length - len(jump.sizes)))


def _split_complex(system: Separated) -> Separated:
    """|y| and its like have no complex derivative, so Newton's method needs the real and imaginary parts apart."""
    if system.floating:
        raise InputError(f"{system.floating[0].field} is fixed only up to a constant. Give its value at one end.")
    taken = system.names
    pairs = {
        symbol: [sp.Symbol(fresh_name(f"{symbol.name}_{part}", taken), real=True) for part in ("re", "im")]
        for symbol in system.symbols
    }
    joined = {symbol: re + sp.I * im for symbol, (re, im) in pairs.items()}

    def parts(exprs: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
        real = {system.x: sp.Dummy(real=True)}
        pieces = [part for expr in exprs for part in expr.xreplace(joined | real).as_real_imag()]
        return tuple(piece.xreplace({real[system.x]: system.x}) for piece in pieces)

    return replace(
        system,
        components=tuple(
            replace(c, symbol=symbol, slope=slope)
            for c in system.components
            for symbol, slope in zip(pairs[c.symbol], parts([c.slope]), strict=True)
        ),
        at_start=parts(system.at_start),
        at_end=parts(system.at_end),
        jumps=tuple(Jump(jump.position, parts(jump.sizes)) for jump in system.jumps),
        outputs={name: value.xreplace(joined) for name, value in system.outputs.items()},
        is_split=True,
    )
