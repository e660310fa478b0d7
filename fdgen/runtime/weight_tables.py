"""Differences whose weights change near the ends of an axis, and are read from a table."""

import numpy as np

from fdgen.runtime.aliases import Array

# For each node near an end (-1 is the last node), and under None for all those between: the weight at each offset.
WeightTable = dict[int | None, dict[int, int]]


def weighted_sums(table: WeightTable, values: Array, axis: int) -> Array:
    """The table applied along one axis of `values`, at each node from its first to its last."""
    line = np.moveaxis(values, axis, 0)
    ends = [node for node in table if node is not None]
    starts, stops = [node for node in ends if node >= 0], [len(line) + node for node in ends if node < 0]
    sums = np.zeros_like(line)
    for node, weights in table.items():
        first, stop = (max(starts) + 1, min(stops)) if node is None else (node % len(line), node % len(line) + 1)
        own, total = line[first:stop], sums[first:stop]
        # Differences of neighbours are exact, so a level field gives zero whatever its size.
        for offset, weight in weights.items():
            if offset:
                total += weight * (line[first + offset : stop + offset] - own)
        if level_weight := sum(weights.values()):
            total += level_weight * own
    return np.moveaxis(sums[min(starts) : max(stops) + 1], 0, axis)


def weights_at(table: WeightTable, offset: int, nodes: Array) -> Array:
    """The weight of one offset at each of `nodes`, which run from the table's first to its last."""
    ends = [node for node in table if node is not None]
    first, last = min(node for node in ends if node >= 0), max(node for node in ends if node < 0)
    weights = np.full(nodes.shape, float(table[None].get(offset, 0)))
    for node in ends:
        weights[node - first if node >= 0 else node - last - 1] = table[node].get(offset, 0)
    return weights
