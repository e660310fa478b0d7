"""The Thomas algorithm, compiled."""

from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array, Bands
from fdgen.runtime.compiled import compiled, in_threads
from fdgen.runtime.layout import Layout
from fdgen.runtime.results import SolveError

SWEEP_ROUNDING = 2e-16  # what each row before it may add to a pivot, relatively: a smaller pivot is as good as zero
PIVOT_GROWTH = 1e4  # beside its own row, a larger pivot shows that the one before it nearly vanished


def compiled_line_solver(bands: Bands, layout: Layout) -> Callable[[Array], None]:
    """Factor the matrix. What is returned turns a level's right-hand sides into its unknowns, in place."""
    factors = line_factors(bands, layout)
    return lambda level: sweep_line(level, *factors)


def compiled_plane_solver(bands: Bands, layout: Layout, axis: int) -> Callable[[Array], None]:
    """Factor the lines along an axis. What is returned turns a level's right-hand sides into its unknowns, in place."""
    along, across = layout.unknown[axis], layout.unknown[1 - axis]
    lines = range(bands[0].shape[1 - axis])[across]
    matrix = [bands[offset].swapaxes(0, axis)[:, across] for offset in (-1, 0, 1)]
    if all((band == band[:, :1]).all() for band in matrix):  # then the lines share one set of factors
        matrix = [band[:, :1] for band in matrix]
    factors = [np.ascontiguousarray(factor.swapaxes(0, axis)) for factor in sweep_factors(matrix, along)]
    sweep = sweep_rows if axis else sweep_columns
    return lambda level: in_threads(sweep, len(lines), level, lines.start, *factors)


def line_factors(bands: Bands, layout: Layout) -> tuple[Array, ...]:
    matrix = [bands[offset][:, None] for offset in (-1, 0, 1)]
    return tuple(factor.ravel() for factor in sweep_factors(matrix, layout.unknown[0]))


def sweep_factors(matrix: list[Array], unknown: slice) -> tuple[Array, Array, Array]:
    """For lines along the first axis: the inverse of each pivot, and the two outer bands divided by it."""
    lower, diagonal, upper = matrix
    pivots = np.ones(diagonal.shape, diagonal.dtype)  # a fixed end is a row that stands alone
    pivots[unknown] = diagonal[unknown]
    smallest = SWEEP_ROUNDING * len(pivots) * np.abs(pivots)
    largest = PIVOT_GROWTH * (np.abs(lower) + np.abs(pivots) + np.abs(upper))
    find_pivots(np.ascontiguousarray(lower), pivots, np.ascontiguousarray(upper))
    if not ((smallest < np.abs(pivots)) & (np.abs(pivots) < largest)).all():
        raise SolveError(
            "The compiled Thomas algorithm meets a vanishing pivot, or a coefficient that is not finite. "
            "Use a smaller dt, or backend='numpy', which can exchange rows."
        )
    return 1 / pivots, lower / pivots, upper / pivots


@compiled
def find_pivots(lower: Array, pivots: Array, upper: Array) -> None:
    for i in range(1, pivots.shape[0]):
        for j in range(pivots.shape[1]):
            pivots[i, j] -= lower[i, j] * upper[i - 1, j] / pivots[i - 1, j]


@compiled
def sweep_line(line: Array, inverse: Array, lower: Array, upper: Array) -> None:
    """The Thomas algorithm, down a line and back."""
    for i in range(len(line)):
        line[i] *= inverse[i]
    substitute_along(line, lower)
    substitute_along(line[::-1], upper[::-1])


@compiled
def substitute_along(line: Array, band: Array) -> None:
    """line[i] -= band[i] * line[i - 1] in turn. Each comes from the last but one, so two are under way at once."""
    earlier = previous = given = entry = 0 * line[0]
    for i in range(len(line)):
        found = line[i] - band[i] * given + band[i] * entry * earlier
        earlier, previous, given, entry = previous, found, line[i], band[i]
        line[i] = found


@compiled
def sweep_rows(first: int, last: int, level: Array, start: int, inverse: Array, lower: Array, upper: Array) -> None:
    """The lines along the second axis, counted from `start`."""
    for i in range(first, last):
        own = min(i, len(inverse) - 1)
        sweep_line(level[start + i], inverse[own], lower[own], upper[own])


@compiled
def sweep_columns(first: int, last: int, level: Array, start: int, inverse: Array, lower: Array, upper: Array) -> None:
    """The lines along the first axis, counted from `start`. They are swept abreast, as they lie in memory."""
    lines, is_shared = slice(start + first, start + last), inverse.shape[1] == 1
    own = slice(0, 1) if is_shared else slice(first, last)
    for i in range(len(level)):
        row, before, scale, band = level[i, lines], level[max(i - 1, 0), lines], inverse[i, own], lower[i, own]
        for j in range(len(row)):
            k = 0 if is_shared else j
            row[j] = scale[k] * row[j] - band[k] * before[j]
    for i in range(len(level) - 2, -1, -1):
        row, after, band = level[i, lines], level[i + 1, lines], upper[i, own]
        for j in range(len(row)):
            row[j] -= band[0 if is_shared else j] * after[j]
