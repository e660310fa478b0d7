"""Poisson's equation with a conductivity that varies along every axis. Both sides' times include assembly."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

import fdgen
from benchmarks.harness import Row, agree, generated, race, require, speedup
from benchmarks.problems import zero_edges

HIERARCHIES = {"Ruge–Stüben": "ruge_stuben_solver", "smoothed aggregation": "smoothed_aggregation_solver"}


def by_hand(n: int, dimensions: int, hierarchy: str) -> np.ndarray:
    import pyamg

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
    found = getattr(pyamg, hierarchy)(matrix).solve(np.full(diagonal.size, 1 / n**2), tol=1e-10, accel="cg")
    return np.pad(found.reshape(diagonal.shape), 1)


def problem(axes: str) -> fdgen.Problem:
    fluxes = " + ".join(f"((1 + 9 {' '.join(axes)}) u_{axis})_{axis}" for axis in axes)
    return fdgen.Problem(f"{fluxes} = -1", zero_edges(axes), dict.fromkeys(axes, (0, 1)))


def rows() -> Iterator[Row]:
    require("pyamg")
    for axes, n, size in (("xy", 1024, "1024²"), ("xyz", 96, "96³")):
        module = generated(problem(axes))
        peers = [partial(by_hand, n, len(axes), hierarchy) for hierarchy in HIERARCHIES.values()]
        ours, *others = race(partial(module.solve, n=n), *peers, repeats=2)
        name, theirs = min(zip(HIERARCHIES, others, strict=True), key=lambda pair: pair[1].seconds)
        agree(ours.value["u"], theirs.value, 1e-7)
        work = f"Poisson, variable coefficient, {size}"
        yield speedup(work, f"PyAMG, {name} with CG", ours.seconds, theirs.seconds, 0.8)
