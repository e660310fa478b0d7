"""Eigenvalues as the roots of the characteristic polynomial, which is found exactly."""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Callback
from fdgen.runtime.eigen.pencil import DENSE_NOISE, INFINITE_EIGENVALUE, Modes, Pencil, row_sums
from fdgen.runtime.eigen.shared import undetermined_modes
from fdgen.runtime.measure import ROUNDING
from fdgen.runtime.results import InputError, SolveError

# Shares of the largest eigenvalue. Repeated roots are found less closely than simple ones.
REAL_ROOT = 1e-11  # an imaginary part below this is dropped
REPEATED_ROOT = 1e-10
ROOT_BITS = 80  # after the binary point, to which a root is held while the polynomial is evaluated in integers
MOST_ROOT_SWEEPS = 1000


def polynomial_method(pencil: Pencil, most_unknowns: int, trace: Callback) -> tuple[Modes, dict[str, Any]]:
    """The roots of det(A - λB) with their vectors, and that polynomial."""
    if pencil.size > most_unknowns:
        raise InputError(
            f"solver='polynomial' is for small grids, of at most {most_unknowns} unknowns, and this one has "
            f"{pencil.size}: the roots of so long a polynomial are lost in the least rounding of it. Use solver='auto'."
        )
    a, b, largest = pencil.a.toarray(), pencil.b.toarray(), pencil.largest
    polynomial = characteristic_polynomial(a, b)
    coefficients = [float(coefficient) for coefficient in polynomial]
    if trace:
        trace({"kind": "polynomial", "coefficients": coefficients})
    found = polynomial_roots(polynomial, largest)
    found = np.where(np.abs(found.imag) > REAL_ROOT * largest, found, found.real)
    found = found[np.abs(found) < INFINITE_EIGENVALUE * largest]
    found = np.sort(found if found.imag.any() else found.real)
    if (found.real <= ROUNDING * largest).all():  # the lowest modes are those nearest zero
        found = found[::-1]
    sizes, vectors = row_sums(pencil.a) + largest * row_sums(pencil.b), []
    for k, root in enumerate(found):
        copies = np.sum(np.abs(found[:k] - root) < REPEATED_ROOT * largest)
        vectors.append(np.linalg.svd((a - root * b) / sizes[:, None])[2][-1 - copies].conj())
    return Modes(found, np.transpose(vectors), DENSE_NOISE * largest), {"polynomial": coefficients}


def characteristic_polynomial(a: Array, b: Array) -> list[Fraction]:
    """The coefficients of det(a - z b), the highest first and equal to 1, from its values at z = 0, 1, 2, ..."""
    a, b = (np.vectorize(Fraction, otypes=[object])(matrix) for matrix in (a, b))
    differences = [exact_determinant(a - z * b) for z in range(len(a) + 1)]
    for k in range(1, len(differences)):
        differences[k:] = [(right - left) / k for left, right in itertools.pairwise(differences[k - 1 :])]
    polynomial: list[Fraction] = []
    for z in reversed(range(len(differences))):  # Newton's form, multiplied out
        pairs = zip([*polynomial, differences[z]], [Fraction(0), *polynomial], strict=True)
        polynomial = [high - z * low for high, low in pairs]
    polynomial = list(itertools.dropwhile(lambda coefficient: coefficient == 0, polynomial))
    if not polynomial:
        raise undetermined_modes()
    return [coefficient / polynomial[0] for coefficient in polynomial]


def exact_determinant(matrix: Array) -> Fraction:
    """By elimination, which overwrites the matrix."""
    product = Fraction(1)
    for k in range(len(matrix)):
        rows = k + np.flatnonzero(matrix[k:, k] != 0)
        if not rows.size:
            return Fraction(0)
        matrix[[k, rows[0]]] = matrix[[rows[0], k]]
        product *= matrix[k, k] if rows[0] == k else -matrix[k, k]
        for row in rows[1:]:
            matrix[row, k:] -= matrix[row, k] / matrix[k, k] * matrix[k, k:]
    return product


def polynomial_roots(polynomial: list[Fraction], size: float) -> Array:
    """All at once, by Weierstrass's iteration. The polynomial's values are exact, so close roots part."""
    scaled = [coefficient / Fraction(size) ** k for k, coefficient in enumerate(polynomial)]
    common = math.lcm(*(coefficient.denominator for coefficient in scaled))
    whole = [int(coefficient * common) for coefficient in scaled]

    def value(z: complex) -> complex:
        x, y, real, imag = int(z.real * 2**ROOT_BITS), int(z.imag * 2**ROOT_BITS), 0, 0
        for k, coefficient in enumerate(whole):
            real, imag = real * x - imag * y + (coefficient << ROOT_BITS * k), real * y + imag * x
        below = common << ROOT_BITS * (len(whole) - 1)
        return complex(real / below, imag / below)

    nudges = 1e-6 * np.exp(1j * np.arange(1, len(whole)))  # the iteration needs starts that are distinct, and not real
    found = np.roots([float(coefficient) for coefficient in scaled]) + nudges
    for _ in range(MOST_ROOT_SWEEPS):
        before = found.copy()
        for k, z in enumerate(before):
            gaps = z - np.delete(found, k)
            found[k] -= value(z) / np.prod(gaps) if gaps.all() else 0
        if np.allclose(before, found, rtol=1e-15, atol=1e-18):  # to the last digit, or to zero
            return np.asarray(size * found)
    raise SolveError("The roots of the characteristic polynomial did not settle. Use solver='auto'.")
