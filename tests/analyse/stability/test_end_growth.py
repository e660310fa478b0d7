"""High-order rows at a wall are refused just where they would grow."""

import numpy as np
import pytest

import fdgen

BOX = {"x": (0, 1), "t": (0, 2)}
HELD = ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"]
STRING = ("u_tt = u_xx", [*HELD, "u_t(x,0) = 0"])
SOUND = (["u_t + v_x = 0", "v_t + u_x = 0"], [*HELD, "v(x,0) = 0"])
FREE = ("u_tt = u_xx", ["u_x(0,t) = 0", "u_x(1,t) = 0", "u(x,0) = cos(pi x)", "u_t(x,0) = 0"])


@pytest.mark.parametrize(
    ("stated", "order"),
    [
        (SOUND, 4),
        (SOUND, 6),
        (("u_t + c u_x = 0", ["u(1,t) = 0", "u(x,0) = x"]), 6),
    ],
)
def test_growing_rows_are_refused(stated, order):
    with pytest.raises(fdgen.InputError, match="ends of x are unstable"):
        fdgen.derive(fdgen.Problem(*stated, BOX), order=order)


@pytest.mark.parametrize(
    ("stated", "keywords", "shape"),
    [
        (STRING, {"order": 4, "time": "rk4", "n": 80, "dt": 0.002}, np.sin),
        (STRING, {"order": 6, "time": "rk4", "n": 40, "dt": 0.002}, np.sin),
        (FREE, {"order": 8, "time": "rk4", "n": 80, "dt": 0.002}, np.cos),
        (SOUND, {"tol": 1e-4}, np.sin),
    ],
)
def test_what_is_not_refused_stays_accurate(stated, keywords, shape):
    solution = fdgen.solve(fdgen.Problem(*stated, BOX), **keywords)
    exact = np.outer(shape(np.pi * solution["x"]), np.cos(np.pi * solution["t"]))
    assert np.abs(solution["u"] - exact).max() < 3 * keywords.get("tol", 1e-6)


def test_growth_of_the_equation_itself_is_not_blamed_on_the_ends():
    solution = fdgen.solve(fdgen.Problem("u_t = u_xx + 20 u", HELD, BOX), order=6, n=40, time="adaptive")
    assert solution.at("u", x=0.5, t=2) == pytest.approx(np.exp(2 * (20 - np.pi**2)), rel=1e-3)
