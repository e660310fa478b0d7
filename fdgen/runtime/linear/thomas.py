"""The Thomas algorithm."""

import numpy as np

from fdgen.runtime.aliases import Array, Bands, Callback, Solver
from fdgen.runtime.linear.factors import PIVOT_ROUNDING
from fdgen.runtime.results import SolveError


def factor_thomas(bands: Bands, trace: Callback = None) -> Solver:
    """Elimination without row exchanges. It runs down the first axis, so many lines can be solved at once."""
    lower, diagonal, upper = (bands[offset].copy() for offset in (-1, 0, 1))
    size, pivots = len(diagonal), diagonal.copy()
    for i in range(1, size):
        lower[i] /= pivots[i - 1]
        pivots[i] -= lower[i] * upper[i - 1]
    if (vanishing := np.abs(pivots) <= PIVOT_ROUNDING * size * np.abs(diagonal)).any():
        raise SolveError(
            f"The Thomas algorithm meets a zero pivot in row {np.argwhere(vanishing)[0, 0] + 1}. "
            "Unless the system is singular, solver='auto' can exchange rows and solve it."
        )

    def solver(rows: Array) -> Array:
        right = rows.copy()
        for i in range(1, size):
            right[i] -= lower[i] * right[i - 1]
        found: Array = right / pivots
        for i in range(size - 2, -1, -1):
            found[i] -= upper[i] * found[i + 1] / pivots[i]
        if trace:
            trace({"kind": "thomas", "diagonal": diagonal, "pivots": pivots, "rhs": -right, "solution": -found})
        return found

    return solver


def factor_thomas_wide_ends(bands: Bands, trace: Callback = None) -> Solver:
    """A three-point end has one entry too many: subtracting a multiple of its neighbour's row removes it."""
    lower, diagonal, upper = (bands[offset].copy() for offset in (-1, 0, 1))
    first = np.where(bands[2][0] == 0, 0, bands[2][0] / upper[1])
    last = np.where(bands[-2][-1] == 0, 0, bands[-2][-1] / lower[-2])
    diagonal[0], upper[0] = diagonal[0] - first * lower[1], upper[0] - first * diagonal[1]
    diagonal[-1], lower[-1] = diagonal[-1] - last * upper[-2], lower[-1] - last * diagonal[-2]
    tridiagonal = factor_thomas({-1: lower, 0: diagonal, 1: upper}, trace)

    def solver(rows: Array) -> Array:
        right = rows.copy()
        right[0], right[-1] = right[0] - first * right[1], right[-1] - last * right[-2]
        return tridiagonal(right)

    return solver
