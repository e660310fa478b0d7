"""How the rows at the ends tighten the step limit, which von Neumann's analysis of the interior cannot see."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import floor

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.analyse.accuracy.series import without_cell_means
from fdgen.analyse.stability.freezing import distributed, frozen_slopes
from fdgen.analyse.stability.mode_matrices import Z, compiled
from fdgen.discretise.discretisation import Discretisation
from fdgen.discretise.grid import name_of
from fdgen.discretise.rows import Row
from fdgen.discretise.time.rates import field_node
from fdgen.problem.model import SIDES, Side
from fdgen.runtime.aliases import Array
from fdgen.runtime.mode_scan import WEAK_GROWTH_MARGIN
from fdgen.symbolic.algebra import gradient

_DEPTH = 24  # nodes in the patch whose matrix stands for an end
_TINY = sp.Rational(1, 10**12)  # of an axis: a step on which only the highest derivatives count
_REACH = 10  # nodes beyond the patch, which is more than the widest row needs
_AS_GOOD = 0.998  # of the interior's limit: the scan of steps cannot tell a larger share from 1
_TRIAL_STEPS = np.linspace(0, 3, 3001)  # times the fastest rate; no explicit integrator here is stable past 3
_SLOW = 1e-3  # of the fastest rate: slower modes limit no step, and rounding blurs their direction


@dataclass(frozen=True)
class Loss:
    """A row's own rate of decay: how fast it takes away a uniform change in each field, by the field."""

    row: Row
    rates: Mapping[sp.Expr, sp.Expr]


def end_losses(scheme: Discretisation, axis: int) -> list[Loss]:
    """What each mixed condition adds to the row that its ghost was put into."""
    losses = []
    for row in scheme.rates:
        is_at_end = list(row.where) == [scheme.grid.space[axis].name] and row.centre[axis].depth == 0
        if is_at_end and row.kind == "equation" and row.with_ghosts:
            after, before = (_sums(scheme, row, equation.rhs) for equation in (row.written, row.with_ghosts))
            rates = {u: sp.factor_terms(sp.Add(*distributed(before[u] - after[u]))) for u in scheme.model.fields}
            if any(rate != 0 for rate in rates.values()):
                losses.append(Loss(row, {field: rate for field, rate in rates.items() if rate != 0}))
    return losses


