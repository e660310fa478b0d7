"""The measure of error: a difference in each field, beside that field's own size."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fdgen.runtime.aliases import Array
from fdgen.runtime.results import Result

TINY = 1e-300  # keeps a divisor from being zero
ROUNDING = 1e-13  # a relative size that rounding alone can explain, after the many operations of a solve
SLAB_VALUES = 30_000


def error_scales(sizes: Iterable[Any]) -> Array:
    """What each field's error is divided by: its own size, or the largest if it is zero but for rounding."""
    own = np.array(list(sizes), float)
    largest = max(own.max(), TINY)
    return np.where(own > ROUNDING * largest, own, largest)


def largest_magnitude(values: Array, least: float = 0) -> Any:
    """A history may be large, so real values are not copied."""
    if np.iscomplexobj(values):
        return np.abs(values).max(initial=least)
    return np.maximum(np.max(values, initial=least), -np.min(values, initial=0))


def largest_difference(values: Array, degree: int, axis: int) -> Array:
    """Of a degree, along an axis. It goes by slabs that stay in the cache, across the slowest of the other axes."""
    others = [each for each in range(values.ndim) if each != axis]
    across = max(others, key=lambda each: values.strides[each], default=None)
    slabs = [values] if across is None else np.array_split(values, 1 + values.size // SLAB_VALUES, across)
    return np.asarray(np.max([largest_magnitude(np.diff(slab, degree, axis)) for slab in slabs]))


def sizes_of(result: Result) -> list[float]:
    return [largest_magnitude(result[name], result.negligible) for name in result.fields]


def shared_nodes(fine: Result, coarse: Result) -> tuple[slice, ...]:
    """The index, in the fine result, of the coarse one's nodes. Each step is the same, or was halved."""
    return tuple(np.s_[:] if fine[name].size == coarse[name].size else np.s_[::2] for name in fine.variables)


def relative_errors(differences: Iterable[Array], sizes: Iterable[Any]) -> list[Array]:
    """The magnitude of each field's difference at each node, relative to that field."""
    return [np.abs(difference) / scale for difference, scale in zip(differences, error_scales(sizes), strict=True)]


def largest_error(differences: Iterable[Array], sizes: Iterable[Any]) -> float:
    """The largest of the `relative_errors`, without an array for each."""
    largest = np.array([largest_magnitude(each) for each in differences])
    return float((largest / error_scales(sizes)).max())
