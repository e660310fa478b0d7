"""The unknowns of a level as one flat vector, for a solver or an integrator of one's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Bands
from fdgen.runtime.layout import Layout, copy_periodic
from fdgen.runtime.linear.sparse import sparse_matrix
from fdgen.runtime.results import InputError


class Flattening:
    """Numbers the unknowns of `level` in array order: field by field, and with the last axis fastest.

    If the block of unknowns holds known values too, `solved` lists the indices, in the level, of those that are not.
    `line_axis` is the axis of the level along which the matrix is stored as banded lines, if it is.
    """

    def __init__(self, level: Array, layout: Layout, solved: Sequence[Any] = (), line_axis: int | None = None) -> None:
        self.level, self.layout, self.line_axis = level, layout, line_axis
        is_solved = np.zeros(level.shape, bool)
        for index in solved or [layout.unknown]:
            is_solved[index] = True
        self.is_solved = is_solved[layout.unknown]
        self.size = int(self.is_solved.sum())

    def vector(self, block: Array) -> Array:
        """A flat copy of an array that is shaped like the block of unknowns."""
        return np.asarray(block[self.is_solved])

    def put(self, y: Any) -> None:
        """Set the level's unknowns."""
        y = np.asarray(y)
        if y.shape != (self.size,):
            raise InputError(f"y must be a flat vector of the {self.size} unknowns, not an array of shape {y.shape}.")
        if not np.can_cast(y.dtype, self.level.dtype, "same_kind"):
            raise InputError(f"y must hold numbers of type {self.level.dtype}, not {y.dtype}.")
        self.level[self.layout.unknown][self.is_solved] = y
        copy_periodic(self.level, self.layout)

    def matrix(self, bands: Bands) -> Any:
        """A SciPy sparse array over the flat vector."""
        if self.line_axis is not None:
            bands = bands_by_offset(bands, self.layout, self.line_axis)
        matrix = sparse_matrix(bands, self.layout)
        if self.size == self.is_solved.size:
            return matrix
        kept = np.flatnonzero(self.is_solved)
        return matrix[kept][:, kept]


def bands_by_offset(diagonals: Bands, layout: Layout, axis: int) -> Bands:
    """Key the diagonals of lines, in which the fields interleave, by their offset along each axis of the level."""
    bands: Bands = {}
    for diagonal, band in diagonals.items():
        offset = [0] * band.ndim
        if layout.has_field_axis:
            for field in range(len(band)):
                offset[axis], other = divmod(field + diagonal, len(band))
                offset[0] = other - field
                if tuple(offset) not in bands:
                    bands[tuple(offset)] = np.zeros_like(band)
                bands[tuple(offset)][field] = band[field]
        else:
            offset[axis] = diagonal
            bands[tuple(offset)] = band
    return bands
