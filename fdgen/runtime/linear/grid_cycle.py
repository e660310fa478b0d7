"""Multigrid on the grid itself: neighbouring nodes are merged in pairs, and their links are added."""

from functools import partial

import numpy as np
from scipy import sparse

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.linear.network import Network, layer_of

COARSEST_NODES = 256  # whose matrix is inverted
LEAST_SHRINKING = 3  # a grid is visited twice only if it is so many times smaller, which keeps the work linear
SETTLED = 0.25  # a coarse grid's residual that has fallen to this share needs no second visit
WEAK_AXIS = 0.4  # an axis whose links are below this share of the strongest is merged later, or sweeps would not smooth
JACOBI_WEIGHTS = (
    0.56,
    1.6,
)  # two sweeps make a Chebyshev polynomial, which damps the upper three quarters of the modes


class Merging:
    """Which nodes of a grid become one on the next."""

    def __init__(self, network: Network) -> None:
        self.shape = network.leak.shape
        strengths = {axis: links.mean() for axis, links in enumerate(network.links) if self.shape[axis] > 2}
        self.axes = [axis for axis, strength in strengths.items() if strength >= WEAK_AXIS * max(strengths.values())]
        self.coarse_shape = tuple((size + 1) // 2 if k in self.axes else size for k, size in enumerate(self.shape))

    def summed(self, array: Array, but: int | None = None) -> Array:
        for axis in self.axes:
            if axis != but:
                odd, array = (
                    layer_of(array, axis, slice(1, None, 2)),
                    layer_of(array, axis, slice(None, None, 2)).copy(),
                )
                layer_of(array, axis, slice(odd.shape[axis]))[...] += odd
        return array

    def spread(self, coarse: Array) -> Array:
        """Each node takes the value of the one that it was merged into."""
        array = coarse.reshape(self.coarse_shape)
        for axis in reversed(self.axes):
            wider = np.empty((*array.shape[:axis], self.shape[axis], *array.shape[axis + 1 :]), array.dtype)
            layer_of(wider, axis, slice(None, None, 2))[...] = array
            layer_of(wider, axis, slice(1, None, 2))[...] = layer_of(array, axis, slice(self.shape[axis] // 2))
            array = wider
        return array

    def coarser(self, network: Network) -> Network:
        """Links side by side add up. Each is twice as long as before, and a wall is half a link further away."""
        links, leak = list(network.links), network.leak.copy()
        for axis in self.axes:
            count = self.shape[axis]
            links[axis] = links[axis].take(np.minimum(np.arange(1, count + 1, 2), count - 1), axis) / 2
            if not network.is_periodic(axis):
                for end in (0,) if count % 2 else (0, -1):  # an odd node out stays where it is
                    wall, inner = network._replace(leak=leak).wall(axis, end)
                    layer_of(leak, axis, end)[...] -= wall * wall / (wall + 2 * inner)
        return Network([self.summed(along, but=axis) for axis, along in enumerate(links)], self.summed(leak))


class NetworkMatrix:
    """A network's products with flat vectors, in one precision."""

    def __init__(self, network: Network, dtype: type) -> None:
        self.diagonal: Array = network.diagonal().ravel().astype(dtype, copy=False)
        self.store(network.diagonals())

    def store(self, links: dict[int, Array]) -> None:
        size = self.diagonal.size
        entries = np.zeros((2 * len(links) + 1, size), self.diagonal.dtype)
        entries[0], offsets = self.diagonal, [0]
        for distance, weights in links.items():
            below, above = entries[len(offsets) : len(offsets) + 2]
            np.negative(weights, out=below)
            above[distance:] = below[: size - distance]
            offsets += [-distance, distance]
        self.entries = sparse.dia_array((entries, offsets), shape=(size, size))

    def times(self, x: Array) -> Array:
        return np.asarray(self.entries @ x)

    def swept(self, x: Array, right: Array, steps: Array) -> Array:
        """One sweep of Jacobi's method, in which each node moves by its step times its residual."""
        found = self.times(x)
        np.subtract(right, found, out=found)
        found *= steps
        found += x
        return found

    def correct(self, x: Array, right: Array, merging: Merging, coarse: Solver) -> None:
        """Add to x the answer of the coarser grid to its residual."""
        residual = self.times(x)
        np.subtract(right, residual, out=residual)
        x += merging.spread(coarse(merging.summed(residual.reshape(merging.shape)).ravel())).ravel()

    def advance(self, found: Array, residual: Array, direction: Array, image: Array, length: float) -> Array:
        """A step of conjugate gradients, in place. The new residual is also returned, in single precision."""
        found += length * direction
        residual -= length * image
        return residual.astype(np.float32)

    def turn(self, direction: Array, descent: Array, residual: Array, image: Array, curvature: float) -> float:
        """Replace the direction by the part of `descent` that is conjugate to it, and give the residual's energy.

        The usual recurrence would need a preconditioner that is exactly linear.
        """
        descent = descent.astype(float)
        direction *= -inner_product(descent, image) / curvature
        direction += descent
        return inner_product(residual, descent)


def inner_product(one: Array, other: Array) -> float:
    """BLAS would leave its threads spinning, in the way of the transform's or the sweeps'."""
    return float(np.einsum("i,i", one, other))


def grid_cycle(network: Network, matrix_type: type[NetworkMatrix], accelerated: int | None = None) -> Solver:
    """Notay's K-cycle. It only has to point the way, so it works in single precision, which is twice as quick.

    `accelerated` counts the nodes of the last grid above this one that has steps of conjugate gradients of its own.
    """
    size = network.leak.size
    if size <= COARSEST_NODES or max(network.leak.shape) <= 2:
        inverse = np.linalg.inv(NetworkMatrix(network, float).entries.toarray()).astype(np.float32)
        return lambda right: np.einsum("ij,j", inverse, right)
    matrix, merging = matrix_type(network, np.float32), Merging(network)
    first, second = (weight / matrix.diagonal for weight in JACOBI_WEIGHTS)
    is_accelerated = accelerated is not None and accelerated >= LEAST_SHRINKING * size
    coarse = grid_cycle(merging.coarser(network), matrix_type, size if is_accelerated else accelerated or size)

    def cycle(right: Array) -> Array:
        x = matrix.swept(first * right, right, second)
        matrix.correct(x, right, merging, coarse)
        return matrix.swept(matrix.swept(x, right, second), right, first)

    return partial(best_of_two, cycle, matrix.times) if is_accelerated else cycle


def best_of_two(cycle: Solver, times: Solver, right: Array) -> Array:
    """Two steps of conjugate gradients. They make up for what merging across a jump loses, which would compound."""
    found = cycle(right)
    image = times(found)
    if not (curvature := found @ image) > 0:
        return found
    length = (found @ right) / curvature
    residual = right - length * image
    if residual @ residual < SETTLED**2 * (right @ right):
        return np.asarray(length * found)
    other = cycle(residual)
    overlap = (other @ image) / curvature
    if not (rest := other @ times(other) - overlap * overlap * curvature) > 0:
        return np.asarray(length * found)
    share = (other @ residual) / rest
    return np.asarray((length - share * overlap) * found + share * other)
