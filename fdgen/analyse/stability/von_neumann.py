"""The largest stable step for the interior rows: in closed form where one is found, and otherwise by a scan.

A closed form is the least of the bounds that particular modes set, so the limit is no higher. It is accepted only if a
scan of all modes, over a wide range of steps and coefficients, finds that none grows below it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import floor, log10

import numpy as np
import sympy as sp

from fdgen.analyse.stability.bounds import Bound, bounds
from fdgen.analyse.stability.fourier import Waves
from fdgen.analyse.stability.mode_matrices import ModeMatrices, compiled
from fdgen.analyse.stability.scales import Sample, natural_sizes
from fdgen.discretise.discretisation import Discretisation
from fdgen.runtime.aliases import Array

Signs = Mapping[sp.Symbol, int]
_TRIALS = 16
_MANY = 2000  # samples for comparing closed forms with each other, which is cheap
_SAME = 1e-9  # two formulas that agree this closely at random points are one
_CLEARLY_LESS = 1 - 1e-7  # a bound must beat the others by more than rounding to be kept
_DECADES = (-1.2, 1)  # over which samples spread about their natural sizes, so that each term leads in some
_STEADY_RATIO = 1.001  # a scanned limit has a formula's shape if their ratio varies no more than this


@dataclass(frozen=True)
class InteriorLimit:
    """The limit for `waves`, which lack the terms of order `dropped` and below if those make the equation grow.

    `value` is None where only a scan finds it; `is_fitted` says that a scan gave its numerical factor. An equation
    that is not `well_posed` grows without bound in its shortest waves. For a θ scheme the limit is that of θ = 0.
    """

    waves: Waves
    value: sp.Expr | None
    bounds: tuple[Bound, ...] = ()
    dropped: int | None = None
    is_fitted: bool = False
    well_posed: bool = True


def is_unconditional(scheme: Discretisation) -> bool:
    """Whether the scheme integrates its rates so that no decaying or oscillating mode can grow."""
    method = scheme.method
    if scheme.time_scheme.alternates_directions:
        # One field's half steps commute, and together give (1 + z)/(1 - z) for each axis.
        return len(scheme.model.fields) == 1
    theta = None if method.formula else method.theta
    return scheme.time_scheme.is_adaptive or (theta is not None and theta.is_number and bool(2 * theta >= 1))


def von_neumann(waves: Waves, signs: Signs, known: Sample | None = None) -> InteriorLimit:
    """The limit when each coefficient has the given sign. `known` are values that some of them have."""
    numerics, dropped = ModeMatrices(waves), None
    principal = (
        ModeMatrices(waves.above(waves.orders[-1] - 1)) if len(waves.orders) > 1 and waves.orders[-1] else numerics
    )
    samples = _samples(waves, signs, known or {})
    if waves.orders and waves.orders[-1] > 0:
        posed = [sample for sample in samples if not principal.grows_by_itself(sample)]
        if not posed or (known and known.keys() >= set(principal.waves.coefficients) and posed[0] is not samples[0]):
            return InteriorLimit(waves, sp.S.Zero, well_posed=False)
        samples = posed
    for order in waves.orders:
        if not any(map(numerics.grows_by_itself, samples)):
            break
        numerics, dropped = ModeMatrices(waves.above(order)), order
    found = _limit(numerics, signs, samples)
    # Undifferentiated terms change G by O(Δt), which can tighten a limit but never decides whether there is one.
    if dropped is None and 0 in waves.orders and found.value != sp.oo and waves.above(0) != waves:
        bare = ModeMatrices(waves.above(0))
        if found.value == 0 or all(bare.limit(sample) == 0 for sample in samples[:2]):
            found, dropped = _limit(bare, signs, samples), 0
    return replace(found, dropped=dropped)


def for_any_sign(limit: InteriorLimit, signs: Signs, free: Collection[sp.Symbol]) -> InteriorLimit:
    """The closed form made true for either sign of each free coefficient, or none if that cannot be done."""
    waves = limit.waves
    if limit.value is None or is_unconditional(waves.scheme):
        return limit
    sizes = {s: signs[s] * sp.Abs(s, evaluate=False) for s in waves.coefficients if s in free and _is_mirror(waves, s)}
    changes, cases = {}, []
    for symbol in (symbol for symbol in waves.coefficients if symbol in free):
        sign, mirrored = signs[symbol], limit.value.xreplace({symbol: -symbol})
        other = replace(limit, value=mirrored) if symbol in sizes else von_neumann(waves, {**signs, symbol: -sign})
        if not other.well_posed or _same(waves, other.value, limit.value):
            continue
        if _same(waves, other.value, mirrored):
            changes[symbol] = sign * sp.Abs(symbol, evaluate=False)
        elif _same(waves, other.value, step_at(limit.value, {symbol: sp.S.Zero})):
            changes[symbol] = sign * sp.Max(0, sign * symbol, evaluate=False)
        elif other.value is not None:
            # A coefficient that vanishes at some node must not make every step unstable.
            cases.append((other.value, sign * symbol <= 0 if limit.value == 0 else sign * symbol < 0))
        else:
            return replace(limit, value=None)
    # Signs were changed one at a time, which says nothing of two that change together.
    if cases[1:] or (cases and changes.keys() - sizes.keys()):
        return replace(limit, value=None)
    value = sp.Piecewise(*((case.xreplace(sizes), test) for case, test in cases), (limit.value.xreplace(changes), True))
    return replace(limit, value=value.replace(_is_square_of_size, lambda power: power.base.args[0] ** power.exp))


def step_at(step: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A limit with numbers put in. A bound whose coefficient is zero sets none."""
    if step.has(sp.Min):
        return step.func(*(step_at(part, values) for part in step.args))
    found = step.xreplace(values)
    return sp.oo if isinstance(found, sp.Expr) and found.has(sp.zoo, sp.nan) else found


