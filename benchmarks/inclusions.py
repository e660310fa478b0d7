"""Poisson's equation with inclusions that conduct a thousand times better than what surrounds them."""

from collections.abc import Iterator

from benchmarks import multigrid
from benchmarks.harness import Row


def rows() -> Iterator[Row]:
    yield from multigrid.rows("blocks of 1000 k")
    yield from multigrid.rows("a round inclusion of 1000 k")
