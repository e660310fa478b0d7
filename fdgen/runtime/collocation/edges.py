"""The nodes that every mesh must have."""

from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array, Values

SAME_NODE = 1e-14  # nodes nearer than this share of the domain are one


def find_edges(
    start: float, end: float, breaks: Callable[[float, float, Values], list[float]] | None, values: Values
) -> Array:
    """The ends of the domain, and the places between them where the equations change."""
    ends = np.array([start, end], float)
    return merged_nodes(np.array(breaks(start, end, values)), ends) if breaks and start < end else ends


def merged_nodes(nodes: Array, edges: Array) -> Array:
    """The edges, and those nodes that lie between them and do not all but repeat another."""
    nodes = np.sort(nodes[(nodes > edges[0]) & (nodes < edges[-1])])
    after = np.searchsorted(edges, nodes)
    previous = np.maximum(edges[after - 1], np.append(edges[0], nodes)[:-1])
    room = np.minimum(edges[after] - nodes, nodes - previous)
    return np.union1d(nodes[room > SAME_NODE * (edges[-1] - edges[0])], edges)
