"""Conjugate gradients, with the cheapest preconditioner that works."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from fdgen.runtime.aliases import Array, Bands, Solver
from fdgen.runtime.layout import Layout
from fdgen.runtime.linear.grid_cycle import NetworkMatrix, grid_cycle, inner_product
from fdgen.runtime.linear.network import Network, network_of
from fdgen.runtime.linear.scaled_transform import scaled_transform

LEAST_FOR_GRADIENTS = {2: 10_000, 3: 2_000}  # unknowns, by dimension; on fewer, sparse LU is as quick
FINAL_SHARE = 1e-12  # of the error, that is left in the end
ROUGH_SHARE = 1e-8  # that the first solve leaves, if the caller refines
LARGEST_SHARE = 1e-3  # that any solve leaves
# The steps that a preconditioner may take for each digit, before the next way of solving is likely to be quicker.
TRANSFORM_PACE = 1.5
CYCLE_PACE = 10
GRACE_DIGITS = 2  # that it may fall behind that pace


def factor_network(
    bands: Bands,
    layout: Layout,
    *,
    otherwise: Callable[[Bands, Layout], Solver],
    is_refined: bool = False,
    matrix_type: type[NetworkMatrix] = NetworkMatrix,
) -> Solver:
    """`otherwise` factors a matrix that is small or is no network, or on which the iteration proves slow."""
    factor_otherwise, unknowns = partial(otherwise, bands, layout), next(iter(bands.values()))[layout.unknown]
    if unknowns.size < LEAST_FOR_GRADIENTS[min(unknowns.ndim, 3)] or not (found := network_of(bands, layout)):
        return factor_otherwise()
    network, weights = found
    matrix = matrix_type(network, float)
    np.maximum(network.leak, 0, out=network.leak)  # negative leaks could make a preconditioner indefinite
    gradients = ConjugateGradients(matrix, preconditioners(network, matrix_type), is_refined)
    fallback: Solver | None = None

    def solver(rows: Array) -> Array:
        nonlocal fallback
        if fallback is None:
            if (correction := gradients.solve((weights * rows).ravel())) is not None:
                return correction.reshape(rows.shape)
            fallback = factor_otherwise()
        return fallback(rows)

    return solver


def preconditioners(network: Network, matrix_type: type[NetworkMatrix]) -> Iterator[tuple[Solver, float]]:
    """Each with its pace. One is set up only when the one before has proved slow."""
    if transform := scaled_transform(network):
        yield transform, TRANSFORM_PACE
    yield grid_cycle(network, matrix_type), CYCLE_PACE


class ConjugateGradients:
    """Errors are measured by the preconditioned residual, which is near their energy."""

    def __init__(self, matrix: NetworkMatrix, choices: Iterator[tuple[Solver, float]], is_refined: bool) -> None:
        self.matrix, self.choices, self.is_refined = matrix, choices, is_refined
        self.choice: tuple[Solver, float] | None = next(choices)
        self.largest_error = 0.0

    def solve(self, right: Array) -> Array | None:
        """None, if every preconditioner is too slow, or the matrix is not positive definite."""
        size = max(right.max(), -right.min())
        if size == 0 or not np.isfinite(size):
            return right
        while self.choice:
            if (found := self.iterate(right / size, size, *self.choice)) is not None:
                found *= size
                return found
            self.choice = next(self.choices, None)
        return None

    def share_to_leave(self, error: float) -> float:
        """A refinement has only to finish what the first solve began."""
        if not self.is_refined:
            return FINAL_SHARE
        self.largest_error = max(self.largest_error, error)
        return min(max(FINAL_SHARE * self.largest_error / error, ROUGH_SHARE), LARGEST_SHARE)

    def iterate(self, residual: Array, size: float, precondition: Solver, pace: float) -> Array | None:
        found = np.zeros_like(residual)
        direction = precondition(residual.astype(np.float32)).astype(float)
        first = energy = inner_product(residual, direction)
        if not first > 0:
            return None
        share, steps = self.share_to_leave(size * math.sqrt(first)), 0
        while (left := math.sqrt(energy / first)) > share:
            image = self.matrix.times(direction)
            curvature = inner_product(direction, image)
            if not curvature > 0 or steps > pace * (GRACE_DIGITS - math.log10(left)):
                return None
            descent = precondition(self.matrix.advance(found, residual, direction, image, energy / curvature))
            energy, steps = abs(self.matrix.turn(direction, descent, residual, image, curvature)), steps + 1
        return found if left <= share else None
