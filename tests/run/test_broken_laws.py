"""A function given at run time may jump, and then its derivative misses the jump."""

import warnings

import numpy as np
import pytest
import sympy as sp

import fdgen

LINE, SLAB = {"x": (0, 1)}, {"x": (0, 1), "t": (0, 1)}
INSULATED = ["u_x(0,t) = 0", "u_x(1,t) = 0", "u(x,0) = 1"]
x, T, c = sp.Symbol("x"), sp.Function("T"), sp.Function("c")


def step(first, *others):
    return np.where(first < 0.505, 1.0, 2.0)


@pytest.mark.parametrize(
    ("problem", "function", "run"),
    [
        (("(c(t) u)_t = u_xx", INSULATED, SLAB), step, {"n": 10, "dt": 0.01}),
        (("(c(x,t) u)_t = u_xx", INSULATED, SLAB), lambda x, t: step(t) + x, {"n": 10, "dt": 0.01}),
        (("u' = c'(x)", ["u(0) = 0"], LINE), step, {}),
        ((sp.diff(c(T(x), x) * T(x).diff(x), x), {T(0): 0, T(1): 1}, LINE), step, {"n": 10}),
    ],
    ids=["capacity", "capacity of two arguments", "source", "law of two arguments"],
)
def test_a_jump_that_a_derivative_misses_is_placed(problem, function, run):
    with pytest.warns(fdgen.AccuracyWarning, match=r"c jumps at \w = 0\.505"):
        fdgen.solve(fdgen.Problem(*problem), params={"c": function}, **run)


def test_a_smooth_function_or_a_jump_in_a_flux_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        slab = fdgen.solve(fdgen.Problem("(c(t) u)_t = u_xx", INSULATED, SLAB), n=10, dt=0.01, params={"c": np.exp})
        wall = fdgen.solve(fdgen.Problem("(c(x) u')' = 0", ["u(0) = 0", "c(1) u'(1) = 2"], LINE), params={"c": step})
    assert slab["u"][5, -1] == pytest.approx(np.exp(-1), rel=1e-4)
    assert wall["u"][-1] == pytest.approx(1.505, rel=1e-5)
