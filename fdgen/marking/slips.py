"""Where a wrong equation departs from the right one, and the slip that would explain it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import sympy as sp

from fdgen.analyse.mesh_ratios import mesh_ratios
from fdgen.errors import plural
from fdgen.marking.answer import Answer
from fdgen.marking.comparison import Comparison
from fdgen.marking.targets import Target
from fdgen.problem.text.arithmetic import decimal
from fdgen.problem.typeset.writing import write
from fdgen.symbolic.piecewise_integrals import integrated

_MOST_LISTED = 4
_MOST_ADDENDS = 8  # every subset of a coefficient's addends is tried
_SOLVED_FOR = 1.5  # an answer solved for the row's own new value counts as this many wrong terms nearer to it
_ROUNDING = 1e-9  # of the excess that a slip must account for

Slip = tuple[str, Callable[[sp.Expr], sp.Expr]]  # the cause, with {} for the term; and what it does to a term


def times(factor: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda term: factor * term


@dataclass(frozen=True)
class Mismatch:
    """An answer and a target that differ, scaled so that they agree in the term `pivot`."""

    answer: Answer
    target: Target
    comparison: Comparison
    pivot: int

    @cached_property
    def wrong(self) -> list[int]:
        return self.comparison.differing(self.pivot) or self.comparison.differing(self.pivot, rounded=False)

    @property
    def distance(self) -> tuple[float, bool]:
        """Fewer differences first; but an explicit step that is solved for its new value has shown its scale, and a
        row that still has its ghosts is seldom what was meant."""
        grid, node = self.answer.scheme.grid, self.target.node
        time = grid.axes.index(grid.time) if grid.time else 0
        newest = [other for other in grid.nodes_in(self.target.residual) if other.indices[time] == node.indices[time]]
        is_own = grid.time and newest == [node] == [self.comparison.keys[self.pivot]]
        credit = _SOLVED_FOR if is_own and abs(self._typed(self.pivot)) == 1 else 0
        return len(self.wrong) - credit, self.target.has_ghosts

    @property
    def doubt(self) -> tuple[bool, int, bool]:
        """Among equally near readings, the likeliest has a cause, and gets its longest coefficient right."""
        key = self.comparison.keys[self.pivot]
        return self.cause is None, -len(self.comparison.right[key]), key != self.target.node

    def differences(self) -> list[str]:
        found = [self._difference(k) for k in self.wrong[:_MOST_LISTED]]
        if more := len(self.wrong[_MOST_LISTED:]):
            found.append(f"{more} more {'terms differ' if more > 1 else 'term differs'}.")
        return found

    def _difference(self, k: int) -> str:
        key, theirs, ours = self.comparison.keys[k], self._typed(k), self._in_their_scale(self._right(k))
        if key == 1:
            return f"The term with no node value is {self._show(theirs)}, but should be {self._show(ours)}."
        node = self.answer.show(key)
        if not self.comparison.theirs[0][k].any():
            return f"{node} is missing: its coefficient should be {self._show(ours)}."
        if not self.comparison.ours[0][k].any():
            return f"{node} does not belong: its coefficient is {self._show(theirs)}, but should be 0."
        return f"The coefficient of {node} is {self._show(theirs)}, but should be {self._show(ours)}."

    def _typed(self, k: int) -> sp.Expr:
        return sp.Add(*self.comparison.typed.get(self.comparison.keys[k], [])).xreplace(self.comparison.nominal)

    def _right(self, k: int) -> sp.Expr:
        return sp.Add(*self.comparison.right.get(self.comparison.keys[k], []))

    def _in_their_scale(self, expr: sp.Expr) -> sp.Expr:
        pinned = self.comparison.sampling.pinned
        scale = sp.factor_terms(self._typed(self.pivot)) / sp.factor_terms(self._right(self.pivot))
        scale = sp.cancel(scale.xreplace(pinned))
        scaled = scale * expr.xreplace(pinned)
        return sp.factor(scaled) if sp.denom(scale).is_Add else sp.expand_mul(scaled)

    def _show(self, expr: sp.Expr) -> str:
        expr = expr.xreplace(self.comparison.sampling.pinned).replace(lambda e: isinstance(e, sp.Integral), integrated)
        return self.answer.show(expr.evalf(6) if expr.is_number and self.answer.decimals else expr)

    @cached_property
    def cause(self) -> str | None:
        """One slip that explains every difference."""
        level = "a value is taken at the wrong time level" if self._agrees_without_levels() else None
        theirs, ours = self.comparison.theirs[0], self.comparison.ours[0]
        has_moved = any(theirs[k].any() != ours[k].any() for k in self.wrong)
        return level if level and has_moved else self._explaining(self.wrong) or level

    @property
    def first_cause(self) -> str | None:
        """One that explains the first difference among the terms that the answer has."""
        present = [k for k in self.wrong if self.comparison.theirs[0][k].any()]
        return self._explaining(present[:1]) if present else None

    @property
    def is_exactly_a_slip(self) -> bool:
        """Whether a slip gives their very numbers. Then rounding is no excuse, as with 2.0 for 2 + Δx²."""
        return bool(self._first_fit(self.wrong, self._slips(), rounded=False))

    def _explaining(self, wrong: list[int]) -> str | None:
        """A slip that gives their very numbers is likelier than one that needs them rounded."""
        slips = [*self._slips(), *self._wrong_ratios()]
        exact = self._first_fit(wrong, slips, rounded=False)
        return exact or (self._first_fit(wrong, slips, rounded=True) if self.comparison.decimals else None)

    def _first_fit(self, wrong: list[int], slips: Iterable[Slip], *, rounded: bool) -> str | None:
        for text, slip in slips:
            first = self._slipped(wrong[0], slip, rounded)
            if first is not None and all(self._slipped(k, slip, rounded) is not None for k in wrong[1:]):
                if first != self._right(wrong[0]):
                    return text.format(self._term(wrong[0], first, slip))
                keys = [self.comparison.keys[k] for k in wrong]
                names = ["no node value" if key == 1 else self.answer.show(key) for key in keys]
                return text.format(f"the {plural('term', len(keys))} with {', '.join(names)}")
        return None

    def _term(self, k: int, part: sp.Expr, slip: Callable[[sp.Expr], sp.Expr]) -> str:
        """One part of a coefficient, with its node value, and what the slip has made of it."""
        key = self.comparison.keys[k]
        right, theirs = (self._show(self._in_their_scale(value) * key) for value in (part, slip(part)))
        return f"the term {right}" if theirs == "0" else f"the term that you have as {theirs}, which should be {right}"

    def _slips(self) -> Iterator[Slip]:
        def moved(variable: sp.Symbol, shift: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
            return lambda term: term.xreplace({variable: variable + shift})

        grid_axes = self.answer.scheme.grid.axes
        yield "a sign slip in {}", times(-1)
        factors = [sp.Integer(2), *(grid_axis.step**power for power in (2, 1) for grid_axis in grid_axes)]
        for factor in factors:
            yield f"a lost factor of {self.answer.show(factor)} in {{}}", times(1 / factor)
            yield f"a lost division by {self.answer.show(factor)}, or a factor of it too many, in {{}}", times(factor)
        for grid_axis in grid_axes:
            for shift in (1, -1, sp.S.Half, -sp.S.Half):
                place = "time level" if grid_axis.axis.marched else "node"
                yield f"the wrong {place} in {{}}", moved(grid_axis.variable, shift * grid_axis.step)
        yield "you left out {}", times(0)
        for symbol in self.answer.scheme.model.parameters:
            yield f"a lost factor of {self.answer.show(symbol)} in {{}}", times(1 / symbol)

    def _wrong_ratios(self) -> Iterator[Slip]:
        for ratio in mesh_ratios(self.answer.scheme):
            for name, meaning in self.answer.abbreviations.items():
                stated = f"the mesh ratio is {write(ratio.value)}, but your {name} is {write(meaning)}"
                if len(meaning.free_symbols) > 1:
                    yield stated, times(meaning / ratio.value)
            value = ratio.value.xreplace(self.comparison.sampling.pinned)
            for text in dict.fromkeys(self.answer.decimals.values()) if value.is_number and value else ():
                stated = f"the mesh ratio {write(ratio.value)} is {float(value):.6g}, not {text}"
                yield stated, times(decimal(text) / value)

    def _slipped(self, k: int, slip: Callable[[sp.Expr], sp.Expr], rounded: bool) -> sp.Expr | None:
        """The part of the right coefficient which, after the slip, gives theirs."""
        found = self.comparison
        addends = found.right.get(found.keys[k], [])
        scale = found.theirs[0][self.pivot] / found.ours[0][self.pivot]
        excess, allowed = found.theirs[0][k] - scale * found.ours[0][k], found.allowance(self.pivot, rounded=rounded)[k]
        changes = [scale * (found.sampling(slip(addend)) - found.sampling(addend)) for addend in addends]
        sizes = range(1, len(addends) if len(addends) <= _MOST_ADDENDS else 2)
        for size in (len(addends), *sizes) if addends else ():
            for chosen in combinations(range(len(addends)), size):
                if (abs(sum(changes[j] for j in chosen) - excess) <= allowed + _ROUNDING * abs(excess)).all():
                    return sp.Add(*(addends[j] for j in chosen))
        return None

    def _agrees_without_levels(self) -> bool:
        """Whether the two agree once the levels are no longer told apart."""
        found, grid = self.comparison, self.answer.scheme.grid
        if not grid.time or len(self.wrong) < 2:
            return False
        axis, groups = grid.axes.index(grid.time), defaultdict(list)
        for k, key in enumerate(found.keys):
            timeless = {n: n.base[(*n.indices[:axis], 0, *n.indices[axis + 1 :])] for n in grid.nodes_in(key)}
            groups[key.xreplace(timeless)].append(k)
        theirs, ours, allowed = found.theirs[0], found.ours[0], found.allowance(self.pivot)
        excess = theirs - ours * theirs[self.pivot] / ours[self.pivot]
        return all(np.all(abs(excess[rows].sum(0)) <= allowed[rows].sum(0)) for rows in groups.values())
