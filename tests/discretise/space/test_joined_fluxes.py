"""Across a jump, the order does not depend on how the terms are written; where it is lost, that is said."""

import numpy as np
import pytest

import fdgen

LAYERS = {"k": "Piecewise((1, x < 1/3), (10, True))", "v": "Piecewise((2, x < 1/3), (5, True))"}
ENDS = ["u(0) = 1", "u(1) = 2"]
CLAMPED = ["u(0) = 0", "u'(0) = 0", "u(1) = 0", "u'(1) = 0"]


def layered(equations, conditions=ENDS, domain=None):
    parameters = {name: value for name, value in LAYERS.items() if name in str(equations)}
    return fdgen.Problem(equations, conditions, domain or {"x": (0, 1)}, parameters=parameters)


def errors(problem, reference, grids=(40, 160), **method):
    """On these grids the jump at 1/3 has the same place in its cell."""
    scheme = fdgen.derive(problem, **method)
    solutions = [scheme.solve(n=n) for n in grids]
    return [np.abs(solution["u"] - reference(solution["x"])).max() for solution in solutions]


@pytest.mark.parametrize("run", [{"n": 4}, {"tol": 1e-9}, {"method": "shooting", "tol": 1e-9}])
@pytest.mark.parametrize("equation", ["(k u')' + u'' = 0", "3 u'' = -3 (k u')'", "(k u')' + (u'/2)' = -u''/2"])
def test_fluxes_side_by_side_are_exact_in_a_wall(equation, run):
    solution = fdgen.solve(layered(equation), **run)
    assert solution["u"] == pytest.approx(1 + np.minimum(2.2 * solution["x"], 0.6 + 0.4 * solution["x"]))


@pytest.mark.parametrize(
    ("apart", "whole", "conditions"),
    [
        ("(k u')' - (v u)' = 0", "(k u' - v u)' = 0", ENDS),
        ("(k u')' = (v u)' + 1", "(k u' - v u)' = 1", ["u(0) = 1", "u'(1) = 2"]),
        ("u'' = (v u)'", "(u' - v u)' = 0", ENDS),
        ("(k u')' + (v u')' = u", "((k + v) u')' = u", ENDS),
        ("(k u')' + x u'' + u' = 0", "((k + x) u')' = 0", ENDS),
        ("((1 + x) k u')'/(1 + x) + u'' + u'/(1 + x) = 0", "((1 + x) (k + 1) u')' = 0", ENDS),
        ("(k u')' = v u'", "(k u')' = v u'", ENDS),
        ("(k u')' = v (1 + x) u' - v", "(k u')' = v (1 + x) u' - v", ["u'(0) = 1", "u(1) = 2"]),
        ("v (k u')' = 5 u'", "(k u')' = 5 u'/v", ENDS),
        ("v u' = u", "u' = u/v", ["u(0) = 1"]),
        ("(k u')' = k'", "(k u' - k)' = 0", ["u(0) = 1", "u(1) = 3"]),
        ("(k u'')'' + u'''' = 1", "((k + 1) u'')'' = 1", CLAMPED),
        ("(k u'')'' - 20 (v u')' = 1", "((k u'')' - 20 v u')' = 1", CLAMPED),
    ],
)
def test_terms_written_apart_keep_second_order(apart, whole, conditions):
    reference = fdgen.solve(layered(whole, conditions), tol=1e-9)
    coarse, fine = errors(layered(apart, conditions), lambda x: reference.at("u", x=x))
    assert fine < max(coarse / 12, 1e-9)
    adapted = fdgen.solve(layered(apart, conditions), tol=1e-9)
    assert adapted["u"] == pytest.approx(reference.at("u", x=adapted["x"]), abs=1e-7)


def test_a_marched_equation_joins_its_fluxes_even_if_a_weight_is_zero():
    conditions, domain = ["u(0,t) = 0", "u(1,t) = 1", "u(x,0) = x"], {"x": (0, 1), "t": (0, 5)}
    scheme = fdgen.derive(layered("u_t = a (k u_x)_x + u_xx", conditions, domain), time="btcs")
    x = np.linspace(0, 1, 5)
    for a, steady in ((1, np.minimum(2.2 * x, 0.6 + 0.4 * x)), (0, x)):
        assert scheme.solve(n=4, dt=0.1, params={"a": a})["u"][:, -1] == pytest.approx(steady)


