"""The limit of an equation at a singular end, as a row on a uniform grid and as the first slope of a shot."""

import numpy as np
import pytest

import fdgen

RADIUS = {"r": (0, 1)}
CENTRED = ["u'(0) = 0", "u(1) = 0"]

# name -> (equation, parameters, run-time parameters, u(0))
CENTRES = {
    "logarithm": ("u'' = r log(r)", {}, {}, 5 / 36),
    "heated core": ("(r u')'/r = -Piecewise((1, r < 0.5), (0, True))", {}, {}, 1 / 16 + np.log(2) / 8),
    "shape factor": ("(r^m u')' = -r^m", {"m": 2}, {"m": 1}, 1 / 4),
    "source given late": ("u'' + u'/r = -q(r)", {}, {"q": lambda r: 1 + r}, 1 / 4 + 1 / 9),
    "conductivity": ("((1 + u) r u')'/r = -6", {}, {}, 1),
}


@pytest.mark.parametrize("name", CENTRES)
@pytest.mark.parametrize("method", ["finite-difference", "shooting"])
def test_the_value_at_the_centre(name, method):
    equation, parameters, params, want = CENTRES[name]
    problem = fdgen.Problem(equation, CENTRED, RADIUS, parameters=parameters)
    assert fdgen.solve(problem, method=method, n=100, params=params)["u"][0] == pytest.approx(want, rel=1e-3)


def test_an_end_that_is_a_parameter_is_singular_only_at_the_axis():
    tube = fdgen.Problem("(r u')'/r = -4", ["u'(a) = 0", "u(1) = 0"], {"r": ("a", 1)}, parameters={"a": 0})
    scheme = fdgen.derive(tube)
    assert scheme.solve(n=4)["u"][0] == pytest.approx(1)
    assert scheme.solve(n=50, params={"a": 0.5})["u"][0] == pytest.approx(0.75 + np.log(0.5) / 2, rel=1e-3)


def test_a_shot_leaves_a_pole_of_the_third_order_by_the_right_slope():
    conditions = [*CENTRED, "u'''(0) = 0", "u'(1) = 0"]
    plate = fdgen.Problem("u'''' + 2 u'''/r - u''/r^2 + u'/r^3 = 64", conditions, RADIUS)  # u = (1 - r^2)^2
    assert "u3' = 24\n" in str(fdgen.derive(plate, method="shooting").explain())
