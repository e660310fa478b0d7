"""Finding the jumps and the narrow peaks in a problem's data."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array, Axes, Domain

Terms = Sequence[tuple[Sequence[str], Callable[..., Any]]]  # functions, each after the names of its variables

SWITCH_SAMPLES = 10_001  # between which a sign change is looked for
BISECTIONS = 52  # one for each bit of a double
DIP_ZOOMS = 12  # each brings the samples about a dip ten times closer


def bisect(switch: Callable[[Any], Any], low: Any, high: Any) -> tuple[Any, Any]:
    """Narrow each interval, across which `switch` turns positive or stops being so, until its ends are neighbours."""
    starts_above = switch(low) > 0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_later = (switch(middle) > 0) == starts_above
        low, high = np.where(is_later, middle, low), np.where(is_later, high, middle)
    return low, high


def sign_changes(switch: Callable[[Array], Array], start: float, end: float, count: int = SWITCH_SAMPLES) -> Array:
    """Where a function passes through zero, by bisection between `count` samples."""
    samples = np.linspace(start, end, count)
    samples = np.union1d(samples, dips_of(switch, samples))
    (cells,) = np.nonzero(np.diff(switch(samples) > 0))
    return np.asarray(bisect(switch, samples[cells], samples[cells + 1])[1])


def dips_of(switch: Callable[[Array], Array], samples: Array) -> Array:
    """The bottom of each dip toward zero, since two zeros can hide in one between samples."""
    sizes = np.abs(switch(samples))
    dips = samples[1:-1][(sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:])]
    sign, reach = np.sign(switch(dips))[:, None], samples[1] - samples[0]
    for _ in range(DIP_ZOOMS):
        around = dips[:, None] + np.linspace(-reach, reach, 21)
        dips, reach = around[range(len(dips)), (sign * switch(around)).argmin(axis=1)], reach / 10
    return np.asarray(dips)


def crossing(switch: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Where in each cell `switch` changes sign; the cell's start if it does not.

    This runs at every time step. Within one cell a switch is nearly straight, so six steps of false position do.
    """
    left, right = switch(low), switch(high)
    start, crosses = low, left * right < 0
    for _ in range(6):
        root = low - left * (high - low) / (right - left)
        here = switch(root)
        is_later = here * left > 0
        low, left = np.where(is_later, root, low), np.where(is_later, here, left)
        high, right = np.where(is_later, high, root), np.where(is_later, right, here)
    return np.where(crosses, root, start)


def finely_sampled(terms: Terms, domain: Domain) -> Iterator[tuple[str, Array]]:
    """Each term on a fine grid, with each of its variables in turn as axis 0."""
    for variables, term in terms:
        size = 2 ** min(15, 19 // len(variables)) + 1  # at most 2**15 intervals on a line, and 2**19 cells in all
        samples = term(*np.meshgrid(*(np.linspace(*domain[name], size) for name in variables), indexing="ij"))
        if np.ndim(samples) and np.isfinite(samples).all():
            samples = np.asarray(samples, np.result_type(samples, float))
            for axis, name in enumerate(variables):
                yield name, np.moveaxis(samples, axis, 0).reshape(size, -1)


def resolving_intervals(terms: Terms, domain: Domain) -> dict[str, int]:
    """Along each variable, the fewest intervals whose nodes follow half of the terms' rise and fall."""
    least = dict.fromkeys(domain, 1)
    for name, lines in finely_sampled(terms, domain):
        half = np.abs(np.diff(lines, axis=0)).sum() / 2
        while np.abs(np.diff(lines[:: max(1, len(lines) // least[name])], axis=0)).sum() < half:
            least[name] *= 2
    return least


def resolving_grid(axes: Axes, terms: Terms, domain: Domain) -> Axes:
    """A multiple of the grid that sees the terms. Two grids that both miss a narrow source would agree."""
    least = resolving_intervals(terms, domain)
    sizes = {name: (x.size - 1) * math.ceil(least[name] / (x.size - 1)) + 1 for name, x in axes.items()}
    return {name: np.linspace(x[0], x[-1], sizes[name]) for name, x in axes.items()}
