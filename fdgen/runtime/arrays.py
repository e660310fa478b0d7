"""Evaluating rows on a large grid in few passes through memory."""

import math
from collections.abc import Iterator

import numpy as np

from fdgen.runtime.aliases import Array

BLOCK = 131_072  # nodes that, with their neighbours and a buffer, stay in the cache


def blocks(nodes: Array) -> Iterator[tuple[int, int, Array]]:
    """Ranges along the first axis, each with a buffer, so that all operators share one pass through memory."""
    height = max(1, min(len(nodes), BLOCK // max(1, math.prod(nodes.shape[1:]))))
    part = np.empty((height, *nodes.shape[1:]), nodes.dtype)
    usual = np.setbufsize(256)  # NumPy copies any lines that are shorter than its own buffer
    try:
        for first in range(0, len(nodes), height):
            count = min(height, len(nodes) - first)
            yield first, first + count, part[:count]
    finally:
        np.setbufsize(usual)


def slide(lines: Array, weights: Array) -> Array:
    """Each node's weighted sum along the last axis, in one pass. Those that overhang a line's end mean nothing."""
    return np.correlate(lines.ravel(), weights, "same")[: lines.size].reshape(lines.shape)
