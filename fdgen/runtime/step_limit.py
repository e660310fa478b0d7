"""The largest stable step, from coefficients that are frozen at each node."""

from typing import Any

import numpy as np


def least_step(*steps: Any) -> float:
    """The least over the nodes. A negative value belongs to growth in the equation itself, and sets no limit."""
    arrays = [np.asarray(np.real(step), dtype=float) for step in steps]
    least = np.min([array.min(initial=np.inf) for array in arrays])
    if least >= 0:  # as it mostly is, which spares a slower search
        return np.float64(least)
    return np.float64(min(array.min(where=array >= 0, initial=np.inf) for array in arrays))


def greatest_rate(*rates: Any) -> float:
    return np.float64(max(np.max(rate, where=np.isfinite(rate), initial=0) for rate in rates))


def at_extremes(*coefficients: Any) -> list[tuple[float, ...]]:
    """The coefficients together, at each node where one of them is least or greatest."""
    arrays = np.broadcast_arrays(*map(np.real, coefficients))
    nodes = {np.unravel_index(pick(array), array.shape) for array in arrays for pick in (np.argmin, np.argmax)}
    return sorted({tuple(array[node] for array in arrays) for node in nodes})
