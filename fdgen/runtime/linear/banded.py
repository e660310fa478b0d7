"""Banded and tridiagonal systems, by LAPACK. A band's key is its distance from the diagonal."""

from functools import partial, reduce

import numpy as np
from scipy.linalg import lapack

from fdgen.runtime.aliases import Array, Bands, Solver
from fdgen.runtime.linear.factors import PIVOT_ROUNDING, Factors, equilibrated, singular_system

LEAST_POSITIVE_PIVOT = 1e-15  # beside the largest and for each row; below it, LU with row exchanges is safer


def factor_tridiagonal(bands: Bands) -> Solver:
    """LU with row exchanges."""
    size = bands[0].size
    if size < 3:  # fewer than LAPACK's wrapper takes: add two rows that stand alone
        padded = factor_tridiagonal({k: np.append(band, np.full(2, k == 0)) for k, band in bands.items()})
        return lambda rows: padded(np.append(rows, [0, 0]))[:size]
    gttrf, gttrs = (lapack.zgttrf, lapack.zgttrs) if np.iscomplexobj(bands[0]) else (lapack.dgttrf, lapack.dgttrs)
    *factors, _ = gttrf(bands[-1][1:], bands[0], bands[1][:-1])
    if (np.abs(factors[1]) <= PIVOT_ROUNDING * size * np.abs(bands[0])).any():
        raise singular_system()
    return lambda rows: gttrs(*factors, rows)[0]


def factor_symmetrised(bands: Bands) -> Solver:
    """Scale the rows of a real tridiagonal matrix to make it symmetric. If it is positive, that halves LU's work."""
    size = bands[0].size
    if size < 3:
        return factor_tridiagonal(bands)
    scale = np.full(size, np.sign(bands[0][0]))
    np.divide(bands[1][:-1], bands[-1][1:], out=scale[1:])
    scale.cumprod(out=scale)
    pivots, beside, failed = lapack.dpttrf(scale * bands[0], (scale * bands[1])[:-1], True, True)
    if failed or not pivots.min() > LEAST_POSITIVE_PIVOT * size * pivots.max():
        return factor_tridiagonal(bands)
    if (scale == 1).all():
        return lambda rows: lapack.dpttrs(pivots, beside, rows)[0]
    return lambda rows: lapack.dpttrs(pivots, beside, scale * rows, True)[0]


def factor_banded(bands: Bands) -> Solver:
    factors = banded_lu(bands)
    factors.check_pivots()
    return factors.solve


def factor_banded_fields(bands: Bands, fields: int) -> Solver:
    """For several fields, which interleave."""
    factors, units = equilibrated(partial(banded_lu, bands), np.arange(bands[0].size) % fields)
    factors.check_pivots()
    return lambda rows: units * factors.solve(rows)


def banded_lu(bands: Bands, units: Array | None = None) -> Factors:
    """Factor the matrix, with each column multiplied by its unit."""
    if units is not None:
        bands = {offset: band * np.roll(units, -offset) for offset, band in bands.items()}
    below, above, size = -min(bands), max(bands), bands[0].size
    scale = reduce(np.maximum, map(np.abs, bands.values()))  # rows of one size, so that pivoting ignores their units
    if not scale.all():
        raise singular_system()
    packed = np.zeros((2 * below + above + 1, size), bands[0].dtype, order="F")
    for offset, band in bands.items():
        first, stop = max(0, -offset), max(0, -offset, size - max(0, offset))
        packed[below + above - offset, first + offset : stop + offset] = (band / scale)[first:stop]
    solve, pivots = packed_lu(packed, below, above)
    return Factors(solve, scale, lambda: np.abs(pivots).min())


def packed_lu(packed: Array, below: int, above: int) -> tuple[Solver, Array]:
    """The solver and the pivots of a matrix in LAPACK's band storage, which is overwritten."""
    gbtrf, gbtrs = (lapack.zgbtrf, lapack.zgbtrs) if np.iscomplexobj(packed) else (lapack.dgbtrf, lapack.dgbtrs)
    factors, exchanges, _ = gbtrf(packed, below, above, overwrite_ab=True)
    return lambda rows: gbtrs(factors, below, above, rows, exchanges)[0], factors[below + above]
