"""Rings of fields that meet only their neighbours. One Fourier mode round the ring has a closed form."""

import numpy as np
import pytest

import fdgen

SIZE = 12
MODE = np.cos(2 * np.pi * np.arange(SIZE) / SIZE)
DECAY = 2 - 2 * np.cos(2 * np.pi / SIZE)
EXCHANGE = [f"y{(k - 1) % SIZE} - 2 y{k} + y{(k + 1) % SIZE}" for k in range(SIZE)]


def each(*patterns):
    return [text.format(y=f"y{k}", s=EXCHANGE[k], a=f"{MODE[k]:.12f}") for k in range(SIZE) for text in patterns]


def round_the_ring(sol, **place):
    return [sol.at(f"y{k}", **place) for k in range(SIZE)]


def test_initial_values():
    sol = fdgen.solve(fdgen.Problem(each("{y}' = {s}"), each("{y}(0) = {a}"), {"t": (0, 1)}))
    assert round_the_ring(sol, t=1) == pytest.approx(MODE * np.exp(-DECAY), abs=1e-5)


@pytest.mark.parametrize("keywords", [{"tol": 1e-6}, {"n": 100}])
def test_boundary_values(keywords):
    problem = fdgen.Problem(each("{y}'' + {s} = 0"), each("{y}(0) = {a}", "{y}'(1) = 0"), {"x": (0, 1)})
    found = round_the_ring(fdgen.solve(problem, **keywords), x=1)
    assert found == pytest.approx(MODE / np.cosh(np.sqrt(DECAY)), abs=1e-5)


def test_marching():
    conditions = each("{y}(0,t) = 0", "{y}_x(1,t) = 0", "{y}(x,0) = {a} sin(pi x/2)")
    problem = fdgen.Problem(each("{y}_t = {y}_xx + {s}"), conditions, {"x": (0, 1), "t": (0, 0.1)})
    found = round_the_ring(fdgen.solve(problem, n=50, dt=0.002), x=1, t=0.1)
    assert found == pytest.approx(MODE * np.exp(-0.1 * (DECAY + np.pi**2 / 4)), abs=1e-4)
