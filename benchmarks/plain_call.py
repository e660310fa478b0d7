"""Time-dependent problems with no options, beside a few lines of SciPy.

Each script is handed a grid and a tolerance that bring it within 1e-4, and estimates no error. fdgen's time is a whole
run of the module that `fdgen.solve` would choose, which finds its own grid. Both keep 101 levels.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, sparse

import fdgen
from benchmarks.harness import Row, agree, generated, race, speedup

LEVELS = 101
BURGERS = fdgen.Problem(
    "u_t + u u_x = 0.003 u_xx",
    ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(2 pi x) + sin(pi x)/2"],
    {"x": (0, 1), "t": (0, 1)},
)
BRUSSELATOR = fdgen.Problem(
    ["u_t = 1 + u^2 v - 4 u + u_xx/50", "v_t = 3 u - u^2 v + v_xx/50"],
    ["u(0,t) = 1", "u(1,t) = 1", "v(0,t) = 3", "v(1,t) = 3", "u(x,0) = 1 + sin(2 pi x)", "v(x,0) = 3"],
    {"x": (0, 1), "t": (0, 10)},
)
ALLEN_CAHN = fdgen.Problem(
    "u_t = 0.002 (u_xx + u_yy) + u - u^3",
    ["u(0,y,t) = u(1,y,t)", "u(x,0,t) = u(x,1,t)", "u(x,y,0) = 0.5 sin(2 pi x) sin(2 pi y) + 0.2 cos(4 pi x)"],
    {"x": (0, 1), "y": (0, 1), "t": (0, 5)},
)
PLATE = fdgen.Problem(
    "u_t = 0.835 (u_xx + u_yy)",
    ["u(0,y,t) = 75", "u(40,y,t) = 50", "u(x,0,t) = 0", "u(x,40,t) = 100", "u(x,y,0) = 0"],
    {"x": (0, 40), "y": (0, 40), "t": (0, 300)},
)


def burgers(n: int = 1024, tol: float = 1e-6) -> np.ndarray:
    """The solution is odd about both ends, which gives the ghost nodes."""
    x, padded = np.linspace(0, 1, n + 1), np.zeros(n + 3)
    slope, bend = np.array([1, -8, 0, 8, -1]) * n / 12, np.array([-1, 16, -30, 16, -1]) * 0.003 * n**2 / 12

    def rate(u: np.ndarray, _: float) -> Any:
        padded[2:-2], padded[0], padded[-1] = u, -u[0], -u[-1]
        return np.correlate(padded, bend) - u * np.correlate(padded, slope)

    start = (np.sin(2 * np.pi * x) + np.sin(np.pi * x) / 2)[1:-1]
    levels = integrate.odeint(rate, start, np.linspace(0, 1, LEVELS), ml=2, mu=2, rtol=tol, atol=tol)
    return np.pad(levels.T, ((1, 1), (0, 0)))


def brusselator(n: int = 256, tol: float = 1e-6) -> np.ndarray:
    x, padded = np.linspace(0, 1, n + 1), np.tile([1.0, 3.0], n + 1)

    def rate(y: np.ndarray, _: float) -> Any:
        padded[2:-2], u, v = y, y[::2], y[1::2]
        found, reaction = n**2 / 50 * (padded[:-4] - 2 * y + padded[4:]), u * u * v
        found[::2] += 1 + reaction - 4 * u
        found[1::2] += 3 * u - reaction
        return found

    start = np.column_stack([1 + np.sin(2 * np.pi * x), np.full(n + 1, 3)])[1:-1].ravel()
    levels = integrate.odeint(rate, start, np.linspace(0, 10, LEVELS), ml=2, mu=2, rtol=tol, atol=tol)
    return np.pad(levels[:, ::2].T, ((1, 1), (0, 0)), constant_values=1)


def allen_cahn(n: int = 128, tol: float = 1e-5) -> np.ndarray:
    x, y = np.meshgrid(*[np.arange(n) / n] * 2, indexing="ij")

    def rate(_: float, flat: np.ndarray) -> Any:
        u = flat.reshape(n, n)
        p = np.pad(u, 2, "wrap")
        near = p[1:-3, 2:-2] + p[3:-1, 2:-2] + p[2:-2, 1:-3] + p[2:-2, 3:-1]
        far = p[:-4, 2:-2] + p[4:, 2:-2] + p[2:-2, :-4] + p[2:-2, 4:]
        return (0.002 * n**2 / 12 * (16 * near - far - 60 * u) + u - u * u * u).ravel()

    start = 0.5 * np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y) + 0.2 * np.cos(4 * np.pi * x)
    run = integrate.solve_ivp(rate, (0, 5), start.ravel(), "RK23", np.linspace(0, 5, LEVELS), rtol=tol, atol=tol)
    return np.pad(run.y.reshape(n, n, -1), ((0, 1), (0, 1), (0, 0)), "wrap")


def plate(n: int = 128, tol: float = 1e-5) -> np.ndarray:
    weight = 0.835 * (n / 40) ** 2
    line = sparse.diags([weight, -2 * weight, weight], [-1, 0, 1], (n - 1, n - 1))
    matrix, edges = sparse.kronsum(line, line, "csc"), np.zeros((n - 1, n - 1))
    edges[0] += 75 * weight
    edges[-1] += 50 * weight
    edges[:, -1] += 100 * weight
    source, times = edges.ravel(), np.linspace(0, 300, LEVELS)
    run = integrate.solve_ivp(
        lambda _, u: matrix @ u + source, (0, 300), 0 * source, "BDF", times, jac=matrix, rtol=tol, atol=100 * tol
    )
    return np.pad(run.y.reshape(n - 1, n - 1, -1), ((1, 1), (1, 1), (0, 0)))


# The work, its problem, the script and what that is, and the target for each back end.
RACES: list[tuple[str, fdgen.Problem, Callable[[], np.ndarray], str, dict[str, float]]] = [
    ("Burgers, ν = 0.003", BURGERS, burgers, "`odeint`, banded, order 4, n = 1024", {"numpy": 0.3, "numba": 1}),
    ("Brusselator on a line", BRUSSELATOR, brusselator, "`odeint`, banded, n = 256", {"numpy": 0.3, "numba": 1}),
    ("Allen–Cahn, periodic square", ALLEN_CAHN, allen_cahn, "`solve_ivp` RK23, order 4, 128²", {"numpy": 2}),
    ("a 40 × 40 plate, to t = 300", PLATE, plate, "`solve_ivp` BDF, sparse Jacobian, 128²", {"numpy": 5}),
]


def inner_nodes(u: np.ndarray) -> np.ndarray:
    """The last level at each eighth of every axis, without the edges."""
    eighths = tuple(slice(size // 8, -1, size // 8) for size in u.shape[:-1])
    return u[..., -1][eighths]


def quietly(module: Any) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # the plate's corners clash, and fdgen says so
        return np.asarray(module.solve()["u"])


def rows() -> Iterator[Row]:
    for work, problem, script, beside, targets in RACES:
        for backend, target in targets.items():
            module = generated(problem, time="adaptive", order=4, backend=backend)
            repeats = 2 if script is plate else 5
            ours, theirs = race(partial(quietly, module), script, repeats=repeats)
            agree(inner_nodes(ours.value), inner_nodes(theirs.value), 4e-4)
            yield speedup(f"{work}, with no options, {backend}", beside, ours.seconds, theirs.seconds, target)
