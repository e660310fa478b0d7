"""The assignment problem, by the Hungarian method. SciPy has it too, but takes longer to import than a derivation."""

from collections.abc import Sequence
from math import inf


def best_assignment(scores: Sequence[Sequence[float]]) -> list[int]:
    """For each row of a square table its own column, chosen so that the total score is greatest."""
    size = len(scores)
    row_price, column_price = [0.0] * size, [0.0] * (size + 1)
    owner = [-1] * (size + 1)  # the extra column holds the row that is being placed
    for row in range(size):
        owner[size], column = row, size
        slack, came_from, seen = [inf] * size, [size] * size, {size}
        while owner[column] >= 0:
            seen.add(column)
            unseen = [j for j in range(size) if j not in seen]
            for j in unseen:
                cost = -scores[owner[column]][j] - row_price[owner[column]] - column_price[j]
                if cost < slack[j]:
                    slack[j], came_from[j] = cost, column
            column = min(unseen, key=slack.__getitem__)
            step = slack[column]
            for j in seen:
                row_price[owner[j]] += step
                column_price[j] -= step
            for j in unseen:
                slack[j] -= step
        while column != size:
            owner[column] = owner[came_from[column]]
            column = came_from[column]
    return [owner.index(row) for row in range(size)]