def _is_mirror(waves: Waves, symbol: sp.Symbol) -> bool:
    """Whether changing a coefficient's sign at most turns an axis round."""
    matrices = sp.Tuple(*waves.rates, *(matrix for stage in waves.stages for matrix in stage))
    turns = [{}, *({sine: -sine} for sine in waves.sines)]
    return any(matrices.xreplace({symbol: -symbol, **turn}) == matrices for turn in turns)


def _is_square_of_size(expr: sp.Basic) -> bool:
    return bool(expr.is_Pow and isinstance(expr.base, sp.Abs) and expr.exp.is_even)


def _same(waves: Waves, one: sp.Expr | None, other: sp.Expr) -> bool:
    if one is None or one == other or one.is_number:
        return bool(one == other)
    symbols = [*waves.steps, *waves.coefficients]
    rows = _natural_points(waves) * np.random.default_rng(0).uniform(-2, 2, (len(symbols), _MANY))
    points = [np.abs(row) if symbol.is_positive else row for symbol, row in zip(symbols, rows, strict=True)]
    with np.errstate(all="ignore"):
        first, second = compiled(symbols, [one, other])(*points)
    return bool(np.allclose(first, second, rtol=_SAME, atol=0, equal_nan=True))


def _natural_points(waves: Waves) -> Array:
    """A row for each step and each coefficient, and many columns."""
    columns = _columns(natural_sizes(waves, {}, _TRIALS), [*waves.steps, *waves.coefficients])
    return np.tile(columns, _MANY // _TRIALS)


def _samples(waves: Waves, signs: Signs, known: Sample) -> list[Sample]:
    """The first has the known values, with steps of the size that they make interesting."""
    symbols = [*waves.steps, *waves.coefficients]
    known = {symbol: value for symbol, value in known.items() if value}
    centres = [*natural_sizes(waves, known, 1), *natural_sizes(waves, {}, _TRIALS - 1)]
    spreads = 10 ** np.random.default_rng(0).uniform(*_DECADES, (_TRIALS, len(symbols)))
    samples = [
        {s: signs.get(s, 1) * centre[s] * float(spread) for s, spread in zip(symbols, row, strict=True) if s in centre}
        for centre, row in zip(centres, spreads, strict=True)
    ]
    return [samples[0] | known, *samples[1:]]


def _limit(numerics: ModeMatrices, signs: Signs, samples: Sequence[Sample]) -> InteriorLimit:
    waves = numerics.waves
    if is_unconditional(waves.scheme) or all(numerics.is_stable_to(sample, np.inf) for sample in samples):
        return InteriorLimit(waves, sp.oo)
    sizes = {symbol: sp.Dummy(symbol.name, positive=True) for symbol in waves.coefficients}
    signed = {symbol: signs[symbol] * size for symbol, size in sizes.items()}
    back = {size: signs[symbol] * symbol for symbol, size in sizes.items()}
    positive = waves.mapped(lambda entry: entry.xreplace(signed))
    found = [replace(bound, step=_one_root(bound.step, back)) for bound in bounds(positive)]
    if zeros := [bound for bound in found if bound.step == 0]:
        return InteriorLimit(waves, sp.S.Zero, tuple(zeros))
    # Where only some sizes of the coefficients make a well-posed equation, the bounds are compared on those alone.
    sizes_tried = _natural_points(waves) * 10 ** np.random.default_rng(0).uniform(-3, 3, (len(numerics.symbols), _MANY))
    points = [signs.get(symbol, 1) * row for symbol, row in zip(numerics.symbols, sizes_tried, strict=True)]
    always, sometimes = _least(
        found, numerics.symbols, points if len(samples) == _TRIALS else _columns(samples, numerics.symbols)
    )
    for chosen in (always, always + [_guarded(bound, signed) for bound in sometimes]):
        value = sp.Min(*(bound.step for bound in chosen), evaluate=False) if len(chosen) > 1 else None
        value = chosen[0].step if len(chosen) == 1 else value
        if value is not None and all(map(numerics.is_stable_to, samples, _values(value, numerics.symbols, samples))):
            return InteriorLimit(waves, value, tuple(chosen))
    return _scanned(numerics, samples[1:6] or samples, always)


def _one_root(step: sp.Expr, back: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """With the signs put back, and √a √b as √(a b), which also holds when both are negative."""
    roots = [f for f in sp.Mul.make_args(step) if f.is_Pow and f.free_symbols and abs(f.exp) == sp.S.Half]
    inside = sp.Mul(*(root**-2 for root in roots)).xreplace(back)
    return (step / sp.Mul(*roots)).xreplace(back) / sp.sqrt(inside) if len(roots) > 1 else step.xreplace(back)


def _columns(samples: Sequence[Sample], symbols: list[sp.Symbol]) -> list[Array]:
    return [np.array([sample[symbol] for sample in samples]) for symbol in symbols]


def _values(expr: sp.Expr, symbols: list[sp.Symbol], samples: Sequence[Sample]) -> Array:
    with np.errstate(all="ignore"):
        return np.broadcast_to(compiled(symbols, expr)(*_columns(samples, symbols)), len(samples))


def _least(found: Sequence[Bound], symbols: list[sp.Symbol], points: list[Array]) -> tuple[list[Bound], list[Bound]]:
    """The bounds that are ever the least: those that always apply, and those that apply only where positive."""
    with np.errstate(all="ignore"):
        rows = compiled(symbols, [bound.step for bound in found])(*points)
    values = np.reshape([np.broadcast_to(row, points[0].shape) for row in rows], (len(found), points[0].size))
    applies = np.isreal(values) & (values.real > 0)
    values = np.where(applies, values.real, np.inf)

    def winners(rows: list[int]) -> list[int]:
        for row in rows[::-1]:
            rivals = [other for other in rows if other != row]
            if not (values[row] < values[rivals].min(axis=0, initial=np.inf) * _CLEARLY_LESS).any():
                rows = rivals
        return rows

    always = winners([row for row in range(len(found)) if applies[row].all()])
    others = [row for row in winners(list(range(len(found)))) if not applies[row].all()]
    return [found[row] for row in always], [found[row] for row in others]


def _guarded(bound: Bound, signed: Mapping[sp.Symbol, sp.Expr]) -> Bound:
    """A bound for where it is positive, with the test freed of factors whose sign is plain, as in w < 1/4."""

    def unsure(expr: sp.Expr) -> sp.Expr:
        if (sign := sp.sign(expr.xreplace(signed))).is_Integer:
            return sign
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.p % 2:
            return unsure(expr.base)
        return sp.Mul(*map(unsure, expr.args)) if expr.is_Mul else expr

    number, rest = unsure(bound.step).as_coeff_Add()
    weight, rest = rest.as_coeff_Mul()
    test = (sp.Gt if weight > 0 else sp.Lt)(rest, -number / weight)
    return replace(bound, step=sp.Piecewise((bound.step, test), (sp.oo, True)))


def _scanned(numerics: ModeMatrices, samples: Sequence[Sample], shapes: Sequence[Bound]) -> InteriorLimit:
    """The worst mode is none of the simple ones, but the limit may still be a constant times one of their bounds."""
    limits = np.array([numerics.limit(sample) for sample in samples])
    if not limits.any():
        return InteriorLimit(numerics.waves, sp.S.Zero, is_fitted=True)
    for shape in shapes:
        number, form = shape.step.as_independent(*numerics.symbols, as_Add=False)
        form *= sp.sign(number)
        ratios = limits / _values(form, numerics.symbols, samples)
        if len(samples) > 2 and 0 < ratios.max() < ratios.min() * _STEADY_RATIO:
            scale = 10 ** (3 - floor(log10(ratios.min())))
            return InteriorLimit(numerics.waves, sp.Float(floor(ratios.min() * scale) / scale) * form, is_fitted=True)
    return InteriorLimit(numerics.waves, None)
