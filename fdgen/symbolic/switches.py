"""The places inside an interval where coefficients switch or point sources act."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from fdgen.errors import InputError
from fdgen.problem.typeset.writing import write

SWITCHING = (sp.Piecewise, sp.Heaviside, sp.sign, sp.Abs, sp.Max, sp.Min, sp.floor, sp.ceiling, sp.Mod)


@dataclass(frozen=True)
class Jump:
    """A point source: at `position`, each state grows by its entry of `sizes`, which hold only continuous states."""

    position: sp.Expr
    sizes: tuple[sp.Expr, ...]


def switches(exprs: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    """The quantities whose change of sign makes one of `exprs` jump or kink."""
    found: set[sp.Expr] = set()
    for expr in exprs:
        found |= {test.lhs - test.rhs for test in expr.atoms(Relational)}
        found |= {call.args[0] for call in expr.atoms(sp.Heaviside, sp.sign, sp.Abs)}
        found |= {a - b for call in expr.atoms(sp.Max, sp.Min) for k, a in enumerate(call.args) for b in call.args[:k]}
        found |= {sp.sin(sp.pi * call.args[0]) for call in expr.atoms(sp.floor, sp.ceiling)}
        found |= {sp.sin(sp.pi * call.args[0] / call.args[1]) for call in expr.atoms(sp.Mod)}
    return tuple(sp.ordered(found))


def zeros(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...] | None:
    """Where an expression that is linear in x, but for absolute values, can vanish; None for any other."""
    for modulus in sp.ordered(expr.atoms(sp.Abs)):
        if modulus.has(x):
            plus, minus = (zeros(expr.xreplace({modulus: sign * modulus.args[0]}), x) for sign in (1, -1))
            return None if plus is None or minus is None else plus + minus
    slope = expr.diff(x)
    if slope.has(x) or expr.has(*SWITCHING):
        return None
    return () if slope == 0 else (sp.expand(-expr.subs(x, 0) / slope),)


def is_stepwise(expr: sp.Basic, x: sp.Symbol, steps: Sequence[sp.Expr]) -> bool:
    """Whether an expression is constant in x between the zeros of the switches `steps`."""
    if isinstance(expr, sp.Heaviside | sp.sign | Relational) and expr.has(x):
        return all(switch in steps for switch in switches([expr]) if switch.has(x))
    return expr != x and all(is_stepwise(part, x, steps) for part in expr.args)


def narrow_features(
    exprs: Sequence[sp.Expr], x: sp.Symbol, states: Sequence[sp.Symbol]
) -> list[tuple[sp.Expr, sp.Expr]]:
    """The centre and width of each pulse or front, such as exp(-((x - c)/w)²), whose tails may be too faint to find."""
    found: dict[tuple[sp.Expr, sp.Expr], None] = {}
    for call in sp.ordered(sp.Tuple(*exprs).atoms(sp.exp, sp.tanh, sp.cosh, sp.sech, sp.erf, sp.erfc)):
        argument = call.args[0].replace(sp.Abs, lambda inside: inside)
        polynomial = None if argument.has(*states, sp.I) else argument.as_poly(x)
        if polynomial is not None and (degree := polynomial.degree()) >= 1:
            leading, second = polynomial.all_coeffs()[:2]
            found[sp.cancel(-second / (degree * leading)), abs(leading) ** sp.Rational(-1, degree)] = None
    for power in sp.ordered(sp.Tuple(*exprs).atoms(sp.Pow)):  # such as 1/(w² + (x - c)²)
        polynomial = power.base.as_poly(x) if power.exp.is_negative and not power.has(*states, sp.I) else None
        if polynomial is not None and polynomial.degree() == 2:
            a, b, c = polynomial.all_coeffs()
            if (squared := sp.expand(c / a - b**2 / (4 * a**2))).is_nonpositive is not True:
                found[sp.cancel(-b / (2 * a)), sp.sqrt(abs(squared))] = None
    return list(found)


def without_impulses(expr: sp.Expr) -> sp.Expr:
    """The expression away from its point sources."""
    return expr.xreplace(dict.fromkeys(expr.atoms(sp.DiracDelta), sp.S.Zero))


def split_impulses(
    slopes: Sequence[sp.Expr], states: Sequence[sp.Symbol], x: sp.Symbol, unknowns: Iterable[sp.Symbol]
) -> tuple[tuple[sp.Expr, ...], tuple[Jump, ...]]:
    """Integrate y' = f across each DiracDelta, which leaves ordinary slopes and jumps in the states."""
    current, moving = list(slopes), [*states, *unknowns]
    sizes: dict[sp.Expr, list[sp.Expr]] = {}
    while impulses := {delta for slope in current for delta in slope.atoms(sp.DiracDelta)}:
        delta = max(sp.ordered(impulses), key=_order)
        argument, order, mark = delta.args[0], _order(delta), sp.Dummy()
        rate = argument.diff(x)
        if rate == 0 or rate.has(x) or argument.has(*moving):
            raise InputError(f"{write(delta)} must sit at a known point: write it as DiracDelta({x} - position).")
        position = sp.expand(-argument.subs(x, 0) / rate)
        weights = [slope.xreplace({delta: mark}).diff(mark) / (abs(rate) * rate**order) for slope in current]
        current = [slope.xreplace({delta: sp.S.Zero}) for slope in current]
        if any(weight.has(mark) or (order and weight.has(*states)) for weight in weights):
            raise InputError(f"{write(delta)} has no meaning here: it must enter the equation as a source, linearly.")
        weights = [without_impulses(weight) for weight in weights]
        if order == 0:
            total = sizes.setdefault(position, [sp.S.Zero] * len(states))
            total[:] = [size + weight.subs(x, position) for size, weight in zip(total, weights, strict=True)]
            continue
        # a δ' = (a δ)' - a' δ, so the state itself holds a δ, which passes into the slopes that use that state.
        lower = sp.DiracDelta(x - position, order - 1)
        held = {state: state + weight * lower for state, weight in zip(states, weights, strict=True)}
        current = [f.xreplace(held) - weight.diff(x) * lower for f, weight in zip(current, weights, strict=True)]
    jumps = tuple(Jump(position, tuple(total)) for position, total in sizes.items())
    for jump in jumps:
        jumping = [state for state, size in zip(states, jump.sizes, strict=True) if size != 0]
        if any(size.has(*jumping) for size in jump.sizes):
            raise InputError(
                f"The DiracDelta at {x} = {write(jump.position)} multiplies a quantity that jumps there, which has no "
                "meaning. If it came from differentiating a coefficient, keep the flux whole, as in (k u')'."
            )
    return tuple(current), jumps


def _order(delta: sp.Expr) -> int:
    return int(delta.args[1]) if len(delta.args) > 1 else 0
