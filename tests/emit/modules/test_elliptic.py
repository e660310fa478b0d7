"""Emitted solvers for steady PDEs, by each of the plan's solvers."""

import sys

import numpy as np
import pytest
import sympy as sp
from convergence import error, manufactured, mixed, observed_order, slope, value, x, y, z

import fdgen

U = {"u": sp.exp(x / 2) * sp.cos(y + x) + y}
SQUARE = {x: (0, 1), y: (0, sp.Rational(3, 2))}


def laplace(u):
    return sum(u.diff(variable, 2) for variable in (x, y, z))


def edges(west, east, south, north):
    return [(x, 0, west), (x, 1, east), (y, 0, south), (y, SQUARE[y][1], north)]


def varying(u):
    return sp.Derivative((1 + x * y) * u.diff(x), x) + sp.Derivative((1 + x * y) * u.diff(y), y)


FIXED = edges(value, value, value, value)
OPEN = edges(slope(x), mixed(x), mixed(y, -1), value)
CASES = {
    "fixed": (laplace, FIXED, "factor_transform"),
    "mirrored and fixed": (laplace, edges(slope(x), value, value, slope(y)), "factor_transform"),
    "mirrored all round": (lambda u: laplace(u) - u, edges(slope(x), slope(x), slope(y), slope(y)), "factor_transform"),
    "mixed edges meet": (laplace, OPEN, "factor_multigrid"),
    "cross derivative": (lambda u: laplace(u) + u.diff(x, y) + u.diff(x), OPEN, "factor_multigrid"),
    "oblique": (laplace, edges(lambda u: u.diff(x) + u.diff(y) / 2, value, value, slope(y)), "factor_multigrid"),
    "fluxes": (varying, OPEN, "factor_multigrid"),
    "nonlinear": (lambda u: laplace(u) - u**3, edges(value, lambda u: u.diff(x) + u**3, value, slope(y)), "newton"),
    "clamped plate": (lambda u: laplace(laplace(u)), FIXED + edges(*map(slope, (x, x, y, y))), "factor_sparse"),
}


@pytest.mark.parametrize("name", CASES)
def test_second_order(name):
    operator, conditions, solver = CASES[name]
    problem = manufactured(operator, U, conditions, SQUARE)
    assert f"def {solver}" in fdgen.derive(problem).source()
    for boundary in ("ghost", "one-sided") if conditions is not FIXED else ("ghost",):
        scheme = fdgen.derive(problem, boundary=boundary)
        assert observed_order(scheme, U, [x, y], {"n": {"x": 20, "y": 24}}, {"n": {"x": 40, "y": 48}}) > 1.8


def test_fourth_order():
    scheme = fdgen.derive(manufactured(laplace, U, OPEN, SQUARE), order=4)
    assert observed_order(scheme, U, [x, y], {"n": 24}, {"n": 48}) > 3.6


@pytest.mark.parametrize("weight", [1, 1 + y])
def test_a_periodic_axis(weight):
    exact = {"u": sp.exp(sp.sin(2 * sp.pi * x)) * sp.cos(y)}
    problem = manufactured(lambda u: weight * laplace(u), exact, [x, *OPEN[3:], (y, 0, slope(y))], SQUARE)
    assert observed_order(fdgen.derive(problem), exact, [x, y], {"n": 24}, {"n": 48}) == pytest.approx(2, abs=0.1)


def test_coupled_fields_with_different_edges():
    exact = {**U, "v": sp.sin(x * y)}
    conditions = FIXED + [(variable, at, lambda u, v, f=f: f(v)) for variable, at, f in OPEN]
    problem = manufactured(
        [lambda u, v: laplace(u) - v, lambda u, v: laplace(v) + u * v / 4], exact, conditions, SQUARE
    )
    assert observed_order(fdgen.derive(problem), exact, [x, y], {"n": 12}, {"n": 24}) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("operator", [laplace, lambda u: varying(u) + u.diff(z, 2)])
def test_three_dimensions(operator):
    exact = {"u": U["u"] * sp.cos(z)}
    problem = manufactured(
        operator,
        exact,
        [*edges(value, slope(x), slope(y), value), (z, 0, slope(z)), (z, 1, value)],
        {**SQUARE, z: (0, 1)},
    )
    assert observed_order(fdgen.derive(problem), exact, [x, y, z], {"n": 12}, {"n": 24}) == pytest.approx(2, abs=0.1)


