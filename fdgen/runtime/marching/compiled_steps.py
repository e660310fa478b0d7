"""Taking many steps in one compiled call."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.compiled import THREADS, compiled, in_threads, together
from fdgen.runtime.marching.steps import Advance, StepSetup

BATCH_NODES = 2**20  # updated in one call: enough to hide its cost, and few enough to hold the data of every step
TILE_NODES = 16_384  # that stay in the cache while a batch of steps passes over them
PLANE_NODES = 8192  # that a tile takes of each plane of a box, so that the planes of one stencil stay in the cache
TILE_LINES = 8  # that it takes of each at least, so that few are read only as neighbours
TILE_DEPTH = 32  # steps, beyond which a tile no longer stays in the cache
UPDATES_PER_THREAD = 500_000  # fewer do not repay waking a thread


def batched_steps(
    take_steps: Callable[[tuple[Array, ...], int, tuple[Any, ...]], None],
    data_at: Callable[[Array], tuple[Any, ...]],
    setup: StepSetup,
    least_batch: int = 1,
) -> Advance:
    """`data_at` gives the coefficients and sources of a batch of steps, from their times."""
    batch = max(1, least_batch, BATCH_NODES // setup.level.size)

    def advance(levels: list[Array], first: int, last: int) -> list[Array]:
        for number in range(first, last, batch):
            count = min(batch, last - number)
            take_steps(tuple(levels), count, data_at(setup.start + setup.dt * np.arange(number, number + count)))
            turn = -count % len(levels)
            levels = levels[turn:] + levels[:turn]
        return levels

    return advance


def tile_depth(size: int, reach: int) -> int:
    """How many steps leave most of each thread's strip outside the wedges."""
    return int(min(TILE_DEPTH, size // (8 * reach * THREADS)))


def in_tiles(
    tile: Callable[..., None], size: int, reach: int, levels: tuple[Array, ...], count: int, data: tuple[Any, ...]
) -> None:
    """Each thread takes all the steps on a strip that narrows as it goes; then the wedges between them are filled.

    The first space axis has `size` entries, and a step reads as far as `reach` along it.
    """
    width = max(1, TILE_NODES * size // levels[0].size)
    parts = max(1, min(THREADS, size // (2 * count * reach), count * levels[0].size // UPDATES_PER_THREAD))
    seams = [size * k // parts for k in range(parts + 1)]
    strips = [
        (low, high, reach if low > 0 else 0, -reach if high < size else 0) for low, high in itertools.pairwise(seams)
    ]
    together(tile, strips, width, levels, count, data)
    if parts > 1:
        together(tile, [(seam, seam, -reach, reach) for seam in seams[1:-1]], width, levels, count, data)


def add_slope_in_threads(total: Array, trial: Array, level: Array, slope: Array, weight: float, ahead: float) -> None:
    """Add a Runge-Kutta slope to the new level, and set out the level at which the next is taken."""
    arrays = (array.reshape(-1) for array in (total, trial, level, slope))
    in_threads(add_slope_kernel, level.size, *arrays, weight, ahead)


@compiled
def add_slope_kernel(
    first: int, last: int, total: Array, trial: Array, level: Array, slope: Array, weight: float, ahead: float
) -> None:
    total, trial, level, slope = total[first:last], trial[first:last], level[first:last], slope[first:last]
    for i in range(len(total)):
        total[i] += weight * slope[i]
        trial[i] = level[i] + ahead * slope[i]
