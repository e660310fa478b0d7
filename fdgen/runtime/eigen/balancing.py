"""Scaling the unknowns against advection, which would let rounding move the eigenvalues far."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.eigen.lowest import ModeSearch
from fdgen.runtime.eigen.operators import ShiftInvert
from fdgen.runtime.eigen.pencil import Modes, Pencil
from fdgen.runtime.results import SolveError

STEEPEST_SCALING = 4  # of its logarithm, from one node to the next; an entry that nearly vanishes would ask for more
WIDEST_SCALING = 600  # of its logarithm, that floating point can hold
SAFE_SCALING = 1e5  # undoing a wider one would magnify the vectors' errors
INVERSE_ITERATIONS = 6  # from a shift within 1e-7 of a gap, each gains seven digits on the other modes


def balancing_scale(pencil: Pencil, open_axes: Sequence[int]) -> Array:
    """A scaling that evens out each row's two sides, along the axes that are not periodic.

    It makes a Sturm–Liouville matrix symmetric.
    """
    shape, weights = pencil.shape, np.abs(pencil.b.diagonal())
    logs = np.zeros(shape)
    for axis in open_axes:
        stride = math.prod(shape[axis + 1 :])
        ahead, behind = pencil.a.diagonal(stride) * weights[stride:], pencil.a.diagonal(-stride) * weights[:-stride]
        steps = np.nan_to_num(np.log(np.abs(ahead / behind)) / 2, posinf=0, neginf=0)
        along = np.append(np.zeros(stride), steps.clip(-STEEPEST_SCALING, STEEPEST_SCALING)).reshape(shape)
        first_line = tuple(slice(None) if other <= axis else slice(1) for other in range(len(shape)))
        logs += np.cumsum(along[first_line], axis)
    if np.ptp(logs) > WIDEST_SCALING:
        raise SolveError("The drift is so strong that the modes span more than floating point can hold.")
    return np.ravel(np.exp(logs - logs.mean()))


def unscaled(modes: Modes, search: ModeSearch) -> Modes:
    """The modes of a search that had a scale, in the problem's own unknowns."""
    scale = search.scale
    assert scale is not None
    if scale.max() <= SAFE_SCALING * scale.min():
        return modes._replace(vectors=modes.vectors / scale[:, None])
    vectors = [inverse_iteration(search.operators, value, seed) for seed, value in enumerate(modes.eigenvalues)]
    return modes._replace(vectors=np.transpose(vectors))


def inverse_iteration(operators: ShiftInvert, eigenvalue: Any, seed: int) -> Array:
    """The vector of a known eigenvalue."""
    pencil = operators.pencil
    beside = eigenvalue + 1e-7 * pencil.unit + 1e-15 * pencil.largest  # just clear of rounding, so that LU succeeds
    solver = operators.factor(pencil.a - beside * pencil.b)
    vector: Array = np.random.default_rng(seed).standard_normal(pencil.size)
    for _ in range(INVERSE_ITERATIONS):
        vector = solver(pencil.b @ vector)
        vector /= np.abs(vector).max()
    return vector