def test_multigrid_agrees_with_the_slower_path_taken_without_it(monkeypatch):
    scheme = fdgen.derive(manufactured(lambda u: varying(u) + y * u.diff(x), U, OPEN, SQUARE))
    fast = scheme.solve(n=230)
    monkeypatch.setitem(sys.modules, "pyamg", None)
    with pytest.warns(UserWarning, match="multigrid"):
        np.testing.assert_allclose(fast["u"], scheme.solve(n=230)["u"], atol=1e-8)


@pytest.mark.parametrize("operator", [laplace, varying])
def test_insulated_all_round(operator):
    exact = {"u": sp.cos(sp.pi * x) * sp.exp(y)}
    problem = manufactured(operator, exact, edges(slope(x), slope(x), slope(y), slope(y)), SQUARE)
    with pytest.warns(fdgen.AccuracyWarning, match="constant"):
        assert error(fdgen.solve(problem, n=40), exact, [x, y]) < 5e-3


def test_unbalanced_fluxes_are_refused():
    conditions = ["u_x(0,y) = 0", "u_x(1,y) = 0", "u_y(x,0) = 0", "u_y(x,1) = 0"]
    with pytest.raises(fdgen.SolveError, match="balance"):
        fdgen.solve(fdgen.Problem("u_xx + u_yy = x", conditions, {"x": (0, 1), "y": (0, 1)}), n=10)


def test_axis_of_a_cylinder():
    conditions = ["u_r(0,z) = 0", "u(1,z) = besselj(0, 1) exp(z)", "u(r,0) = besselj(0, r)", "u_z(r,1) = u(r,1)"]
    scheme = fdgen.derive(fdgen.Problem("u_rr + u_r/r + u_zz = 0", conditions, {"r": (0, 1), "z": (0, 1)}))
    r = sp.Symbol("r")
    assert observed_order(scheme, {"u": sp.besselj(0, r) * sp.exp(z)}, [r, z], {"n": 16}, {"n": 32}) > 1.9


def test_layers_across_and_along_the_flow_are_exact():
    conditions = ["u(0,y) = 0", "u(1,y) = 1", "u_y(x,0) = 0", "u_y(x,1) = 0"]
    k = "Piecewise((1, x < 0.5), (10, True)) Piecewise((3, y < 0.37), (1, True))"
    problem = fdgen.Problem("(k u_x)_x + (k u_y)_y = 0", conditions, {"x": (0, 1), "y": (0, 1)}, parameters={"k": k})
    assert error(fdgen.solve(problem, n=7), {"u": sp.Min(20 * x / 11, 1 - 2 * (1 - x) / 11)}, [x, y]) < 1e-13


PLATE = ["T(0,y) = 75", "T(40,y) = 50", "T(x,0) = 0", "T(x,40) = 100"]


def test_the_heated_plate_and_its_corners():
    solution = fdgen.solve(fdgen.Problem("T_xx + T_yy = 0", PLATE, {"x": (0, 40), "y": (0, 40)}), n=4)
    np.testing.assert_allclose(np.diag(solution["T"]), [37.5, 300 / 7, 56.25, 975 / 14, 75])


def test_a_tolerance_is_not_measured_at_clashing_corners():
    with pytest.warns(fdgen.AccuracyWarning, match="corner"):
        solution = fdgen.solve(fdgen.Problem("T_xx + T_yy = 0", PLATE, {"x": (0, 40), "y": (0, 40)}))
    k = np.arange(1, 200, 2) * np.pi

    def heated_edge(along, away):
        return np.sum(4 / k * np.sin(k * along) * (np.exp(-k * away) - np.exp(-k * (2 - away))) / (1 - np.exp(-2 * k)))

    series = 75 * heated_edge(0.15, 0.15) + 150 * heated_edge(0.15, 0.85)
    assert solution.at("T", x=6, y=6) == pytest.approx(series, abs=3e-4 * 100)


@pytest.mark.parametrize("tol", [1e-4, 1e-7])
def test_a_tolerance_is_met(tol):
    solution = fdgen.solve(manufactured(varying, U, OPEN, SQUARE), tol=tol)
    assert error(solution, U, [x, y]) <= tol * np.abs(solution["u"]).max()