def test_a_wave_keeps_second_order_where_its_speed_jumps():
    def arrival(x):
        return np.minimum(x / 2, 1 / 6 + (x - 1 / 3) / 5)

    start = "u(x,0) = -Min(x/2, 1/6 + (x - 1/3)/5)"
    scheme = fdgen.derive(layered("u_t + v u_x = 0", ["u(0,t) = t", start], {"x": (0, 1), "t": (0, 1)}))
    runs = [scheme.solve(n=n, dt=0.1 / n) for n in (10, 40)]
    coarse, fine = (np.abs(run["u"][:, -1] - 1 + arrival(run["x"])).max() for run in runs)
    assert fine < max(coarse / 10, 1e-9)


def test_a_field_that_jumps_with_its_speed_says_that_it_is_first_order():
    flow = layered("u_t + (v u)_x = 0", ["u(0,t) = t^2", "u(x,0) = 0"], {"x": (0, 1), "t": (0, 1)})
    with pytest.warns(fdgen.AccuracyWarning, match="first order"):
        fdgen.solve(flow, n=10, dt=0.01)


@pytest.mark.parametrize("equation", ["(k u')' = u'", "(k u' - u)' = 0", "(k u')' = v u'", "(k u')' = (v u)'"])
def test_upwind_differences_pass_through_layers(equation):
    reference = fdgen.solve(layered(equation), tol=1e-8)
    coarse, fine = errors(layered(equation), lambda x: reference.at("u", x=x), advection="upwind")
    assert fine < coarse / 3


@pytest.mark.parametrize(
    ("equations", "conditions", "sound_grid"),
    [
        ("(k (u' + u'^3))' = 0", ENDS, 30),
        ("u'' = 5 DiracDelta(x - 1/3) u", ENDS, 30),
        (["(k u' + v w')' = 0", "(k w')' = 1"], [*ENDS, "w(0) = 0", "w(1) = 1"], 30),
        ("(k u')' = u'^2", ENDS, None),
        ("(k u' + v)' = v u'", ENDS, None),
        ("u'' - u = x", ["u(0) = u(1)"], None),
    ],
)
def test_a_form_that_is_first_order_says_so(equations, conditions, sound_grid):
    problem = layered(equations, conditions)
    with pytest.warns(fdgen.AccuracyWarning, match="first order"):
        fdgen.solve(problem, n=40)
    assert not fdgen.solve(problem, tol=1e-6).info.get("warnings")
    if sound_grid:
        assert not fdgen.solve(problem, n=sound_grid).info["warnings"]


@pytest.mark.parametrize(
    ("k", "is_slanted"),
    [
        ("Piecewise((1, x + y/2 < 0.6), (10, True))", True),
        ("1 + Heaviside(x^2 + y^2 - 0.4)", True),
        ("Piecewise((1, x + y < 5), (10, True))", False),
        ("Piecewise((1, x + y < 1), (x + y, True))", False),
        ("Piecewise((1, x < 0.6), (10, True))", False),
    ],
)
def test_a_slanted_interface_says_that_it_is_first_order(k, is_slanted, recwarn):
    edges = ["u(0,y) = 0", "u(1,y) = 0", "u(x,0) = 0", "u(x,1) = 0"]
    plate = fdgen.Problem("(k u_x)_x + (k u_y)_y = -1", edges, {"x": (0, 1), "y": (0, 1)}, parameters={"k": k})
    fdgen.solve(plate, n=8)
    assert ["first order" in str(warning.message) for warning in recwarn] == ([True] if is_slanted else [])


def test_a_formula_that_nearly_vanishes_at_a_seam_gets_no_warning():
    assert not fdgen.solve(layered("u'' - u = exp(-100 (x - 0.4)^2)", ["u(0) = u(1)"]), n=40).info["warnings"]
