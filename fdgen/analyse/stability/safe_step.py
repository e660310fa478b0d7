"""The step limit that a solver keeps to: the interior's, tightened by whatever else draws on the fields.

By Gershgorin's theorem, a term that takes a field away at some rate moves no eigenvalue further than that rate. So the
limit for the derivatives alone, with such rates added to its reciprocal, is sufficient.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

import sympy as sp

from fdgen.analyse.stability.bounds import reaches
from fdgen.analyse.stability.end_limits import Loss, end_factor, end_losses
from fdgen.analyse.stability.flow_direction import limiters
from fdgen.analyse.stability.fourier import Waves, waves
from fdgen.analyse.stability.mode_matrices import one_step_factor
from fdgen.analyse.stability.signs import signed_limit
from fdgen.analyse.stability.unfrozen import shortest_wave_losses
from fdgen.analyse.stability.von_neumann import InteriorLimit, for_any_sign, is_unconditional
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row
from fdgen.discretise.time.rates import field_node

_MOST_BALANCED = 4  # fields; the cycles among more are too many to write out


@dataclass(frozen=True)
class Drain:
    """A rate at the nodes of a row's block. Where the row gives a second time derivative, it is a rate squared."""

    row: Row
    rate: sp.Expr


@dataclass(frozen=True)
class SafeStep:
    """1/Δt must reach √(1/L² + stiffness/reach²) + decay/reach, where L is `share` of the interior's limit.

    Each of `decay` and `stiffness` is a sum over its groups (the interior, each axis) of the greatest in the group.
    """

    interior: InteriorLimit
    share: sp.Expr
    decay: tuple[tuple[Drain, ...], ...]
    stiffness: tuple[tuple[Drain, ...], ...]
    reach: sp.Expr

    def tightened(self, limit: sp.Expr, decay: sp.Expr, stiffness: sp.Expr) -> sp.Expr:
        rate = sp.sqrt(limit**-2 + stiffness / self.reach**2) if stiffness != 0 else 1 / limit
        return 1 / (rate + decay / self.reach)


def safe_step(scheme: Discretisation) -> SafeStep | None:
    """True whatever values the coefficients are given. None if every step is stable, or no limit can be found."""
    if is_unconditional(scheme) or limiters(scheme):
        return None
    whole = waves(scheme)
    # A formula may treat its undifferentiated terms in any way, and for RK4 the bound on them is never sharp. So a
    # closed form that has them in it is tried first.
    is_plain_runge_kutta = (
        scheme.time_scheme.tableau is not None and len(scheme.problem.fields) == 1 and not whole.frozen
    )
    interior = _for_any_values(whole) if scheme.is_formula or is_plain_runge_kutta else None
    is_whole = interior is not None and (interior.value is not None or 0 not in whole.orders)
    if interior is None or not is_whole:
        interior = _for_any_values(whole.above(0))
    if interior.value == sp.oo and (is_whole or scheme.time_scheme.alternates_directions):
        return None
    return with_ends(interior, () if is_whole else interior_losses(whole))


def with_ends(interior: InteriorLimit, losses: Sequence[Loss] = ()) -> SafeStep:
    scheme, factor = interior.waves.scheme, one_step_factor(interior.waves)
    groups = [losses, *(end_losses(scheme, axis) for axis in range(len(scheme.grid.space)))]
    decay, stiffness = (tuple(filter(None, (_drains(scheme, group, order) for group in groups))) for order in (1, 2))
    tableau = scheme.time_scheme.tableau
    reach = tableau.stable_radius if tableau else sp.Integer(2)
    share = end_factor(scheme, factor) if interior.value not in (0, sp.oo) else sp.S.One
    return SafeStep(interior, share, decay, stiffness, reach)


def shortest_wave_drains(scheme: Discretisation) -> tuple[tuple[Drain, ...], tuple[Drain, ...]]:
    """Those that act through one time derivative and through two. Each alone must lie within the integrator's reach."""
    losses = shortest_wave_losses(scheme)
    return _drains(scheme, losses, 1), _drains(scheme, losses, 2)


