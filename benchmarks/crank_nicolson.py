"""Many small implicit steps, where the overhead of each step is what counts."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from benchmarks.harness import Row, agree, generated, race, speedup
from benchmarks.problems import BAR, first_mode, march

N, DT, STEPS = 999, 1e-5, 10_000


def by_hand() -> np.ndarray:
    """The matrix is symmetric and positive, so `dpttrs` serves: twice as quick as `dgttrs`, and more than `splu`."""
    r, u = DT * N**2, first_mode(N)
    diagonal, beside, _ = lapack.dpttrf(np.full(N - 1, 1 + r), np.full(N - 2, -r / 2))
    for _ in range(STEPS):
        right = (1 - r) * u[1:-1] + r / 2 * (u[:-2] + u[2:])
        u[1:-1] = lapack.dpttrs(diagonal, beside, right, overwrite_b=True)[0]
    return u


def rows() -> Iterator[Row]:
    for backend, target in (("numpy", 1), ("numba", 3)):
        module = generated(BAR, time="crank-nicolson", backend=backend)
        ours, theirs = race(lambda module=module: march(module, N, DT, STEPS), by_hand, repeats=7)
        agree(ours.value, theirs.value, 1e-9)
        work = f"Crank–Nicolson, 1,000 nodes × 10,000 steps, {backend}"
        yield speedup(work, "`dpttrf` once, then `dpttrs`", ours.seconds, theirs.seconds, target)
