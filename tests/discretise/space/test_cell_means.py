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


@pytest.mark.parametrize("k", ["Piecewise((1, x < 1), (5, True))", "1 + Heaviside(x - 1)", "1 + floor(x)"])
def test_a_layer_that_begins_at_the_end_is_outside_the_domain(k):
    wall = fdgen.Problem("(k u')' = 0", ["u(0) = 0", "u'(1) = 1"], {"x": (0, 1)}, parameters={"k": k})
    assert fdgen.solve(wall, n=2)["u"] == pytest.approx([0, 0.5, 1])


@pytest.mark.parametrize(("equation", "resistance"), [("u''", 1), ("(k u')'", 0.4)])
def test_a_source_counts_on_an_end_and_not_beyond_it(equation, resistance):
    scheme = fdgen.derive(layered(f"{equation} = -DiracDelta(x - a)", ["u(0) = 0", "u'(1) = 0"]))
    tips = [scheme.solve(n=4, params={"a": a})["u"][-1] for a in (1, 1.1, 3)]
    assert tips == pytest.approx([resistance, 0, 0])


def test_a_one_sided_end_refuses_a_source_that_it_would_lose():
    with pytest.raises(fdgen.InputError, match="would be lost"):
        fdgen.derive(layered("u'' = -DiracDelta(x - 1)", ["u(0) = 0", "u'(1) = 0"]), boundary="one-sided")


def test_a_source_that_circles_a_ring_keeps_its_strength():
    conditions = ["u(0,t) = u(1,t)", "u(x,0) = 0"]
    ring = fdgen.Problem("u_t = u_xx + DiracDelta(x - 5 t)", conditions, {"x": (0, 1), "t": (0, 1)})
    assert fdgen.solve(ring, n=8, dt=0.01)["u"][:-1, -1].mean() == pytest.approx(1)


def test_layers_on_a_ring_do_not_feel_its_seam():
    def values(inside):
        ring = f"((1 + 4 ({inside})) u')' - u = -({inside})"
        scheme = fdgen.derive(layered(ring, ["u(0) = u(1)"]))
        found, system = scheme.solve(n=4)["u"][:-1], scheme.system(n=4)
        assert np.array(system.matrix, float) @ found == pytest.approx(np.array(system.rhs, float).ravel())
        assert scheme.truncation_error().verdict == "consistent"
        return found

    at_seam, turned = values("Heaviside(x - 1/2)"), values("Heaviside(x - 1/4) - Heaviside(x - 3/4)")
    assert at_seam == pytest.approx(np.roll(turned, 1))


def test_on_a_given_grid_the_adaptive_integrator_starts_from_the_sampled_data():
    conditions = ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1 - abs(2x - 1)"]
    bar = fdgen.Problem("u_t = u_xx", conditions, {"x": (0, 1), "t": (0, 0.1)})
    assert fdgen.solve(bar, time="adaptive", n=2)["u"][1, -1] == pytest.approx(np.exp(-0.8), rel=1e-3)


@pytest.mark.parametrize("inside", ["(x < 1/3) & (y < 2/5)", "x < y + 0.1", "x^2 + y^2 < 0.4", "floor(x + 2/3) < 1"])
def test_the_printed_system_of_an_inclusion_is_the_one_that_is_solved(inside):
    edges = ["u(0,y) = 0", "u(1,y) = 0", "u(x,0) = 0", "u(x,1) = 0"]
    parameters = {"k": f"Piecewise((1, {inside}), (2, True))"}
    plate = fdgen.Problem("(k u_x)_x + (k u_y)_y = -k", edges, {"x": (0, 1), "y": (0, 1)}, parameters=parameters)
    scheme = fdgen.derive(plate)
    system = scheme.system(n=2)
    assert float(system.rhs[0] / system.matrix[0]) == pytest.approx(scheme.solve(n=2)["u"][1, 1], rel=1e-4)
