"""A fast transform as an approximate inverse, where the coefficients vary smoothly."""

import math
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Solver
from fdgen.runtime.linear.grid_cycle import inner_product
from fdgen.runtime.linear.network import Network, layer_of
from fdgen.runtime.linear.transforms import transform_solver

SMOOTH_RATIO = 1.2  # links that differ from the next by more than this make a jump, which no scaling takes out
FIXED_WALL = 0.5  # a wall that leaks this share of a link acts as a fixed value


def scaled_transform(network: Network) -> Solver | None:
    """For v = √k u, the operator (k u')' is nearly √k v'', whose modes are sines and cosines. None if k jumps."""
    shape = network.leak.shape
    ends = [ends_of_axis(network, axis) for axis in range(len(shape))]
    cells = math.prod(np.ix_(*map(cell_widths, shape, ends)))
    diagonal = np.divide(network.diagonal(), cells, dtype=np.float32)
    for axis in range(len(shape)):
        ratios = layer_of(diagonal, axis, slice(1, None)) / layer_of(diagonal, axis, slice(-1))
        if not 1 / SMOOTH_RATIO < ratios.min() <= ratios.max() < SMOOTH_RATIO:
            return None
    inside = network._replace(leak=network.leak.copy())  # the transform itself holds the fixed walls
    for axis, kinds in enumerate(ends):
        for end, kind in zip((0, -1), kinds, strict=False):
            if kind == "fixed":
                layer_of(inside.leak, axis, end)[...] -= inside.wall(axis, end)[0]
    # Each term keeps its mean share of the diagonal.
    inverse = np.divide(1 / diagonal.size, diagonal.ravel(), dtype=float)
    eigenvalues: Any = np.float32(inner_product(inside.leak.ravel(), inverse))
    for links, angles in zip(network.links, np.ix_(*map(mode_angles, shape, ends)), strict=True):
        along = 4 * inner_product(links.ravel(), inverse) * np.sin(angles / 2) ** 2
        eigenvalues = eigenvalues + along.astype(np.float32)
    if not eigenvalues.min() > 0:
        return None
    transform = transform_solver(eigenvalues, ["-".join(kinds) for kinds in ends])
    after = 1 / np.sqrt(diagonal)
    before = after / cells
    return lambda right: (after * transform(before * right.reshape(shape))).ravel()


def ends_of_axis(network: Network, axis: int) -> tuple[str, ...]:
    if network.is_periodic(axis):
        return ("periodic",)
    walls = (network.wall(axis, end) for end in (0, -1))
    return tuple("fixed" if wall.sum() > FIXED_WALL * links.sum() else "mirrored" for wall, links in walls)


def cell_widths(count: int, ends: tuple[str, ...]) -> Array:
    widths = np.ones(count, np.float32)
    widths[[0, -1]] = [0.5 if kind == "mirrored" else 1 for kind in (ends[0], ends[-1])]
    return widths


def mode_angles(count: int, ends: tuple[str, ...]) -> Array:
    """What each mode turns by from node to node."""
    if ends == ("periodic",):
        return 2 * np.pi * np.arange(count) / count
    fixed = ends.count("fixed")
    return np.pi * (np.arange(count) + fixed / 2) / (count - 1 + fixed)
