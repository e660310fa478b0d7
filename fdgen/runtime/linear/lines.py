"""Systems that fall apart into lines of unknowns."""

import math
from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array, Bands, Solver
from fdgen.runtime.layout import Layout
from fdgen.runtime.linear.banded import factor_tridiagonal

LEAST_SHARED_LINES = 16  # on fewer, matrix products gain nothing over LAPACK's tridiagonal solve
PIVOT_BLOCK = 32  # nodes: enough for a matrix product to run at full speed, and few enough to invert cheaply


def on_line(factor: Callable[[Bands], Solver], bands: Bands, layout: Layout) -> Solver:
    """Solve for the unknowns of one field on one axis."""
    return factor({offset: band[layout.unknown] for offset, band in bands.items()})


class Lines:
    """Arranges the unknowns with a row for each line along one axis of a level. The fields interleave."""

    def __init__(self, bands: Bands, layout: Layout, axis: int) -> None:
        self.unknown = layout.unknown
        self.axes = (axis, 0) if layout.has_field_axis else (axis,)
        self.last_axes = tuple(range(-len(self.axes), 0))
        self.shape = np.moveaxis(bands[0][self.unknown], self.axes, self.last_axes).shape
        self.length = math.prod(self.shape[-len(self.axes) :])

    def gather(self, unknowns: Array) -> Array:
        return np.moveaxis(unknowns, self.axes, self.last_axes).reshape(-1, self.length)

    def scatter(self, lines: Array) -> Array:
        return np.moveaxis(lines.reshape(self.shape), self.last_axes, self.axes)

    def entries(self, band: Array, offset: int) -> Array:
        """An entry that points past the end of its line belongs to a known value, and is left out."""
        lines = self.gather(band[self.unknown]).copy()
        if offset:
            lines[:, slice(-offset, None) if offset > 0 else slice(-offset)] = 0
        return lines


def along_lines(factor: Callable[[Bands], Solver], bands: Bands, layout: Layout, axis: int) -> Solver:
    """Join the lines along an axis end to end, and solve them as one banded system."""
    lines = Lines(bands, layout, axis)
    solver = factor({offset: lines.entries(band, offset).ravel() for offset, band in bands.items()})
    return lambda rows: lines.scatter(solver(lines.gather(rows).ravel()))


def side_by_side(factor: Callable[[Bands], Solver], bands: Bands, layout: Layout, axis: int) -> Solver:
    """Solve the lines along an axis together, as the columns of one array."""
    lines = Lines(bands, layout, axis)
    solver = factor({offset: lines.entries(band, offset).T for offset, band in bands.items()})
    return lambda rows: lines.scatter(solver(lines.gather(rows).T).T)


def line_solver(bands: Bands, layout: Layout, axis: int) -> Callable[[Array], None]:
    """Factor the lines of a plane. What is returned turns a level's right-hand sides into its unknowns, in place."""
    unknown = layout.unknown
    lower, diagonal, upper = (bands[offset][unknown].swapaxes(0, axis) for offset in (-1, 0, 1))
    before, after = lower[0].copy(), upper[-1].copy()  # what multiplies a fixed end
    sweep = shared_sweep(lower, diagonal, upper)
    solver = None if sweep else along_lines(factor_tridiagonal, bands, layout, axis)

    def solve_lines(level: Array) -> None:
        ends, rows = level.swapaxes(0, axis)[:, unknown[1 - axis]], level[unknown].swapaxes(0, axis)
        rows[0] -= before * ends[0]
        rows[-1] -= after * ends[-1]
        if sweep:
            sweep(rows)
        elif solver:
            level[unknown] = solver(level[unknown])

    return solve_lines


def shared_sweep(lower: Array, diagonal: Array, upper: Array) -> Callable[[Array], None] | None:
    """Solve many lines at once, in place, if they have the same matrix and it needs no pivoting.

    This is the Thomas algorithm with blocks of nodes for pivots, so that matrix products do nearly all the work.
    """
    is_shared = all((band == band[:, :1]).all() for band in (lower, diagonal, upper))
    if diagonal.shape[1] < LEAST_SHARED_LINES or not is_shared:
        return None
    lower, diagonal, upper = lower[:, 0].copy(), diagonal[:, 0].copy(), upper[:, 0].copy()
    if not (np.abs(diagonal) > np.abs(lower) + np.abs(upper)).all():
        return None
    pivots = []
    for first in range(0, len(diagonal), PIVOT_BLOCK):
        last = min(first + PIVOT_BLOCK, len(diagonal))
        beside = np.diag(lower[first + 1 : last], -1) + np.diag(upper[first : last - 1], 1)
        inverse = np.linalg.inv(np.diag(diagonal[first:last]) + beside)
        pivots.append((first, last, inverse))
        if last < len(diagonal):
            diagonal[last] -= lower[last] * inverse[-1, -1] * upper[last - 1]

    def sweep(rows: Array) -> None:
        for first, last, inverse in pivots[:-1]:
            rows[last] -= lower[last] * inverse[-1] @ rows[first:last]
        for first, last, inverse in reversed(pivots):
            if last < len(rows):
                rows[last - 1] -= upper[last - 1] * rows[last]
            rows[first:last] = np.matmul(inverse, rows[first:last], out=np.empty_like(rows[first:last]))

    return sweep
