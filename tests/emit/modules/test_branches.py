"""Which root of nonlinear rows is found, and what is said when it is doubtful."""

import numpy as np
import pytest
from scipy.optimize import brentq

import fdgen

pytestmark = pytest.mark.filterwarnings("error")

LINE = {"x": (0, 1)}
CELL = fdgen.Problem("y'' + 2 y'/x = y/(0.1 (y + 0.1))", ["y'(0) = 0", "y(1) = 1"], LINE)
METHODS = [{"n": 400}, {"tol": 1e-6}, {"n": 200, "method": "shooting"}]


def test_a_concentration_does_not_cross_the_pole_of_its_kinetics():
    assert fdgen.solve(CELL, n=100)["y"][0] == pytest.approx(0.0227913456, rel=1e-3)


def test_nor_does_it_in_two_dimensions():
    """Nothing varies along z, so the answer is the line's."""
    rate = "= 20 c/(c + 0.1)"
    line = fdgen.solve(fdgen.Problem(f"c'' {rate}", ["c'(0) = 0", "c(1) = 1"], LINE), tol=1e-6)
    edges = ["c_x(0,z) = 0", "c(1,z) = 1", "c_z(x,0) = 0", "c_z(x,1) = 0"]
    square = fdgen.solve(fdgen.Problem(f"c_xx + c_zz {rate}", edges, {**LINE, "z": (0, 1)}), n={"x": 100, "z": 4})
    assert square["c"].min() > 0
    assert square.at("c", x=0.8, z=0.5) == pytest.approx(line.at("c", x=0.8), rel=2e-3)


def test_nor_in_a_long_implicit_step():
    ends = ["c(x,0) = 1", "c_x(0,t) = 0", "c_x(1,t) = 0"]
    problem = fdgen.Problem("c_t = c_xx - 10 c/(c + 0.1)", ends, {**LINE, "t": (0, 1)})
    exact = brentq(lambda c: c - 1 + 10 * c / (c + 0.1), 0, 1)
    assert fdgen.solve(problem, n=4, dt=1, time="btcs").at("c", x=0.5, t=1) == pytest.approx(exact)


def test_a_removable_singularity_may_be_crossed():
    problem = fdgen.Problem("u'' = 10 sin(u)/u", ["u(0) = 1", "u(1) = 1"], LINE)
    shot = fdgen.solve(problem, method="shooting", shots=[-5, -4.9], n=101).at("u", x=0.5)
    assert fdgen.solve(problem, n=200).at("u", x=0.5) == pytest.approx(shot, rel=1e-3)
    assert shot < 0


def test_a_guess_gives_the_textbooks_steps_and_a_warning_if_they_cross_a_pole():
    with pytest.warns(fdgen.AccuracyWarning, match="crossed a pole"):
        assert fdgen.solve(CELL, n=100, guess={"y": 1})["y"][0] < -0.1
    assert fdgen.solve(CELL, n=100, guess={"y": 0.01})["y"][0] == pytest.approx(0.0227913456, rel=1e-3)


@pytest.mark.parametrize("run", METHODS, ids=str)
@pytest.mark.parametrize(("beta", "shear"), [(-0.15, 0.21636), (-0.18, 0.12864)])
def test_a_retarded_boundary_layer_stays_attached(run, beta, shear):
    """Hartree's wall shears. Stewartson's reversed flows solve the same problem."""
    equation = "f''' + f f'' + b (1 - f'^2) = 0"
    problem = fdgen.Problem(equation, ["f(0) = 0", "f'(0) = 0", "f'(10) = 1"], {"x": (0, 10)}, parameters={"b": beta})
    near = 0.1
    found = fdgen.solve(problem, **run).at("f", x=near)
    assert found == pytest.approx(shear * near**2 / 2 - beta * near**3 / 6, rel=0.02)


def test_free_convection_rises_everywhere():
    equations = ["f''' + 3 f f'' - 2 f'^2 + T = 0", "T'' + 3*0.72 f T' = 0"]
    conditions = ["f(0) = 0", "f'(0) = 0", "f'(20) = 0", "T(0) = 1", "T(20) = 0"]
    events = []
    found = fdgen.solve(fdgen.Problem(equations, conditions, {"x": (0, 20)}), n=800, trace=events.append)
    assert np.diff(found["f"]).min() > -1e-9
    assert (1 - found["T"][1]) / found["x"][1] == pytest.approx(0.5046, rel=2e-3)  # Ostrach's heat flux
    assert sum(event["kind"] == "continuation" for event in events) == found.info["continuation_steps"] > 0


def test_continuation_goes_round_the_folds_of_an_ignited_pellet():
    equation = "y'' + 2 y'/x = 4 y exp(8 (1 - y)/(1 + 0.4 (1 - y)))"
    problem = fdgen.Problem(equation, ["y'(0) = 0", "y(1) = 1"], LINE)
    adapted = fdgen.solve(problem, tol=1e-6).at("y", x=0.98)
    assert fdgen.solve(problem, n=1000).at("y", x=0.98) == pytest.approx(adapted, rel=2e-3)


def test_a_fold_with_nothing_beyond_it_is_located():
    """Bratu's problem has no solution beyond 3.5138, which is 87.8% of 4."""
    with pytest.raises(fdgen.SolveError, match=r"stopped with the lower terms at 8[5-7]\.\d%"):
        fdgen.solve(fdgen.Problem("u'' + 4 exp(u) = 0", ["u(0) = 0", "u(1) = 0"], LINE), n=100)


@pytest.mark.parametrize("run", METHODS, ids=str)
@pytest.mark.parametrize("is_stated", [True, False])
def test_a_guess_that_collapses_to_zero_is_reported(run, is_stated):
    def strut(guess):
        stated, given = ({"guess": guess}, {}) if is_stated else ({}, {"guess": guess})
        problem = fdgen.Problem("u'' + 12 sin(u) = 0", ["u'(0) = 0", "u'(1) = 0"], LINE, **stated)
        return fdgen.solve(problem, **run, **given)["u"]

    with pytest.warns(fdgen.AccuracyWarning, match="trivial solution"):
        assert np.abs(strut({"u": "0.3 cos(pi x)"})).max() < 1e-12
    assert strut({"u": "1.2 cos(pi x)"})[0] == pytest.approx(1.2245236, rel=1e-3)


@pytest.mark.parametrize("run", METHODS, ids=str)
def test_a_small_solution_is_no_collapse(run):
    problem = fdgen.Problem("u'' = u^2 - 8e-9", ["u(0) = 0", "u(1) = 0"], LINE, guess={"u": 1})
    assert fdgen.solve(problem, **run).at("u", x=0.5) == pytest.approx(1e-9, rel=1e-5, abs=0)
