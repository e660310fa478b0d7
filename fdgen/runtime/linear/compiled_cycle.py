"""The sweeps of multigrid on the grid itself, compiled."""

from collections.abc import Callable

import numpy as np

from fdgen.runtime.aliases import Array, Bands, Solver
from fdgen.runtime.compiled import compiled, in_threads
from fdgen.runtime.layout import Layout
from fdgen.runtime.linear.conjugate_gradients import factor_network
from fdgen.runtime.linear.grid_cycle import Merging, NetworkMatrix

SWEEP_BLOCK = 1024  # nodes, whose sums stay in the nearest cache while each diagonal is added


def factor_compiled_network(
    bands: Bands, layout: Layout, *, otherwise: Callable[[Bands, Layout], Solver], is_refined: bool = False
) -> Solver:
    return factor_network(bands, layout, otherwise=otherwise, is_refined=is_refined, matrix_type=CompiledNetworkMatrix)


class CompiledNetworkMatrix(NetworkMatrix):
    def store(self, links: dict[int, Array]) -> None:
        self.arrays = self.diagonal, np.array(list(links)), np.array(list(links.values()), self.diagonal.dtype)
        self.nothing = self.diagonal[:0]

    def times(self, x: Array) -> Array:
        return self.swept(x, self.nothing, self.nothing)

    def swept(self, x: Array, right: Array, steps: Array) -> Array:
        found = np.empty_like(x)
        in_threads(network_sweep, x.size, found, x, right, steps, *self.arrays)
        return found

    def correct(self, x: Array, right: Array, merging: Merging, coarse: Solver) -> None:
        if len(merging.shape) > 3:
            super().correct(x, right, merging, coarse)
            return
        padding = (1,) * (3 - len(merging.shape))
        shape, sums = padding + merging.shape, np.zeros(padding + merging.coarse_shape, x.dtype)
        add_merged(sums, right.reshape(shape), self.times(x).reshape(shape))
        spread_merged(x.reshape(shape), coarse(sums.ravel()).reshape(sums.shape))

    def advance(self, found: Array, residual: Array, direction: Array, image: Array, length: float) -> Array:
        single = np.empty(found.size, np.float32)
        in_threads(step_along, found.size, single, found, residual, direction, image, length)
        return single

    def turn(self, direction: Array, descent: Array, residual: Array, image: Array, curvature: float) -> float:
        return float(conjugate_direction(direction, descent, residual, image, curvature))


@compiled
def step_along(
    start: int, stop: int, single: Array, found: Array, residual: Array, direction: Array, image: Array, length: float
) -> None:
    for i in range(np.uintp(start), np.uintp(stop)):  # an unsigned index lets the loop use vectors
        found[i] += length * direction[i]
        residual[i] -= length * image[i]
        single[i] = residual[i]


@compiled
def conjugate_direction(direction: Array, descent: Array, residual: Array, image: Array, curvature: float) -> float:
    energy = overlap = 0.0
    for i in range(direction.size):
        energy += descent[i] * residual[i]
        overlap += descent[i] * image[i]
    share = overlap / curvature
    for i in range(direction.size):
        direction[i] = descent[i] - share * direction[i]
    return energy


@compiled
def network_sweep(
    start: int, stop: int, found: Array, x: Array, right: Array, steps: Array, diagonal: Array, distances: Array,
    links: Array,
) -> None:  # fmt: skip
    """The product with x; or, if there are steps, x after a sweep. Loops over slices let the compiler use vectors."""
    for first in range(start, stop, SWEEP_BLOCK):
        last = min(first + SWEEP_BLOCK, stop)
        sums, own, weights = found[first:last], x[first:last], diagonal[first:last]
        for i in range(sums.size):
            sums[i] = weights[i] * own[i]
        for k in range(distances.size):
            weights, others = links[k, first:last], x[first + distances[k] : last + distances[k]]
            for i in range(others.size):
                sums[i] -= weights[i] * others[i]
            behind = slice(max(first - distances[k], 0), max(last - distances[k], 0))
            weights, others = links[k][behind], x[behind]
            later = sums[sums.size - others.size :]
            for i in range(others.size):
                later[i] -= weights[i] * others[i]
        weights, others = steps[first:last], right[first:last]
        for i in range(weights.size):
            sums[i] = own[i] + weights[i] * (others[i] - sums[i])


@compiled
def add_merged(sums: Array, right: Array, product: Array) -> None:
    """Sum the residuals of the nodes that are merged. An axis that is shorter in `sums` is merged in pairs."""
    planes, rows, count = right.shape
    for i in range(planes):
        for j in range(rows):
            line = sums[i // 2 if sums.shape[0] < planes else i, j // 2 if sums.shape[1] < rows else j]
            plus, minus = right[i, j], product[i, j]
            pairs = count - line.size
            for k in range(pairs):
                line[k] += (plus[2 * k] - minus[2 * k]) + (plus[2 * k + 1] - minus[2 * k + 1])
            for k in range(pairs, line.size):
                line[k] += plus[pairs + k] - minus[pairs + k]


@compiled
def spread_merged(x: Array, coarse: Array) -> None:
    """Add to each node the value of the one that it was merged into."""
    planes, rows, count = x.shape
    for i in range(planes):
        for j in range(rows):
            line = coarse[i // 2 if coarse.shape[0] < planes else i, j // 2 if coarse.shape[1] < rows else j]
            fine, pairs = x[i, j], count - line.size
            for k in range(pairs):
                fine[2 * k] += line[k]
                fine[2 * k + 1] += line[k]
            for k in range(pairs, line.size):
                fine[pairs + k] += line[k]