def integrator_reach(modes: Waves) -> tuple[sp.Expr, sp.Expr]:
    """How large λ Δt may be if it is negative, and if it is imaginary. A θ scheme counts as Euler's."""
    if modes.scheme.time_scheme.derivative == 2:
        return sp.S.Zero, sp.Integer(2)
    return reaches(one_step_factor(modes))


def interior_losses(whole: Waves) -> list[Loss]:
    """The terms with no derivative in space."""
    scheme = whole.scheme
    rows = [row for row in scheme.rates if row.kind == "equation" and not row.where]
    matrix = whole.restored(whole.above(0).rates[0] - whole.rates[0])
    is_first_order = scheme.time_scheme.derivative == 1 and len(scheme.problem.fields) == matrix.rows
    if is_first_order and 1 < matrix.rows <= _MOST_BALANCED and whole.above(0).rates[0].is_diagonal():
        matrix = _balanced(matrix)
    found = (
        {u: rate for u, rate in zip(scheme.model.fields, matrix.row(k), strict=True) if rate != 0}
        for k in range(len(rows))
    )
    return [Loss(row, rates) for row, rates in zip(rows, found, strict=True) if rates]


def _balanced(matrix: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """With each coupling between fields replaced by a bound that is free of their units.

    The fields can be rescaled so that no coupling passes the greatest geometric mean of those round a cycle.
    """
    fields = range(matrix.rows)
    cycles = (cycle for length in range(2, matrix.rows + 1) for cycle in permutations(fields, length))
    products = {(sp.Mul(*(matrix[pair] for pair in pairwise([*cycle, cycle[0]]))), len(cycle)) for cycle in cycles}
    means = {sp.root(sp.Abs(total, evaluate=total.is_number), length) for total, length in products if total != 0}
    greatest = sp.Max(*sp.ordered(means), evaluate=False) if len(means) > 1 else next(iter(means), sp.S.Zero)
    return sp.ImmutableMatrix(*matrix.shape, lambda r, c: greatest if r != c and matrix[r, c] != 0 else matrix[r, c])


def _for_any_values(modes: Waves) -> InteriorLimit:
    limit, signs = signed_limit(modes, modes.scheme.model.defaults, {})
    free = [symbol for symbol, sign in signs.items() if sign.source != "assumed"]
    # What was dropped for the default's sign counts again if the coefficient is given the other.
    found = for_any_sign(replace(limit, waves=modes), {s: sign.value for s, sign in signs.items()}, free)
    return replace(found, waves=limit.waves)


def _drains(scheme: Discretisation, losses: Sequence[Loss], order: int) -> tuple[Drain, ...]:
    """The rates that act through this many time derivatives, each row's summed as Gershgorin's theorem has it."""
    stated = scheme.problem
    drains = []
    for loss in losses:
        own = name_of(field_node(loss.row))
        is_second = own not in {u.name for u in stated.fields} or scheme.time_scheme.derivative == 2
        rates = {u: r for u, r in loss.rates.items() if (is_second and u in stated.fields) == (order == 2)}
        if rates:
            drains.append(Drain(loss.row, sp.Add(*(_size(scheme, rates, u, own) for u in rates))))
    return tuple(drains)


def _size(scheme: Discretisation, rates: Mapping[sp.Expr, sp.Expr], field: sp.Expr, own: str) -> sp.Expr:
    """A field's own real rate keeps its sign, so that growth does not count."""
    rate = rates[field]
    is_own = field.name == own or len(scheme.problem.fields) == 1
    if (is_own and not scheme.model.is_complex) or rate.is_extended_nonnegative:
        return rate
    return abs(rate) if rate.is_number else sp.Abs(-rate if rate.could_extract_minus_sign() else rate, evaluate=False)
