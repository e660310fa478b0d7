"""Tolerances for PDEs whose solutions are not smooth at a known point, checked against Fourier series."""

import numpy as np
import pytest

import fdgen

PLATE, COLD = {"x": (0, 1), "y": (0, 1)}, ["u(0,y) = 0", "u(1,y) = 0", "u(x,0) = 0"]
K = np.pi * np.arange(1, 150)[:, None]
STRIP = "Piecewise((1, a < x < 0.6), (0, True))"
STRIP_SERIES = 2 * (np.cos(0.3 * K) - np.cos(0.6 * K)) / K
SOURCE_SERIES = 2 * np.sin(0.3 * K) * np.sinh(0.15 * K) / (K * np.sinh(K))


@pytest.mark.parametrize(
    ("source", "top", "series", "place"),
    [
        ("0", f"u(x,1) = {STRIP}", STRIP_SERIES / np.sinh(K), "x = 0.3, y = 1"),
        ("0", f"u_y(x,1) = {STRIP}", STRIP_SERIES / (K * np.cosh(K)), "x = 0.3, y = 1"),
        ("0", "u_y(x,1) = DiracDelta(x - a)", 2 * np.sin(0.3 * K) / (K * np.cosh(K)), "x = 0.3, y = 1"),
        ("-DiracDelta(x - a) DiracDelta(y - 0.85)", "u(x,1) = 0", SOURCE_SERIES, "x = 0.3, y = 0.85"),
    ],
)
def test_the_tolerance_holds_away_from_the_point_that_the_warning_names(source, top, series, place):
    problem = fdgen.Problem(f"u_xx + u_yy = {source}", [*COLD, top], PLATE, parameters={"a": 0.3})
    with pytest.warns(fdgen.AccuracyWarning, match=place) as caught:
        solution = fdgen.solve(problem, tol=1e-4)
    assert "x = 0, y = 0" not in str(caught[0].message)
    below = solution["y"] < 0.72
    exact = np.sin(K * solution["x"]).T @ (series * np.sinh(K * solution["y"][below]))
    assert np.abs(solution["u"][:, below] - exact).max() < 1e-4 * np.abs(solution["u"]).max()


@pytest.mark.filterwarnings("ignore:The solution is not smooth")
@pytest.mark.parametrize("run", [{"n": 7}, {"tol": 1e-2}])
def test_an_edge_keeps_the_values_that_it_was_given(run):
    problem = fdgen.Problem("u_xx + u_yy = 0", [*COLD, f"u(x,1) = {STRIP}"], PLATE, parameters={"a": 0.3})
    solution = fdgen.solve(problem, **run)
    assert list(solution["u"][:, -1]) == list((solution["x"] > 0.3) & (solution["x"] < 0.6))


def test_a_jump_at_the_seam_of_a_periodic_edge():
    edges = ["u(x,0) = 0", "u(x,1) = Piecewise((1, 0 < x < 0.3), (0, True))", "u(0,y) = u(1,y)"]
    with pytest.warns(fdgen.AccuracyWarning, match="x = 0, y = 1"):
        solution = fdgen.solve(fdgen.Problem("u_xx + u_yy = 0", edges, PLATE), tol=1e-4)
    assert solution["u"][:-1, :-1].mean(axis=0) == pytest.approx(0.3 * solution["y"][:-1], abs=1e-12)


def test_a_jump_at_the_seam_of_periodic_initial_data():
    conditions = ["u(0,t) = u(1,t)", "u(x,0) = Piecewise((1, x < 0.3), (0, True))"]
    ring = fdgen.solve(fdgen.Problem("u_t = u_xx", conditions, {"x": (0, 1), "t": (0, 1)}), tol=1e-3, t_eval=[1])
    assert ring["u"] == pytest.approx(0.3, abs=1e-6)


