"""Poisson's equation with constant coefficients, beside multigrid and beside the bare transform."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import fft, sparse

import fdgen
from benchmarks.harness import Row, agree, duration, generated, race, require, speedup
from benchmarks.multigrid import by_pyamg, quickest
from benchmarks.problems import SQUARE, zero_edges

N = 1024
EQUATION = "u_xx + u_yy = x exp(y)"
EDGES = {"fixed": zero_edges("xy"), "derivative": ["u_x(0,y) = 0", "u_x(1,y) = 0", "u(x,0) = 0", "u(x,1) = 0"]}


def source(insulated: bool) -> np.ndarray:
    """At the unknowns, times -Δx²."""
    x = np.linspace(0, 1, N + 1)
    return np.outer(-(x if insulated else x[1:-1]) / N**2, np.exp(x[1:-1]))


def whole(unknowns: np.ndarray) -> np.ndarray:
    return np.pad(unknowns, [((N + 1 - size) // 2,) * 2 for size in unknowns.shape])


@fft.set_workers(-1)  # every core, as fdgen has
def by_transform(insulated: bool) -> np.ndarray:
    forward, back = (fft.dct, fft.idct) if insulated else (fft.dst, fft.idst)
    roots = 4 * np.sin(np.pi * np.arange(N + 1) / (2 * N)) ** 2
    modes = forward(fft.dst(source(insulated), 1, overwrite_x=True), 1, axis=0, overwrite_x=True)
    modes /= (roots if insulated else roots[1:-1])[:, None] + roots[1:-1]
    return whole(fft.idst(back(modes, 1, axis=0, overwrite_x=True), 1, overwrite_x=True))


def by_multigrid(insulated: bool, hierarchy: str) -> np.ndarray:
    right = source(insulated)
    across, along = (sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size), "lil") for size in right.shape)
    weights = np.ones(len(right))
    if insulated:  # halving the edge rows keeps the matrix symmetric
        across[0, 0] = across[-1, -1] = 1
        weights[[0, -1]] = 0.5
    matrix = sparse.kron(across, sparse.eye(N - 1), "csr") + sparse.kron(sparse.diags(weights), along, "csr")
    return whole(by_pyamg(matrix, weights[:, None] * right, hierarchy))


def rows() -> Iterator[Row]:
    for kind, conditions in EDGES.items():
        module, insulated = generated(fdgen.Problem(EQUATION, conditions, SQUARE)), kind == "derivative"
        work = f"Poisson, {N}², {kind} edges"
        ours, bare = race(lambda module=module: module.solve(n=N)["u"], partial(by_transform, insulated), repeats=9)
        agree(ours.value, bare.value, 1e-9)
        times = duration(ours.seconds), duration(bare.seconds)
        yield Row(work, "a bare transform (fdgen's time over its)", *times, ours.seconds / bare.seconds, 1.5, True)
        require("pyamg")
        name, theirs = quickest(partial(by_multigrid, insulated))
        agree(ours.value, theirs.value, 1e-7)
        yield speedup(work, name, ours.seconds, theirs.seconds, 30)