def _sums(scheme: Discretisation, row: Row, expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    slopes = frozen_slopes(scheme, expr, row.centre)
    return {u: sp.Add(*(slope for n, slope in slopes.items() if name_of(n) == u.name)) for u in scheme.model.fields}


def end_factor(scheme: Discretisation, factor: sp.Expr) -> sp.Expr:
    """The share of the interior's limit that is left by rows that lean inward, or that stand at a singular end.

    It is the matrix method: the eigenvalues of the rows near one end, against those of the interior row.
    `factor` is the integrator's G in terms of Z.
    """
    if scheme.is_formula:
        return sp.S.One
    growth, shares = compiled([Z], factor), [1.0]
    for (axis, grid_axis), side in product(enumerate(scheme.grid.space), SIDES):
        rows = [row for row in scheme.rates if row.where in ({}, {grid_axis.name: side})]
        if any(row.where and row.kind != "fixed" for row in rows):
            interior, *patches = _Patch(scheme, axis, side, rows).spectra()
            # The trial state may give a diffusivity the wrong sign. The share does not depend on its value.
            if scheme.time_scheme.derivative == 1 and interior.real.max() > 0.5 * np.abs(interior).max():
                interior, patches = -interior, [-patch for patch in patches]
            if 0 < (free := _largest_step(scheme, growth, interior)) < np.inf:
                shares += [_largest_step(scheme, growth, patch) / free for patch in patches]
    return sp.S.One if min(shares) > _AS_GOOD else sp.Rational(floor(100 * min(shares)), 100)


def _largest_step(scheme: Discretisation, growth: Callable[[Array], Array], rates: Array) -> float:
    size = float(np.abs(rates).max())
    if not 0 < size < np.inf:
        return np.inf
    if scheme.time_scheme.derivative == 2:
        return float(2 / np.sqrt(size))
    steps = _TRIAL_STEPS / size
    rates = np.minimum(rates.real, 0) + 1j * rates.imag
    factors = growth(np.outer(steps, rates[np.abs(rates) > _SLOW * size]))
    is_stable = np.abs(factors).max(axis=1, initial=0) <= 1 + WEAK_GROWTH_MARGIN
    return float(steps[np.argmin(is_stable) - 1])


class _Patch:
    """The rows along one axis, inward from an end, for a state that is uniform along the other axes."""

    def __init__(self, scheme: Discretisation, axis: int, side: Side, rows: Sequence[Row]) -> None:
        self.scheme, self.axis, self.side, self.rows = scheme, axis, side, rows
        self.grid_axis, self.names = scheme.grid.space[axis], [field.name for field in scheme.model.fields]
        self.inward = 1 if side == "start" else -1
        model = scheme.model
        values = {symbol: model.defaults.get(symbol) or sp.Rational(9, 10) for symbol in model.parameters}
        self.values = values | {
            other.variable: ((other.start + other.end) / 2).xreplace(values) for other in model.axes
        }
        for other in scheme.grid.space:
            length = (other.axis.end - other.axis.start).xreplace(values)
            self.values[other.step] = length * (_TINY if other == self.grid_axis else 1 / _TINY)
        self.values |= {other.index: sp.S.One for other in scheme.grid.axes}
        self.values |= {other.count: 1 / _TINY for other in scheme.grid.axes}

    def spectra(self) -> list[Array]:
        """The eigenvalues of the interior; of the patch; and of the patch if its one-sided conditions fix a value."""
        count = len(self.names)
        matrix = np.zeros((_DEPTH + _REACH, count, _DEPTH + 2 * _REACH, count), complex)
        kinds = np.full((_DEPTH + _REACH, count), "absent", dtype=object)
        for row in self.rows:
            own = self.names.index(name_of(field_node(row) if row.kind == "equation" else row.node))
            first = row.spans[self.axis][self.side == "end"]
            at_node = self.scheme.grid.point_of(row.node)[self.axis]
            slopes = self._slopes(row)
            for depth in [int(at_node.depth)] if row.where else range(int(first.depth), _DEPTH):
                kinds[depth, own] = row.kind
                for node, slope in slopes.items():
                    place = self.scheme.grid.point_of(node)[self.axis]
                    column = place.depth if place.side else depth + self.inward * place.offset
                    matrix[depth, own, int(column), self.names.index(name_of(node))] += self._number(slope, depth)
        angles = np.linspace(-np.pi, np.pi, 129)
        phases = np.exp(1j * np.outer(angles, np.arange(_DEPTH + 2 * _REACH) - (_DEPTH - 1)))
        interior = np.linalg.eigvals(np.einsum("ad,fdg->afg", phases, matrix[_DEPTH - 1])).ravel()
        square = matrix[:, :, : _DEPTH + _REACH].reshape(kinds.size, kinds.size)
        moving, tied = kinds.ravel() == "equation", kinds.ravel() == "condition"
        square[tied] /= np.abs(square[tied]).max(axis=1, keepdims=True, initial=np.finfo(float).tiny)  # free of units
        given = np.linalg.pinv(square[tied][:, tied]) @ square[tied][:, moving] if tied.any() else 0
        plain = square[moving][:, moving]
        return [
            interior,
            *map(np.linalg.eigvals, [plain, plain - square[moving][:, tied] @ given] if tied.any() else [plain]),
        ]

    def _slopes(self, row: Row) -> dict[sp.Indexed, sp.Expr]:
        grid, expr = self.scheme.grid, row.written.rhs if row.kind == "equation" else row.residual
        nodes = [node for node in grid.nodes_in(expr) if name_of(node) in self.names]
        expr = without_cell_means(expr, grid, [(sp.S.Zero, sp.S.One)])
        return gradient(expr, nodes, real=not self.scheme.model.is_complex)

    def _number(self, slope: sp.Expr, depth: int) -> complex:
        grid, grid_axis = self.scheme.grid, self.grid_axis
        values: dict[sp.Expr, sp.Expr] = dict.fromkeys(slope.atoms(AppliedUndef), sp.S.One)
        values |= dict.fromkeys(slope.atoms(sp.Derivative, sp.Subs), sp.S.Zero)
        for value in slope.atoms(sp.Indexed):
            along = next((other for other in grid.axes if other.name == name_of(value)), None)
            if along == grid_axis:
                steps = self.inward * depth + value.indices[0] - grid_axis.index
                values[value] = grid_axis.axis.at(self.side) + steps * grid_axis.step
            else:
                values[value] = along.variable if along else sp.Rational(7, 10)
        try:
            number = slope.xreplace(values).xreplace(self.values)
            return complex(number) if number.is_finite else 0
        except (TypeError, ValueError):  # the trial state is outside the domain of a term, which then does not count
            return 0
