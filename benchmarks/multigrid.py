"""Poisson's equation with a conductivity that varies along every axis. Both sides' times include assembly."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import fdgen
from benchmarks.harness import Row, Timed, agree, generated, race, require, speedup
from benchmarks.problems import zero_edges

BLOCKS = [(4, 4, 6), (10, 12, 10), (12, 5, 4)]  # their centres, in sixteenths; each is a quarter wide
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


class Conductivity(NamedTuple):
    """As fdgen is told it and as a script samples it, with the least gain over PyAMG for each back end."""

    text: Callable[[str], str]
    sampled: Callable[[Sequence[np.ndarray]], Any]
    targets: dict[str, float | None]
    agreement: float


def blocks_text(axes: str) -> str:
    sides = ((f"Heaviside(1/8 - |{x} - {c}/16|)" for x, c in zip(axes, centre, strict=False)) for centre in BLOCKS)
    return f"1 + 999 ({' + '.join(map(' '.join, sides))})"


def blocks_sampled(places: Sequence[np.ndarray]) -> Any:
    """A link that runs along a block's face has half its width inside."""
    sides = (
        (np.heaviside(np.round(1 / 8 - abs(x - c / 16), 12), 0.5) for x, c in zip(places, centre, strict=False))
        for centre in BLOCKS
    )
    return 1 + 999 * sum(map(math.prod, sides))


CONDUCTIVITIES = {
    "a smooth k": Conductivity(
        lambda axes: f"1 + 9 {' '.join(axes)}", lambda x: 1 + 9 * math.prod(x), {"numpy": 2.5, "numba": 5}, 1e-7
    ),
    "blocks of 1000 k": Conductivity(blocks_text, blocks_sampled, {"numpy": 0.8, "numba": 2}, 1e-7),
    # The script samples k at one point of each link, where fdgen takes its mean, so they part by the grid's error.
    "a round inclusion of 1000 k": Conductivity(
        lambda axes: f"1 + 999 Heaviside(0.04 - {' - '.join(f'({x} - 0.4)^2' for x in axes)})",
        lambda places: 1 + 999.0 * (sum((x - 0.4) ** 2 for x in places) < 0.04),
        {"numpy": 0.8, "numba": 2},
        5e-2,
    ),
}


def by_hand(conductivity: Conductivity, n: int, dimensions: int, hierarchy: str) -> np.ndarray:
    nodes, faces = np.arange(1, n) / n, (np.arange(n) + 0.5) / n
    diagonal, bands = np.zeros((n - 1,) * dimensions), {}
    for axis in range(dimensions):
        k = conductivity.sampled(np.ix_(*(faces if other == axis else nodes for other in range(dimensions))))
        before, after = np.delete(k, -1, axis), np.delete(k, 0, axis)
        diagonal += before + after
        after.swapaxes(0, axis)[-1] = 0
        stride = (n - 1) ** (dimensions - 1 - axis)
        bands[stride] = bands[-stride] = -after.ravel()[:-stride]
    matrix = sparse.diags([diagonal.ravel(), *bands.values()], [0, *bands], format="csr")
    return np.pad(by_pyamg(matrix, np.full(diagonal.shape, 1 / n**2), hierarchy), 1)


def problem(conductivity: Conductivity, axes: str) -> fdgen.Problem:
    fluxes = " + ".join(f"(({conductivity.text(axes)}) u_{axis})_{axis}" for axis in axes)
    return fdgen.Problem(f"{fluxes} = -1", zero_edges(axes), dict.fromkeys(axes, (0, 1)))


def rows(kind: str = "a smooth k") -> Iterator[Row]:
    require("pyamg")
    conductivity = CONDUCTIVITIES[kind]
    for axes, n, size in (("xy", 1024, "1024²"), ("xyz", 96, "96³")):
        name, theirs = quickest(partial(by_hand, conductivity, n, len(axes)))
        for backend, target in conductivity.targets.items():
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # a curved interface lowers the order
                (ours,) = race(partial(generated(problem(conductivity, axes), backend=backend).solve, n=n))
            agree(ours.value["u"], theirs.value, conductivity.agreement)
            yield speedup(f"Poisson with {kind}, {size}, {backend}", name, ours.seconds, theirs.seconds, target)
