"""Matrices that sine, cosine and Fourier transforms diagonalise."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.linear.factors import singular_system

LEAST_EIGENVALUE = 1e-15  # beside the largest, that can be told from zero
LEAST_THREADED_TRANSFORM = 50_000  # unknowns; on fewer, threads cost more than they save
# For the ends of an axis: the transform to its modes, the one back, and SciPy's number for their type.
WALL_TRANSFORMS = {
    "fixed-fixed": (fft.idstn, fft.dstn, 1),
    "fixed-mirrored": (fft.idstn, fft.dstn, 2),
    "mirrored-fixed": (fft.idctn, fft.dctn, 2),
    "mirrored-mirrored": (fft.idctn, fft.dctn, 1),
}


def factor_transform(eigenvalues: Array, ends: Sequence[str]) -> Solver:
    """Transform to the matrix's own modes, divide by their eigenvalues, and transform back.

    `ends` says of each axis that it is "periodic", or is a key of WALL_TRANSFORMS.
    """
    check_regular(eigenvalues)
    return transform_solver(eigenvalues, ends)


def factor_floating_transform(eigenvalues: Array, ends: Sequence[str]) -> Solver:
    """The same where any constant can be added. The constant mode is left out, and any imbalance with it."""
    check_regular(eigenvalues.ravel()[1:])
    eigenvalues.flat[0] = np.inf
    return transform_solver(eigenvalues, ends)


def check_regular(eigenvalues: Array) -> None:
    sizes = np.abs(eigenvalues)
    if not sizes.min() > LEAST_EIGENVALUE * sizes.max():
        raise singular_system()


def transform_solver(eigenvalues: Array, ends: Sequence[str]) -> Solver:
    axes_with = {kind: [axis for axis, own in enumerate(ends) if own == kind] for kind in sorted(ends)}
    periodic = axes_with.pop("periodic", None)
    walls = [(*WALL_TRANSFORMS[kind], axes) for kind, axes in axes_with.items()]

    def solver(rows: Array) -> Array:
        workers, found = -1 if rows.size > LEAST_THREADED_TRANSFORM else 1, rows
        for to_modes, _, number, axes in walls:
            found = to_modes(found, number, axes=axes, workers=workers, overwrite_x=found is not rows)
        if periodic:
            found = fft.ifftn(found, axes=periodic, workers=workers, overwrite_x=found is not rows)
        found /= eigenvalues
        if periodic:
            found = fft.fftn(found, axes=periodic, workers=workers, overwrite_x=True)
            found = found if np.iscomplexobj(rows) else found.real
        for _, from_modes, number, axes in reversed(walls):
            found = from_modes(found, number, axes=axes, workers=workers, overwrite_x=True)
        return found

    return solver
