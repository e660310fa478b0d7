"""Maps that have a pencil's modes for their eigenvectors."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.eigen.pencil import Pencil, row_sums
from fdgen.runtime.eigen.shared import tidy
from fdgen.runtime.layout import copy_periodic
from fdgen.runtime.linear.banded import banded_lu
from fdgen.runtime.linear.refinement import corrections
from fdgen.runtime.linear.sparse import sparse_lu
from fdgen.runtime.measure import ROUNDING
from fdgen.runtime.results import SolveError

USEFUL_GAIN = 3  # a correction is worth making in every solve if it divides the error by this
WORST_OPERATOR_ERROR = 1e-6  # beyond it, no eigenvalue can be trusted
LEAST_UNFACTORED = 2000  # unknowns; on fewer, factors are cheap even in three dimensions


class Operator(NamedTuple):
    """A map with the pencil's modes for its eigenvectors, the lowest ones the largest."""

    apply: Solver
    eigenvalue: Callable[[Any], Any]  # the pencil's, from the map's
    error: float  # relative, in applying it
    noise: float  # what that makes of an eigenvalue
    rough_tol: float = 0.01  # at which ARPACK places an eigenvalue roughly
    is_shifted: bool = True


def factor_band_matrix(matrix: Any, reach: int) -> Solver:
    """A sparse matrix with no entry further than `reach` from its diagonal."""
    reach = min(reach, matrix.shape[0] - 1)
    bands = {k: np.pad(matrix.diagonal(k), (max(-k, 0), max(k, 0))) for k in range(-reach, reach + 1)}
    try:
        factors = banded_lu(bands)
    except SolveError:
        raise singular_pencil() from None
    if factors.least_pivot() == 0:
        raise singular_pencil()
    return factors.solve


def factor_sparse_matrix(matrix: Any, is_mesh: bool) -> Solver:
    try:
        return sparse_lu(matrix, is_mesh=is_mesh).solve
    except SolveError:
        raise singular_pencil() from None


def singular_pencil() -> SolveError:
    return SolveError("The matrix is singular: the conditions do not determine the modes.")


def swamped() -> SolveError:
    return SolveError(
        "Rounding swamps the eigenvalues: the grid is too fine for this equation. Use fewer intervals, with a higher "
        "order if need be, or give tol."
    )


class ShiftInvert:
    """Makes (A - shift B)⁻¹ B for any shift. For one λ, `rows_at` gives the map from a level to its rows."""

    def __init__(self, pencil: Pencil, rows_at: Callable[[Any], Solver], factor: Callable[[Any], Solver]) -> None:
        self.pencil, self.rows_at, self.factor = pencil, rows_at, factor

    def operator(self, shift: Any, sense: Any) -> Operator:
        apply, error = self.inverse(shift)
        if error > WORST_OPERATOR_ERROR:
            raise swamped()
        return Operator(apply, lambda size: shift + 1 / size, error, error * max(abs(shift), self.pencil.unit))

    def inverse(self, shift: Any) -> tuple[Solver, float]:
        """The operator, and its relative error.

        Factors lose digits as the grid gets finer. Each solve is therefore corrected by its residual, as many times
        as a trial shows to be of use.
        """
        pencil = self.pencil
        solver, product = self.factor(pencil.a - shift * pencil.b), self.product(shift)
        arbitrary = pencil.b @ np.random.default_rng(0).uniform(-0.5, 1, pencil.size)
        trial, error, useful = solver(arbitrary), 1.0, 0
        for change in corrections(lambda: product(trial) - arbitrary, solver, trial):
            last, error = error, float(np.abs(change).max() / np.abs(trial).max())
            if not error < last / USEFUL_GAIN:
                break
            useful += 1
            if error <= ROUNDING:
                break
        needed = max(useful - 1, 0)  # the last only measured what was left

        def apply(vector: Array) -> Array:
            side = pencil.b @ vector
            found = solver(side)
            for _ in islice(corrections(lambda: product(found) - side, solver, found), needed):
                pass
            return found

        return apply, max(error, ROUNDING) if error < 1 else 1.0

    def product(self, shift: Any) -> Solver:
        """Multiplication by A - shift B, through the problem's own rows."""
        pencil = self.pencil
        if np.iscomplexobj(shift) and not pencil.is_complex:  # the rows take real numbers only
            real, weights = self.product(shift.real), shift.imag * pencil.b
            return lambda vector: real(vector.real) + 1j * (real(vector.imag) - weights @ vector)
        rows_of, level, layout, units = self.rows_at(shift), pencil.level, pencil.layout, pencil.field_units

        def multiply(vector: Array) -> Array:
            level[layout.unknown] = (vector if units is None else units * vector).reshape(pencil.shape)
            copy_periodic(level, layout)
            rows = rows_of(level)[layout.unknown].ravel()
            return rows if units is None else rows / units

        return multiply


class Unfactored(ShiftInvert):
    """Factors would fill three dimensions, so where it can this turns the spectrum over: top - B⁻¹A."""

    def operator(self, shift: Any, sense: Any) -> Operator:
        pencil = self.pencil
        if not (sense and pencil.size > LEAST_UNFACTORED and is_diagonal(pencil.b)):
            return super().operator(shift, sense)
        matrix = sparse.diags(1 / (sense * pencil.b.diagonal())) @ pencil.a
        top = row_sums(matrix).max()
        return Operator(
            apply=(top * sparse.identity(pencil.size) - matrix).dot,
            eigenvalue=lambda size: sense * (top - size),
            error=10 * ROUNDING,
            noise=ROUNDING * top,
            rough_tol=0.03 * pencil.unit / top,  # a few hundredths of the gap between the lowest
            is_shifted=False,
        )


def is_diagonal(matrix: Any) -> bool:
    return bool(matrix.nnz == np.count_nonzero(matrix.diagonal()) == matrix.shape[0])


def without(basis: Array, vector: Array) -> Array:
    """Deflation: project out the orthonormal columns of `basis`, which is right for any matrix."""
    return np.asarray(vector - basis @ (basis.conj().T @ vector))


def ritz_pairs(apply: Solver, basis: Array, *, is_complex: bool) -> tuple[Array, Array]:
    """The eigenvalues and vectors of an operator, within a space that it maps to itself."""
    small = basis.conj().T @ np.transpose([apply(column) for column in basis.T])
    is_symmetric = np.abs(small - small.conj().T).max() <= ROUNDING * np.abs(small).max()
    sizes, mixtures = (np.linalg.eigh if is_symmetric else np.linalg.eig)(small)
    return tidy(sizes, basis @ mixtures, is_complex=is_complex)