def test_a_point_source_that_heats_a_plate_in_time():
    edges = ["u_x(0,y,t) = 0", "u_x(1,y,t) = 0", "u_y(x,0,t) = 0", "u_y(x,1,t) = 0", "u(x,y,0) = 0"]
    problem = fdgen.Problem(
        "u_t = u_xx + u_yy + DiracDelta(x - 0.3) DiracDelta(y - 0.85)", edges, PLATE | {"t": (0, 1)}
    )
    with pytest.warns(fdgen.AccuracyWarning, match="point source"):
        solution = fdgen.solve(problem, tol=3e-3, t_eval=[1])
    exact = 1 + 0.85**2 / 2 - 0.85 + 1 / 3 + np.sum(2 * np.cos(0.3 * K) * np.cosh(0.15 * K) / (K * np.sinh(K)))
    assert solution.at("u", x=0, y=0, t=1) == pytest.approx(exact, abs=3e-3)


def test_a_jump_that_moves_along_its_edge_is_named():
    top = "u(x,1,t) = Heaviside(x - a - t)"
    edges = ["u(0,y,t) = 0", "u(1,y,t) = 0", "u(x,0,t) = 0", top, "u(x,y,0) = 0"]
    problem = fdgen.Problem("u_t = u_xx + u_yy", edges, PLATE | {"t": (0, 1e-6)}, parameters={"a": 0.3})
    with pytest.raises(fdgen.SolveError, match="jumps along its edge"):
        fdgen.solve(problem, n=256, tol=1e-3, time="ftcs", dt=1e-6, t_eval=[1e-6])


@pytest.mark.filterwarnings("error")
def test_the_deflection_under_a_point_load_is_measured():
    supported = [*COLD, "u(x,1) = 0", "u_xx(0,y) = 0", "u_xx(1,y) = 0", "u_yy(x,0) = 0", "u_yy(x,1) = 0"]
    plate = fdgen.Problem("u_xxxx + 2 u_xxyy + u_yyyy = DiracDelta(x - 0.5) DiracDelta(y - 0.5)", supported, PLATE)
    navier = np.sum(4 / (K[::2] ** 2 + K[::2].T ** 2) ** 2)
    assert fdgen.solve(plate, tol=1e-2).at("u", x=0.5, y=0.5) == pytest.approx(navier, rel=1e-2)


def test_the_corners_of_an_inclusion():
    edges = ["u(0,y) = 0", "u(1,y) = 1", "u_y(x,0) = 0", "u_y(x,1) = 0"]
    k = "Piecewise((9, And(0.25 < x < 0.75, 0.25 < y < 0.75)), (1, True))"
    with pytest.warns(fdgen.AccuracyWarning, match="x = 0.25, y = 0.75"):
        u = fdgen.solve(fdgen.Problem("(k u_x)_x + (k u_y)_y = 0", edges, PLATE, parameters={"k": k}), tol=2e-3)["u"]
    conductance = np.sum(u[1, 1:] + u[1, :-1]) / 2
    assert conductance == pytest.approx(np.sqrt((1 + 3 * 9) / (3 + 9)), rel=5e-3)  # Obnosov's formula


def test_a_product_of_sums_is_a_source_at_each_crossing():
    source = "(DiracDelta(x - 0.25) + DiracDelta(x - 0.75)) (DiracDelta(y - 0.25) - DiracDelta(y - 0.75))"
    with pytest.warns(fdgen.AccuracyWarning) as caught:
        fdgen.solve(fdgen.Problem(f"u_xx + u_yy = {source}", [*COLD, "u(x,1) = 0"], PLATE), tol=1e-2)
    assert all(f"x = {x}, y = {y}" in str(caught[0].message) for x in (0.25, 0.75) for y in (0.25, 0.75))


def test_a_layer_that_lies_wholly_beside_two_jumps_is_resolved():
    edges = [*COLD, "u(x,1) = Piecewise((1, 0.45 < x < 0.55), (0, True))"]
    with pytest.warns(fdgen.AccuracyWarning, match="not smooth"):
        solution = fdgen.solve(fdgen.Problem("u_xx + u_yy = 10000 u", edges, PLATE), tol=1e-3)
    assert solution.at("u", x=0.5, y=0.99) == pytest.approx(np.exp(-1), rel=0.05)
