"""Bases in which the stiff part of a Jacobian is diagonal."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import fft, linalg

from fdgen.runtime.aliases import Array, Bands
from fdgen.runtime.layout import Layout
from fdgen.runtime.linear.sparse import sparse_matrix

MOST_DENSE_MODES = 1100  # finding so many takes a few seconds
WORST_BASIS = 1e8  # the condition number beyond which too few digits survive a change of basis


class NoBasis(Exception):
    """The modes are too many to find, or too nearly parallel, as they are where advection rules."""


class Eigenbasis(Protocol):
    """It takes the block of unknowns to the amplitudes of modes that grow at the `eigenvalues`, and back."""

    eigenvalues: Array

    def to_modes(self, block: Array) -> Array: ...

    def from_modes(self, amplitudes: Array) -> Array: ...


class Diagonalised(NamedTuple):
    eigenvalues: Array
    vectors: Array
    inverse: Array


def diagonalised(matrix: Array) -> Diagonalised:
    if not np.isfinite(matrix).all():
        raise NoBasis
    balanced, (units, _) = linalg.matrix_balance(matrix, permute=False, separate=True)
    try:
        eigenvalues, vectors = np.linalg.eig(balanced)
        inverse = np.linalg.inv(vectors)
    except np.linalg.LinAlgError:
        raise NoBasis from None
    if not np.linalg.norm(vectors, 1) * np.linalg.norm(inverse, 1) < WORST_BASIS:
        raise NoBasis
    return Diagonalised(eigenvalues, units[:, None] * vectors, inverse / units)


class LineBasis:
    """The modes of a whole line, with all its fields together."""

    def __init__(self, bands: Bands, layout: Layout) -> None:
        block = next(iter(bands.values()))[layout.unknown]
        if block.size > MOST_DENSE_MODES:
            raise NoBasis
        self.shape, self.is_real = block.shape, np.isrealobj(block)
        self.eigenvalues, self.vectors, self.inverse = diagonalised(sparse_matrix(bands, layout).toarray())
        if self.is_real:  # one of each conjugate pair stands for both
            kept = self.eigenvalues.imag >= 0
            self.eigenvalues, self.inverse = self.eigenvalues[kept], self.inverse[kept]
            self.vectors = self.vectors[:, kept] * np.where(self.eigenvalues.imag > 0, 2, 1)

    def to_modes(self, block: Array) -> Array:
        return np.asarray(self.inverse @ block.ravel())

    def from_modes(self, amplitudes: Array) -> Array:
        block = (self.vectors @ amplitudes).reshape(self.shape)
        return np.asarray(block.real if self.is_real else block)


class ProductBasis:
    """For each field, products of one mode along each axis: Fourier's if it is periodic, or else the rows' own.

    Each entry of the Jacobian is averaged along the other axes. Inside, every array has a first axis for the fields.
    """

    def __init__(self, bands: Bands, layout: Layout) -> None:
        block = next(iter(bands.values()))[layout.unknown]
        self.shape, self.is_real = block.shape, np.isrealobj(block)
        self.with_fields = block.shape if layout.has_field_axis else (1, *block.shape)
        space = tuple(range(1, len(self.with_fields)))
        copied = {np.size(image) - 1 + (not layout.has_field_axis) for image, _ in layout.copies}
        self.periodic = [axis for axis in space if axis in copied]
        own: dict[tuple[int, ...], Array] = {}  # the bands that tie a field to itself
        for key, band in bands.items():
            offset = tuple(np.ravel(key).tolist()) if layout.has_field_axis else (0, *np.ravel(key).tolist())
            if offset[0] == 0:
                own[offset] = band[layout.unknown].reshape(self.with_fields)
        self.walls = {axis: self.wall_modes(own, axis) for axis in space if axis not in copied}

        eigenvalues = self.fourier_eigenvalues(own)
        for axis, modes in self.walls.items():
            eigenvalues = eigenvalues + np.expand_dims(modes.eigenvalues, [each for each in space if each != axis])
        # Real eigenvalues, as of diffusion, make the steps several times cheaper.
        is_real = np.abs(eigenvalues.imag).max() <= np.abs(eigenvalues).max() / WORST_BASIS**1.5
        self.eigenvalues = eigenvalues.real.copy() if is_real else eigenvalues

    def wall_modes(self, bands: dict[tuple[int, ...], Array], axis: int) -> Diagonalised:
        """Of the rows along one axis, less the mean of their diagonal, which all the axes share."""
        fields, size = self.with_fields[0], self.with_fields[axis]
        if size > MOST_DENSE_MODES:
            raise NoBasis
        others = tuple(each for each in range(1, len(self.with_fields)) if each != axis)
        matrices = np.zeros((fields, size, size), float if self.is_real else complex)
        for offset, band in bands.items():
            if not any(offset[each] for each in others):
                entries, step = band.mean(axis=others), offset[axis]
                if step == 0:
                    entries = entries - entries.mean(axis=1, keepdims=True)
                rows = np.arange(max(0, -step), min(size, size - step))
                matrices[:, rows, rows + step] = entries[:, rows]
        return Diagonalised(*map(np.array, zip(*map(diagonalised, matrices), strict=True)))

    def fourier_eigenvalues(self, bands: dict[tuple[int, ...], Array]) -> Array:
        """The transform of the mean stencil along the periodic axes."""
        space = tuple(range(1, len(self.with_fields)))
        shape = [1 if axis in self.walls else size for axis, size in enumerate(self.with_fields)]
        stencil = np.zeros(shape, float if self.is_real else complex)
        for offset, band in bands.items():
            if not any(offset[axis] for axis in self.walls):
                place: Any = (np.s_[:], *(-offset[axis] % shape[axis] for axis in space))
                stencil[place] += band.mean(axis=space)
        return self.transformed(stencil)

    def transformed(self, block: Array) -> Array:
        if not self.periodic:
            return block
        return np.asarray((fft.rfftn if self.is_real else fft.fftn)(block, axes=self.periodic))

    def to_modes(self, block: Array) -> Array:
        amplitudes = self.transformed(block.reshape(self.with_fields))
        for axis, modes in self.walls.items():
            amplitudes = multiplied_along(modes.inverse, amplitudes, axis)
        return amplitudes

    def from_modes(self, amplitudes: Array) -> Array:
        block: Any = amplitudes
        for axis, modes in self.walls.items():
            block = multiplied_along(modes.vectors, block, axis)
        if self.periodic:
            lengths = [self.with_fields[axis] for axis in self.periodic]
            block = (fft.irfftn if self.is_real else fft.ifftn)(block, lengths, axes=self.periodic)
        return np.asarray(block.real if self.is_real else block).reshape(self.shape)


def multiplied_along(matrices: Array, block: Array, axis: int) -> Array:
    """Each field's lines along an axis, by that field's matrix."""
    fields, size = matrices.shape[:2]
    if axis == block.ndim - 1:
        return np.asarray(block.reshape(fields, -1, size) @ matrices.swapaxes(1, 2)).reshape(block.shape)
    lines = block.reshape(fields, int(np.prod(block.shape[1:axis])), size, -1)
    return np.asarray(matrices[:, None] @ lines).reshape(block.shape)
