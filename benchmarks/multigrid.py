"""Poisson's equation with a conductivity that varies along every axis. Both sides' times include assembly."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import sparse

import fdgen
from benchmarks.harness import Row, Timed, agree, generated, race, require, speedup
from benchmarks.problems import zero_edges

SWEEPS = {
    "presmoother": ("gauss_seidel", {"sweep": "forward"}),
    "postsmoother": ("gauss_seidel", {"sweep": "backward"}),
}
HIERARCHIES = {
    "Ruge–Stüben": ("ruge_stuben_solver", {}),
    "tuned Ruge–Stüben": ("ruge_stuben_solver", {"interpolation": "direct", **SWEEPS}),
    "smoothed aggregation": ("smoothed_aggregation_solver", {}),
}


def by_pyamg(matrix: Any, right: np.ndarray, hierarchy: str) -> np.ndarray:
    import pyamg

    name, options = HIERARCHIES[hierarchy]
    return getattr(pyamg, name)(matrix, **options).solve(right.ravel(), tol=1e-10, accel="cg").reshape(right.shape)


def quickest(peer: Callable[[str], np.ndarray]) -> tuple[str, Timed]:
    """Each hierarchy has one try, and the best a second."""
    tries = dict(zip(HIERARCHIES, race(*(partial(peer, name) for name in HIERARCHIES), repeats=1), strict=True))
    name = min(tries, key=lambda name: tries[name].seconds)
    return f"PyAMG, {name} with CG", min(tries[name], *race(partial(peer, name), repeats=1), key=attrgetter("seconds"))


def by_hand(n: int, dimensions: int, hierarchy: str) -> np.ndarray:
    nodes, faces = np.arange(1, n) / n, (np.arange(n) + 0.5) / n
    diagonal, bands = np.zeros((n - 1,) * dimensions), {}
    for axis in range(dimensions):
        k = 1 + 9 * math.prod(np.ix_(*(faces if other == axis else nodes for other in range(dimensions))))
        before, after = np.delete(k, -1, axis), np.delete(k, 0, axis)
        diagonal += before + after
        after.swapaxes(0, axis)[-1] = 0
        stride = (n - 1) ** (dimensions - 1 - axis)
        bands[stride] = bands[-stride] = -after.ravel()[:-stride]
    matrix = sparse.diags([diagonal.ravel(), *bands.values()], [0, *bands], format="csr")
    return np.pad(by_pyamg(matrix, np.full(diagonal.shape, 1 / n**2), hierarchy), 1)


def problem(axes: str) -> fdgen.Problem:
    fluxes = " + ".join(f"((1 + 9 {' '.join(axes)}) u_{axis})_{axis}" for axis in axes)
    return fdgen.Problem(f"{fluxes} = -1", zero_edges(axes), dict.fromkeys(axes, (0, 1)))


def rows() -> Iterator[Row]:
    require("pyamg")
    for axes, n, size in (("xy", 1024, "1024²"), ("xyz", 96, "96³")):
        (ours,) = race(partial(generated(problem(axes)).solve, n=n), repeats=2)
        name, theirs = quickest(partial(by_hand, n, len(axes)))
        agree(ours.value["u"], theirs.value, 1e-7)
        yield speedup(f"Poisson, variable coefficient, {size}", name, ours.seconds, theirs.seconds, 0.8)
