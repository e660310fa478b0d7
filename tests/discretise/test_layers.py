"""Jumps that meet: the means over a cell keep second order wherever the jump falls."""

from contextlib import nullcontext

import numpy as np
import pytest

import fdgen

LAYERS = {"k": "Piecewise((1, x < 1/3), (10, True))", "g": "2 + 3 Heaviside(x - 1/3)"}
ENDS = ["u(0) = 1", "u(1) = 0"]


def layered(equations, conditions=ENDS):
    parameters = {name: value for name, value in LAYERS.items() if name in str(equations)}
    return fdgen.Problem(equations, conditions, {"x": (0, 1)}, parameters=parameters)


@pytest.mark.parametrize(
    ("equation", "at_the_jump"),
    [("(k u' + g)' = 0", 1 / 3), ("(k u' + u')' = 0", 4 / 15), ("(k u' + g u')' = 0", 2 / 7)],
)
def test_a_flux_of_several_terms_is_exact_across_a_jump(equation, at_the_jump):
    solution = fdgen.solve(layered(equation), n=4)
    assert solution["u"] == pytest.approx(np.interp(solution["x"], [0, 1 / 3, 1], [1, at_the_jump, 0]))


@pytest.mark.parametrize(
    ("equation", "divided_through"),
    [("k u'' = 1", "u'' = 1/k"), ("k u'' = g u", "u'' = g u/k"), ("(k u')'/g = u", "(k u')' = g u")],
)
def test_dividing_by_a_coefficient_that_jumps_changes_nothing(equation, divided_through):
    with pytest.warns(fdgen.AccuracyWarning) if "''" in equation else nullcontext():
        found = fdgen.solve(layered(equation), n=5)["u"]
    assert found == pytest.approx(fdgen.solve(layered(divided_through), n=5)["u"], rel=1e-12)


def test_a_point_source_is_shared_by_the_layers_of_its_own_equation():
    equations = ["(k v')' = -DiracDelta(x - 0.3)", "u'' = -DiracDelta(x - 0.3)"]
    solution = fdgen.solve(layered(equations, ["u(0) = 0", "u(1) = 0", "v(0) = 0", "v(1) = 0"]), n=4)
    assert solution["u"] == pytest.approx(np.minimum(0.7 * solution["x"], 0.3 * (1 - solution["x"])))
