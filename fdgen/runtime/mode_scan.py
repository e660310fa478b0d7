"""Von Neumann's limit, found by scanning the Fourier modes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array

GROWTH_MARGIN = 1e-9  # |G| must pass 1 by this much to count, since the eigenvalues are rounded
WEAK_GROWTH_MARGIN = 1e-12  # the same, where a scheme is suspected of growing slowly at every step


def wave_angles(dimensions: int) -> Array:
    """Phases per step, from long waves to the shortest: a row for each axis and a column for each mode."""
    long_waves = [0.02, 0.1]
    ahead = np.append(long_waves, np.linspace(0, np.pi, 1 + 4 * max(1, 8 // dimensions**2))[1:])
    lines = np.meshgrid(*[np.append(-ahead[:-1], ahead)] * dimensions)
    return np.reshape(lines, (dimensions, -1))


def mode_matrices(entries: list[list[Any]], angles: Array) -> Array:
    """One matrix for each mode, from entries that are numbers or arrays over the modes."""
    return np.moveaxis(np.array([[entry + 0j * angles[0] for entry in row] for row in entries]), -1, 0)


def mode_eigenvalues(matrices: Array) -> Array:
    return matrices[:, 0] if matrices.shape[1] == 1 else np.linalg.eigvals(np.nan_to_num(matrices))


def step_matrices(newest: Array, *older: Array) -> Array:
    """What carries the known levels one step on, when the levels' matrices together give zero."""
    known = np.concatenate(older, axis=2)
    top = -known / newest if newest.shape[1] == 1 else -np.linalg.solve(newest, known)
    below = np.eye(top.shape[2] - top.shape[1], top.shape[2])
    return np.concatenate([top, np.broadcast_to(below, (len(top), *below.shape))], axis=1)


def scanned_limit(
    growth: Callable[[float, Array], Array], dimensions: int, speed: float, most: float = np.inf
) -> float:
    """The step, up to `most`, at which a mode first grows. `growth(dt, angles)` is |G|; 1/speed is a typical step."""

    def growing(dt: float, angles: Array, margin: float = GROWTH_MARGIN) -> Array:
        return angles[:, growth(dt, angles) > 1 + margin]

    def bisected(low: float, high: float, angles: Array) -> tuple[float, Array]:
        """The limit to nine digits, and a mode that sets it."""
        for _ in range(30):
            middle = (low + high) / 2
            found = growing(middle, angles)
            low, high, angles = (low, middle, found) if found.size else (middle, high, angles)
        return low, angles[:, :1]

    angles, high = wave_angles(dimensions), 0.1 / (speed or np.inf)
    if most < np.inf and not growing(most, angles).size:
        return most
    for _ in range(40):  # a scheme that is still stable 3^40 times beyond a typical step has no limit
        if (found := growing(high, angles)).size:
            break
        high *= 3
    else:
        return most
    limit, worst = bisected(0, high, found)
    nearby = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 9)] * dimensions), (dimensions, -1))
    for width in (0.4, 0.1, 0.02, 0.005):  # close in on the worst mode, which may lie between those scanned
        if (found := growing(limit, worst + width * nearby)).size:
            limit, worst = bisected(0, limit, found)
    # A scheme that is weakly unstable for every step passes the margin at some step, but grows below it too.
    return 0.0 if growing(limit / 2, angles, WEAK_GROWTH_MARGIN).size else min(limit, most)
