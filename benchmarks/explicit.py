"""Explicit heat steps on grids far larger than the cache, with NumPy alone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, agree, generated, race, speedup
from benchmarks.problems import PLATE, first_mode, march

R, STEPS = 0.2, 50


def by_hand(n: int) -> np.ndarray:
    u = np.outer(first_mode(n), first_mode(n))
    new = u.copy()
    for _ in range(STEPS):
        new[1:-1, 1:-1] = (1 - 4 * R) * u[1:-1, 1:-1] + R * (u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:])
        u, new = new, u
    return u


def rows() -> Iterator[Row]:
    module = generated(PLATE, time="ftcs")
    for n in (2048, 4096):
        ours, theirs = race(partial(march, module, n, R / n**2, STEPS), partial(by_hand, n), repeats=2)
        agree(ours.value, theirs.value, 1e-12)
        yield speedup(f"explicit heat, {n}² × {STEPS} steps, numpy", "NumPy slicing", ours.seconds, theirs.seconds, 3)
