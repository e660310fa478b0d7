"""What follows from a Runge–Kutta method's tableau: its order, and its factor of growth over one step."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import prod

import sympy as sp

from fdgen.runtime.runge_kutta import RK4_TABLEAU, ButcherTableau

_LARGEST_DENOMINATOR = 10**6  # a double tells apart all fractions up to this

Tree = tuple["Tree", ...]  # a rooted tree, as the branches that leave its root


@dataclass(frozen=True)
class Tableau:
    stages: sp.ImmutableMatrix
    weights: sp.ImmutableMatrix
    stable_radius: sp.Rational  # of a half disc |λ Δt| ≤ r, Re λ ≤ 0, in which no mode grows

    @cached_property
    def order(self) -> int:
        """Butcher's conditions: for every tree of up to this many vertices, its weight is one over its density."""
        return next(size for size in count(1) if not all(map(self._meets, _trees(size)))) - 1

    def growth(self, z: sp.Expr) -> sp.Expr:
        """What one step multiplies y by, for y' = λ y and z = λ Δt."""
        ones = sp.ones(self.stages.rows, 1)
        return 1 + sp.Add(*(self.weights.dot(self.stages**k * ones) * z ** (k + 1) for k in range(self.stages.rows)))

    @cached_property
    def error_constant(self) -> sp.Rational:
        """The first coefficient of e^z that `growth` misses."""
        z = sp.Dummy()
        return 1 / sp.factorial(self.order + 1) - self.growth(z).coeff(z, self.order + 1)

    def _meets(self, tree: Tree) -> bool:
        return bool(self.weights.dot(self._stage_weights(tree)) * _density(tree) == 1)

    def _stage_weights(self, tree: Tree) -> sp.Matrix:
        found = sp.ones(self.stages.rows, 1)
        for branch in tree:
            found = found.multiply_elementwise(self.stages * self._stage_weights(branch))
        return found


def _trees(size: int) -> Iterator[Tree]:
    if size == 1:
        yield ()
    for first in range(1, size):
        yield from ((branch, *rest) for branch in _trees(first) for rest in _trees(size - first))


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, tree))


def _density(tree: Tree) -> int:
    return _size(tree) * prod(map(_density, tree))


def exact_tableau(tableau: ButcherTableau) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """The stages and the weights that a module runs, as the small fractions that they stand for."""

    def exact(entries: Iterable[float]) -> list[sp.Rational]:
        return [sp.Rational(entry).limit_denominator(_LARGEST_DENOMINATOR) for entry in entries]

    stages = [exact(stage) + [0] * (len(tableau.stages) - len(stage)) for stage in tableau.stages]
    return sp.ImmutableMatrix(stages), sp.ImmutableMatrix(exact(tableau.weights))


RK4 = Tableau(*exact_tableau(RK4_TABLEAU), stable_radius=sp.Rational(13, 5))  # the largest radius is 2.61
