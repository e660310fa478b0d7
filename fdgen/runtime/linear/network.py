"""Symmetric matrices that join each node to its nearest neighbours, seen as networks of conductances."""

import math
from typing import Any, NamedTuple

import numpy as np

from fdgen.runtime.aliases import Array, Bands
from fdgen.runtime.layout import Layout, copy_periodic

LINK_ROUNDING = 1e-13  # the share by which rounding can part a link's entries in the rows of its two nodes
CUT_LINK_ROUNDING = 1e-8  # the same where a jump cuts the link, since the place of the cut rounds too
MOST_CONTRAST = 1e7  # of a diagonal entry to a link; past it, a small residual no longer shows a small error everywhere
LEAST_GROUNDING = 1e-13  # beside the links; with less, the matrix cannot be told from a singular one


class Network(NamedTuple):
    """A node's row is its value times what it leaks, plus each link times the drop in value across it."""

    links: list[Array]  # along each axis, from each node to the next; from the last, to the first if it is periodic
    leak: Array  # to known values: through a wall, by a term in the field itself, or by a time step

    def is_periodic(self, axis: int) -> bool:
        return bool(layer_of(self.links[axis], axis, -1).any())

    def diagonal(self) -> Array:
        total = self.leak.copy()
        for axis, links in enumerate(self.links):
            total += links
            layer_of(total, axis, slice(1, None))[...] += layer_of(links, axis, slice(-1))
            layer_of(total, axis, 0)[...] += layer_of(links, axis, -1)
        return total

    def diagonals(self) -> dict[int, Array]:
        """The links as diagonals of a matrix: entry i of the one at a distance d joins the nodes i and i + d."""
        found: dict[int, Array] = {}
        for axis, links in enumerate(self.links):
            stride, count = math.prod(links.shape[axis + 1 :]), links.shape[axis]
            parts = [(stride, links)]
            if self.is_periodic(axis):
                inner, seam = links.copy(), np.zeros_like(links)
                layer_of(seam, axis, 0)[...] = layer_of(links, axis, -1)
                layer_of(inner, axis, -1)[...] = 0
                parts = [(stride, inner), ((count - 1) * stride, seam)]
            for distance, part in parts:
                found[distance] = found[distance] + part.ravel() if distance in found else part.ravel()
        return found

    def wall(self, axis: int, end: int) -> tuple[Array, Array]:
        """At the end 0 or -1 of an axis: what the nodes leak beyond their neighbours, and the links to those."""
        beside = 1 if end == 0 else -2
        extra = layer_of(self.leak, axis, end) - layer_of(self.leak, axis, beside)
        return np.maximum(extra, 0), layer_of(self.links[axis], axis, 0 if end == 0 else -2)


def layer_of(array: Array, axis: int, index: Any) -> Array:
    """A view of the nodes at one index, or in one slice, of an axis."""
    return array[(slice(None),) * axis + (index,)]


def network_of(bands: Bands, layout: Layout) -> tuple[Network, Array | float] | None:
    """The network, and the weights of the rows that turn the matrix into it; or None if there is none."""
    dimensions, unknown = len(layout.unknown), layout.unknown
    diagonal = bands[(0,) * dimensions][unknown]
    steps = np.eye(dimensions, dtype=int)
    if min(diagonal.shape) < 2 or not all(tuple(step) in bands for step in (*steps, *-steps)):
        return None
    forward, backward = ([bands[tuple(step)][unknown] for step in way] for way in (steps, -steps))
    weights = symmetrising_weights(forward, backward, 1 / diagonal.flat[0])
    links, leak = [], weights * diagonal
    weakest = leak.max() / MOST_CONTRAST
    for axis, is_periodic in enumerate(periodic_axes(bands[(0,) * dimensions].shape, layout)):
        ahead, behind = -weights * forward[axis], -weights * backward[axis]
        joined = layer_of(ahead, axis, slice(None if is_periodic else -1))
        if not joined.min() > weakest > 0:
            return None
        if not is_periodic:
            layer_of(ahead, axis, -1)[...] = layer_of(behind, axis, 0)[...] = 0
        if not are_matched(ahead, np.roll(behind, -1, axis), CUT_LINK_ROUNDING):
            return None
        leak -= ahead
        leak -= behind
        links.append(ahead)
    is_grounded = np.inf > leak.sum() > LEAST_GROUNDING * sum(along.sum() for along in links)
    return (Network(links, leak), weights) if is_grounded else None


def periodic_axes(shape: tuple[int, ...], layout: Layout) -> list[bool]:
    """Whether the node after the last unknown along each axis is a copy of the first."""
    is_unknown = np.zeros(shape, bool)
    is_unknown[layout.unknown] = True
    copy_periodic(is_unknown, layout)
    first, stop = zip(*(own.indices(size)[:2] for own, size in zip(layout.unknown, shape, strict=True)), strict=True)
    lines = (is_unknown[(*first[:axis], slice(stop[axis], None), *first[axis + 1 :])] for axis in range(len(shape)))
    return [bool(line.any()) for line in lines]


def symmetrising_weights(forward: list[Array], backward: list[Array], first: float) -> Array | float:
    """Weights under which two neighbours give each other the same entry, along one path to each from the first node.

    They are the volumes of the cells: a half at an edge with a ghost node, the radius in a cylinder, a heat capacity.
    """
    weights: Array | float = first
    for axis, (ahead, behind) in enumerate(zip(forward, backward, strict=True)):
        path = (slice(None),) * (axis + 1) + (slice(1),) * (ahead.ndim - axis - 1)
        ahead, behind = layer_of(ahead[path], axis, slice(-1)), layer_of(behind[path], axis, slice(1, None))
        if not are_matched(ahead, behind, LINK_ROUNDING):
            weights = weights * np.insert(ahead / behind, 0, 1, axis).cumprod(axis)
    return weights


def are_matched(links: Array, others: Array, slack: float) -> bool:
    with np.errstate(all="ignore"):
        ratios = links / others  # a link that both rows lack gives NaN, which these reductions pass over
    return bool(1 - slack < np.fmin.reduce(ratios, axis=None) and np.fmax.reduce(ratios, axis=None) < 1 + slack)
