"""Equal slopes at the two ends are equal fluxes only if the coefficients are equal too."""

import math

import numpy as np
import pytest

import fdgen

LINKED = ["u(0) = u(1)", "u'(0) = u'(1)"]
RUNS = [{"tol": 1e-7}, {"n": 400}, {"n": 40, "order": 4}, {"method": "shooting", "n": 50}]


def exact(x):
    return x + 2 * np.exp(x) / (3 * (1 - np.e)) + np.exp(-2 * x) / (3 * (1 - np.exp(-2)))


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize(
    ("k", "defaults", "params"), [("exp(x)", {}, {}), ("exp(a x)", {"a": 0}, {"a": 1}), ("k(x)", {}, {"k": np.exp})]
)
def test_equal_slopes_are_not_equal_fluxes(run, k, defaults, params):
    problem = fdgen.Problem(f"({k} u')' = exp(x) (2 u - 2 x + 1)", LINKED, {"x": (0, 1)}, parameters=defaults)
    solution = fdgen.solve(problem, params=params, **run)
    assert solution["u"] == pytest.approx(exact(solution["x"]), abs=2e-5)


def test_equal_values_alone_make_the_fluxes_equal():
    problem = fdgen.Problem("(exp(x) u')' = u - x", LINKED[:1], {"x": (0, 1)})
    stated = fdgen.Problem("(exp(x) u')' = u - x", [LINKED[0], "u'(0) = exp(1) u'(1)"], {"x": (0, 1)})
    ring, links = (fdgen.solve(each, tol=1e-9).at("u", x=0.3) for each in (problem, stated))
    assert ring == pytest.approx(links, abs=1e-8)


def ring(k, slopes=True, end=1, **keywords):
    conditions = [f"u(0,t) = u({end},t)", "u(x,0) = 1", *([f"u_x(0,t) = u_x({end},t)"] if slopes else [])]
    return fdgen.Problem(f"u_t = ({k} u_x)_x - u", conditions, {"x": (0, end), "t": (0, 1)}, **keywords)


def test_a_pde_refuses_equal_slopes_across_a_jump_and_its_advice_works():
    with pytest.raises(fdgen.InputError, match="Leave out"):
        fdgen.solve(ring("(1 + x)"), n=8, dt=0.01)
    with pytest.raises(fdgen.InputError, match="Leave out"):
        fdgen.solve(ring("k(x)"), n=8, dt=0.01, params={"k": np.exp})
    assert fdgen.solve(ring("(1 + x)", slopes=False), n=8, dt=0.01)["u"][:, -1] == pytest.approx(1 / np.e, abs=1e-4)


@pytest.mark.parametrize(
    ("k", "params"),
    [("(2 + sin(x))", {}), ("(1 + a sin(x)^2 + u)", {"a": 3}), ("k(x)", {"k": lambda x: 2 + np.sin(x)})],
)
def test_a_periodic_coefficient_keeps_the_axis_periodic(k, params):
    solution = fdgen.solve(ring(k, end=2 * math.pi), n=8, dt=0.01, params=params)
    assert solution["u"][:, -1] == pytest.approx(1 / np.e, abs=1e-4)
