"""Peaceman–Rachford steps, beside a script that solves all the lines of a half step in one call."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_banded

from benchmarks.harness import Row, agree, generated, race, speedup
from benchmarks.problems import PLATE, first_mode, march

N, DT, STEPS = 1024, 1e-4, 50


def by_hand() -> np.ndarray:
    r, u = DT * N**2 / 2, np.outer(first_mode(N), first_mode(N))
    bands = np.repeat([[-r], [1 + 2 * r], [-r]], N - 1, axis=1)
    for _ in range(STEPS):
        right = (1 - 2 * r) * u[1:-1, 1:-1] + r * (u[:-2, 1:-1] + u[2:, 1:-1])
        u[1:-1, 1:-1] = solve_banded((1, 1), bands, right.T, overwrite_b=True, check_finite=False).T
        right = (1 - 2 * r) * u[1:-1, 1:-1] + r * (u[1:-1, :-2] + u[1:-1, 2:])
        u[1:-1, 1:-1] = solve_banded((1, 1), bands, right, overwrite_b=True, check_finite=False)
    return u


def rows() -> Iterator[Row]:
    for backend, target in (("numpy", 2), ("numba", 6)):
        module = generated(PLATE, time="adi", backend=backend)
        ours, theirs = race(lambda module=module: march(module, N, DT, STEPS), by_hand)
        agree(ours.value, theirs.value, 1e-9)
        work = f"ADI, {N}² × {STEPS} steps, {backend}"
        yield speedup(work, "`solve_banded`", ours.seconds, theirs.seconds, target)
