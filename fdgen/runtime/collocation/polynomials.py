"""Piecewise polynomials, held as their values at each interval's start and Gauss points."""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from fdgen.runtime.aliases import Array

NEARLY_ON_POINT = 1e-200  # stands in for a distance of zero, so that the point's own weight comes out as 1


class GaussRule:
    """Polynomials on [0, 1] of the degree `stages`, in barycentric form."""

    def __init__(self, stages: int) -> None:
        roots, weights = np.polynomial.legendre.leggauss(stages)
        self.points, self.quadrature = np.append(0.0, (roots + 1) / 2), weights / 2
        gaps = self.points[:, None] - self.points + np.eye(stages + 1)
        self.products = gaps.prod(axis=1)
        self.derivative = self.products[:, None] / self.products / gaps
        self.derivative -= np.diag(self.derivative.sum(axis=1))
        self.end = self.basis(np.ones(1))[0]
        self.weights = np.vstack([self.derivative[1:], self.end])  # of an interval's rows: the slopes, then the end
        self.of_differences = self.weights[:, 1:].T.copy()  # the same, for values less the one at the start

    def basis(self, where: Array) -> Array:
        """The weights that turn a polynomial's values into its value at each of `where`."""
        gaps = where[..., None] - self.points
        terms = 1 / (np.where(gaps == 0, NEARLY_ON_POINT, gaps) * self.products)
        return np.asarray(terms / terms.sum(axis=-1, keepdims=True))

    def places(self, nodes: Array) -> Array:
        """The points of every interval of a mesh, a row for each."""
        starts = nodes[:-1, None]
        return np.asarray(starts + (nodes[1:, None] - starts) * self.points)

    def slopes(self, values: Array, nodes: Array) -> Array:
        """The derivative at the points, from the values there."""
        return np.asarray((values - values[..., :1]) @ self.derivative.T / (nodes[1:] - nodes[:-1])[:, None])


@cache
def gauss_rule(stages: int) -> GaussRule:
    return GaussRule(stages)


@cache
def change_of_rule(old: GaussRule, new: GaussRule) -> Array:
    """The matrix that takes a polynomial's values from one rule's points to another's."""
    return old.basis(new.points).T


class Piecewise(NamedTuple):
    """A polynomial on each interval: y[k, i, j] is state k at point j of interval i."""

    nodes: Array
    rule: GaussRule
    y: Array

    def __call__(self, x: Array) -> Array:
        cell = np.searchsorted(self.nodes[1:-1], x, side="right")
        basis = self.rule.basis((x - self.nodes[cell]) / (self.nodes[cell + 1] - self.nodes[cell]))
        return np.asarray(np.einsum("k...j,...j->k...", self.y[:, cell], basis))

    def on(self, nodes: Array, rule: GaussRule) -> Self:
        """The same functions, as a rule holds them on another mesh."""
        return type(self)(nodes, rule, self(rule.places(nodes)))

    def at_nodes(self) -> Array:
        return np.concatenate([self.y[..., 0], self.y[:, -1:] @ self.rule.end], axis=1)


def state_sizes(y: Array) -> Array:
    """The largest magnitude of each state."""
    sizes: Array = np.maximum.reduce(np.abs(y), axis=(1, 2))
    return sizes
