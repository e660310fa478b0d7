"""Taylor's series of a difference expression, in powers of the steps."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from math import factorial
from operator import add, sub

import sympy as sp

from fdgen.analyse.forms.jets import Jet, Jets, in_conjugates, without_deltas
from fdgen.discretise.grid import Grid, Point, name_of
from fdgen.errors import InputError
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.algebra import leaves
from fdgen.symbolic.stencil import rational

Powers = tuple[int, ...]  # of the steps, one for each axis
Series = dict[Powers, sp.Expr]

# Boole's rule stands for a mean over a cell: it is exact to a higher order than any row that holds one.
_BOOLE = [(sp.Rational(k, 4), sp.Rational(weight, 90)) for k, weight in enumerate((7, 32, 12, 32, 7))]
_NOT_FINITE = (sp.zoo, sp.nan, sp.oo, -sp.oo)


class Taylor:
    """Expands about the point `centre`, `level` steps after the time level n.

    A series is kept up to a degree, in which each power of Δt counts as `time_weight` powers of a step in space.
    If `is_square`, the first step in space stands for them all.
    """

    def __init__(
        self,
        jets: Jets,
        grid: Grid,
        centre: Point,
        level: sp.Expr = sp.S.Zero,
        time_weight: int = 1,
        is_square: bool = False,
    ) -> None:
        self.jets, self.grid, self.centre, self.level, self.is_square = jets, grid, centre, level, is_square
        self.steps = [grid_axis.step for grid_axis in grid.axes]
        self.weights = [time_weight if grid_axis.axis.marched else 1 for grid_axis in grid.axes]
        self.origin: Powers = (0,) * len(self.steps)
        self._fields = {grid.rate_name(u.name, k): (u, k) for k in (2, 1, 0) for u in grid.fields}
        self._known: dict[tuple[sp.Expr, int], Series] = {}

    def degree(self, powers: Powers) -> int:
        return sum(weight * power for weight, power in zip(self.weights, powers, strict=True))

    def monomial(self, powers: Powers) -> sp.Expr:
        return sp.Mul(*(step**power for step, power in zip(self.steps, powers, strict=True)))

    def total(self, series: Mapping[Powers, sp.Expr]) -> sp.Expr:
        """The series as one expression in the user's fields."""
        return sp.Add(*(self.monomial(powers) * self.jets.restored(value) for powers, value in series.items()))

    def series(self, expr: sp.Expr, degree: int) -> Series:
        found = self._series(self._smooth(expr), degree)
        return _sum([{self._merged(powers): value} for powers, value in found.items()]) if self.is_square else found

    def _merged(self, powers: Powers) -> Powers:
        axes = [self.grid.axes.index(grid_axis) for grid_axis in self.grid.space]
        merged = dict.fromkeys(axes, 0) | {k: sum(powers[j] for j in axes) for k in axes[:1]}
        return tuple(merged.get(k, power) for k, power in enumerate(powers))

    def _smooth(self, expr: sp.Expr) -> sp.Expr:
        """The expression away from point sources, with nothing left in it that has no series."""
        expr = without_cell_means(expr, self.grid, _BOOLE).replace(sp.coth, lambda angle: 1 / sp.tanh(angle))
        if any(equation.residual.has(sp.DiracDelta) for equation in self.jets.model.equations):
            switches = [switch for switch in expr.atoms(sp.Max, sp.Heaviside) if not self._has_nodes(switch)]
            shares = [s for s in switches if any(s.has(1 / step) for step in self.steps)]
            expr = expr.xreplace(dict.fromkeys(shares, sp.S.Zero))
        return expr if self.jets.is_real else in_conjugates(expr, self.grid.nodes_in(expr))

    def _has_nodes(self, expr: sp.Basic) -> bool:
        return bool(self.grid.nodes_in(expr))

    def _series(self, expr: sp.Expr, degree: int) -> Series:
        if (expr, degree) not in self._known:
            found = self._expand(expr, degree)
            self._known[expr, degree] = {p: value for p, value in found.items() if self.degree(p) <= degree}
        return self._known[expr, degree]

    def _expand(self, expr: sp.Expr, degree: int) -> Series:
        base, power = expr.as_base_exp()
        if expr.is_Indexed:
            return self._node(expr, degree) if name_of(expr) in self._fields else self._coordinate(expr)
        if base in self.steps and power.is_Integer:
            return {tuple(int(power) if step == base else 0 for step in self.steps): sp.S.One}
        if not expr.has(sp.Indexed, *self.steps):
            return {self.origin: expr} if expr != 0 else {}
        if expr.is_Add:
            return _sum([self._series(term, degree) for term in expr.args])
        if expr.is_Mul:
            return self._product(expr.args, degree)
        if expr.is_Pow and power.is_Integer and 1 < power < 5:
            return self._product([base] * int(power), degree)
        if (pole := self._pole(expr)) != self.origin:
            return self._over_pole(base, int(power), pole, degree)
        if isinstance(expr, sp.conjugate):
            return {p: self.jets.conjugate(value) for p, value in self._series(expr.args[0], degree).items()}
        if isinstance(expr, sp.Piecewise):
            pieces = [(self._series(piece, degree), self._test(test)) for piece, test in expr.args]
            keys = dict.fromkeys(powers for series, _ in pieces for powers in series)
            return {p: _choice([(series.get(p, sp.S.Zero), test) for series, test in pieces]) for p in keys}
        return self._composed(expr, degree)

    def _pole(self, expr: sp.Expr) -> Powers:
        """The powers of the steps with which a divisor such as tanh(Δx) vanishes."""
        series = self._series(expr.base, 4) if expr.is_Pow and expr.exp.is_Integer and expr.exp < 0 else {}
        least = tuple(map(min, zip(*series, strict=True)))
        return least if least in series else self.origin

    def _over_pole(self, base: sp.Expr, power: int, pole: Powers, degree: int) -> Series:
        """The binomial series, once the divisor's lowest term has been taken out."""
        depth = degree - power * self.degree(pole)
        change = {tuple(map(sub, p, pole)): v for p, v in self._series(base, depth + self.degree(pole)).items()}
        first, symbol = change.pop(self.origin, None), sp.Dummy()
        terms = self._orders(symbol**power, {self.origin: sp.S.One}, symbol, change, depth) if first else ()
        shift = tuple(power * k for k in pole)
        return _sum([self._times({shift: f.xreplace({symbol: first})}, weight, degree) for f, weight in terms])

    def _test(self, test: sp.Basic) -> sp.Basic:
        """A condition as it stands at the centre, where the lowest term of a difference decides its sign."""
        if not isinstance(test, sp.Rel):
            return test.func(*map(self._test, test.args)) if test.args else test
        series = self._series(test.lhs - test.rhs, 2)
        return test.func(series[min(series, key=self.degree)] if series else 0, 0)

    def _product(self, factors: Sequence[sp.Expr], degree: int) -> Series:
        lows = [self.lowest(factor) for factor in factors]
        found, to_come = {self.origin: sp.S.One}, sum(lows)
        for factor, low in zip(factors, lows, strict=True):
            to_come -= low
            found = self._times(found, self._series(factor, degree - sum(lows) + low), degree - to_come)
        return found

    def lowest(self, expr: sp.Expr) -> int:
        """No term of the series has a lower degree than this."""
        if expr.is_Add or isinstance(expr, sp.Piecewise):
            return min(self.lowest(arg if expr.is_Add else arg.expr) for arg in expr.args)
        if expr.is_Mul:
            return sum(map(self.lowest, expr.args))
        base, power = expr.as_base_exp()
        if base in self.steps and power.is_Integer:
            return int(power) * self.weights[self.steps.index(base)]
        if not (expr.is_Pow and power.is_Integer):
            return 0
        return int(power) * (self.lowest(base) if power > 0 else self.degree(self._pole(expr)))

    def _times(self, left: Series, right: Series, degree: int) -> Series:
        terms: dict[Powers, list[sp.Expr]] = defaultdict(list)
        for p, a in left.items():
            for q, b in right.items():
                if self.degree(powers := tuple(map(add, p, q))) <= degree:
                    terms[powers] += [x * y for x in sp.Add.make_args(a) for y in sp.Add.make_args(b)]
        return _collected(terms)

    def _composed(self, expr: sp.Expr, degree: int) -> Series:
        """f(a + δ) as the sum of f⁽ᵏ⁾(a) δᵏ/k!, for one argument after another."""
        is_slope = isinstance(expr, sp.Derivative | sp.Subs)
        moving = [a for a in (sp.ordered(leaves(expr)) if is_slope else expr.args) if a.has(sp.Indexed, *self.steps)]
        stand_ins = {arg: sp.Dummy(real=self.jets.is_real or None) for arg in moving}
        shape = expr.xreplace(stand_ins) if is_slope else expr.func(*(stand_ins.get(a, a) for a in expr.args))
        pairs, centres = [(shape, {self.origin: sp.S.One})], {}
        for arg, symbol in stand_ins.items():
            change = dict(self._series(arg, degree))
            centres[symbol] = change.pop(self.origin, sp.S.Zero)
            if any(min(powers) < 0 for powers in change):
                raise self._irregular(expr)
            pairs = [pair for f, weight in pairs for pair in self._orders(f, weight, symbol, change, degree)]
        values = [(f.subs(centres), weight) for f, weight in pairs]
        if any(value.has(*_NOT_FINITE) for value, _ in values):
            raise self._irregular(expr)
        return _sum([self._times({self.origin: value}, weight, degree) for value, weight in values])

    def _orders(
        self, f: sp.Expr, weight: Series, symbol: sp.Dummy, change: Series, degree: int
    ) -> Iterator[tuple[sp.Expr, Series]]:
        order = 0
        while f != 0:
            yield f / factorial(order), weight
            if not (weight := self._times(weight, change, degree)):
                return
            # Multiplied out, or the derivatives of tanh and its like double in length each time.
            f, order = sp.expand_mul(without_deltas(f.diff(symbol))), order + 1

    def _irregular(self, expr: sp.Expr) -> InputError:
        return InputError(
            f"{write(expr, self.jets.model)} has no Taylor series in the steps, so fdgen cannot find this scheme's "
            "truncation error. A refinement study, with fdgen.verify, measures its order."
        )

    def _node(self, node: sp.Indexed, degree: int) -> Series:
        field, rate = self._fields[name_of(node)]
        jet = Jet(field, tuple(rate if grid_axis.axis.marched else 0 for grid_axis in self.grid.axes))
        for grid_axis, place, centre in zip(self.grid.space, self.grid.point_of(node), self.centre, strict=True):
            if place.side and place.side != centre.side:
                jet = jet._replace(at=(grid_axis.variable, grid_axis.axis.at(place.side)))
        terms = {self.origin: sp.S.One}
        for k, index in enumerate(node.indices):
            offset = self._offset(k, index)
            terms = {
                (*powers[:k], order, *powers[k + 1 :]): weight * offset**order / factorial(order)
                for powers, weight in terms.items()
                for order in range((degree - self.degree(powers)) // self.weights[k] + 1 if offset else 1)
            }
        orders = {powers: tuple(map(add, powers, jet.orders)) for powers in terms}
        return {p: weight * self.jets.symbol(jet._replace(orders=orders[p])) for p, weight in terms.items()}

    def _coordinate(self, value: sp.Indexed) -> Series:
        k = next(k for k, grid_axis in enumerate(self.grid.axes) if grid_axis.name == name_of(value))
        shift = {tuple(int(k == j) for j in range(len(self.steps))): self._offset(k, value.indices[0])}
        return _sum([{self.origin: self.grid.axes[k].variable}, shift])

    def _offset(self, axis: int, index: sp.Expr) -> sp.Rational:
        grid_axis = self.grid.axes[axis]
        if grid_axis.axis.marched:
            return index - grid_axis.index - self.level
        place, centre = grid_axis.place_of(index), self.centre[self.grid.space.index(grid_axis)]
        return rational(place.offset - (centre.offset if centre.side == place.side else 0))


def _sum(parts: Sequence[Series]) -> Series:
    terms: dict[Powers, list[sp.Expr]] = defaultdict(list)
    for series in parts:
        for powers, value in series.items():
            terms[powers].append(value)
    return _collected(terms)


def _collected(terms: Mapping[Powers, list[sp.Expr]]) -> Series:
    return {powers: total for powers, values in terms.items() if (total := sp.Add(*values)) != 0}


def without_cell_means(expr: sp.Expr, grid: Grid, rule: Sequence[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """Each integral over a cell as a sum, by a rule's (fraction of the cell, weight) pairs."""

    def integrated(body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        x, low, high = limits
        grid_axis = next(grid_axis for grid_axis in grid.space if grid_axis.dummy == x)
        width = (high.indices[0] - low.indices[0]) * grid_axis.step if low.is_Indexed else high - low
        return width * sp.Add(*(weight * body.xreplace({x: low + share * width}) for share, weight in rule))

    return expr.replace(lambda e: isinstance(e, sp.Integral), lambda e: reduce(integrated, e.limits, e.function))


def _choice(pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    """With the leading number outside, so that multiples of one Piecewise are like terms, and cancel."""
    number = next((sp.S(value).as_coeff_Mul()[0] for value, _ in pieces if value != 0), sp.S.One)
    return number * sp.Piecewise(*((value / number, test) for value, test in pieces))
