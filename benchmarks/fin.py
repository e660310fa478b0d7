"""The linear fin on a million nodes, where one plain solve loses five digits to rounding."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from benchmarks.harness import Row, agree, generated, race, speedup
from benchmarks.problems import FIN

N = 1_000_000


def by_hand() -> np.ndarray:
    dx = 1 / N
    lower, diagonal, upper, right = np.ones(N - 1), np.full(N, -2 - dx**2), np.ones(N - 1), np.zeros(N)
    lower[-1], diagonal[-1], right[0] = 2, -2 - 2 * dx - dx**2, -10
    return np.append(10, lapack.dgtsv(lower, diagonal, upper, right, True, True, True, True)[3])


def rows() -> Iterator[Row]:
    module = generated(FIN)
    ours, theirs = race(lambda: module.solve(n=N)["Y"], by_hand, repeats=7)
    exact = 10 * np.exp(-np.linspace(0, 1, N + 1))
    agree(ours.value, exact, 1e-10)
    agree(theirs.value, exact, 1e-3)
    errors = [np.abs(run.value - exact).max() for run in (ours, theirs)]
    work, beside = f"linear fin, 1e6 nodes, error {errors[0]:.0e}", f"one `dgtsv`, error {errors[1]:.0e}"
    yield speedup(work, beside, ours.seconds, theirs.seconds, 1 / 3)
