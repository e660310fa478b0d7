"""Data and conditions that are right, but infinite, undefined or of another kind somewhere."""

import math
import operator

import numpy as np
import pytest
import sympy as sp

import fdgen

LINE, BAR, PLATE = {"x": (0, 1)}, {"x": (0, 1), "t": (0, 1)}, {"x": (0, 1), "y": (0, 1)}
ZERO_ENDS = ["y(0) = 0", "y(1) = 0"]
INSULATED = ["u_x(0,t) = 0", "u_x(1,t) = 0", "u(x,0) = 1"]


@pytest.mark.parametrize(
    ("source", "run"),
    [
        ("50 (tanh((t - 0.63)/0.001) - tanh((t - 0.64)/0.001))", {"n": 4}),
        ("Piecewise((1e4, 0.6 < t + x/1e9 < 0.6001), (0, True))", {"tol": 1e-2}),
        ("exp(-((t - 0.613)/1e-6)^2)/(1e-6 sqrt(pi))", {"tol": 1e-4}),
        ("f(t)", {"tol": 1e-3, "params": {"f": lambda t: 1e4 * (0.3 < t < 0.3001)}}),
    ],
)
def test_each_pulse_brings_its_unit_of_heat(source, run):
    solution = fdgen.solve(fdgen.Problem(f"u_t = u_xx + {source}", INSULATED, BAR), t_eval=[1], **run)
    assert solution["u"] == pytest.approx(2, abs=3 * run.get("tol", 1e-2))


def test_a_smoothed_box_between_the_nodes():
    box = fdgen.Problem("y'' = -50 (erf((x - 0.325)/0.001) - erf((x - 0.335)/0.001))", ZERO_ENDS, LINE)
    assert fdgen.derive(box).solve(tol=1e-4).at("y", x=0.2) == pytest.approx(0.2 * 0.67, rel=3e-4)


def test_a_narrow_patch_on_an_edge_is_not_taken_for_nothing():
    edges = ["u(0,y) = 0", "u(1,y) = 0", "u(x,0) = 0", "u(x,1) = Piecewise((100, 0.3 < x < 0.31), (0, True))"]
    with pytest.warns(fdgen.AccuracyWarning, match="x = 0.31, y = 1"):
        solution = fdgen.solve(fdgen.Problem("u_xx + u_yy = 0", edges, PLATE), tol=1e-2)
    k = np.pi * np.arange(1, 20)
    centre = np.sum(100 * (np.cos(0.3 * k) - np.cos(0.31 * k)) / k * np.sin(k / 2) / np.cosh(k / 2))
    assert solution.at("u", x=0.5, y=0.5) == pytest.approx(centre, rel=1e-2)


def test_a_layer_between_the_nodes_of_a_uniform_grid():
    scheme = fdgen.derive(fdgen.Problem("1e-8 y'' = y", ["y(0) = 1", "y(1) = 1"], LINE))
    assert scheme.solve(tol=1e-3).at("y", x=1e-4) == pytest.approx(np.exp(-1), abs=3e-3)


def test_a_standing_wave_as_it_passes_through_zero():
    string = fdgen.Problem("u_tt = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)", "u_t(x,0) = 0"], BAR)
    assert np.abs(fdgen.solve(string, t_eval=[0.5])["u"]).max() < 1e-4


@pytest.mark.parametrize(
    ("equation", "conditions", "at_end"),
    [
        ("200 T'' = 2e-5 (T^4 - 300^4)", ["-200 T'(0) = 5e4", "T'(0.1) = 0"], 422.5),
        ("T'' = -1e4", ["T'(0) = 0", "-T'(0.1) = 5.67e-8 T(0.1)^4"], (1e3 / 5.67e-8) ** 0.25),
        ("T'' = 1", ["T(0) = 0", "T(0.1)^2 = 4"], 2),
    ],
)
def test_newton_starts_on_the_physical_branch(equation, conditions, at_end):
    solution = fdgen.solve(fdgen.Problem(equation, conditions, {"x": (0, 0.1)}), n=10)
    assert solution["T"][-1] == pytest.approx(at_end, rel=1e-3)


@pytest.mark.parametrize(
    "source",
    [lambda x: np.sum([x, x**2]), lambda x: operator.iadd(x, x**2), lambda x: float(sp.Add(x, sp.sqrt(x) ** 4))],
)
def test_functions_that_were_not_written_for_arrays(source):
    solution = fdgen.solve(fdgen.Problem("y'' = f(x)", ZERO_ENDS, LINE), n=8, order=4, params={"f": source})
    x = np.linspace(0, 1, 9)
    assert solution["x"] == pytest.approx(x) and solution["y"] == pytest.approx(x**3 / 6 + x**4 / 12 - x / 4)


def test_a_constant_that_is_complex_without_an_i():
    solution = fdgen.solve(fdgen.Problem("y'' = 2 (-1)^(1/4)", ZERO_ENDS, LINE), n=2)
    assert solution["y"][1] == pytest.approx(-np.exp(0.25j * np.pi) / 4)


@pytest.mark.parametrize("time", ["cn", "rk4", "adaptive"])
def test_boundary_data_with_a_pole_in_a_piece_that_is_not_taken(time):
    conditions = ["u(0,t) = 0", "u(1,t) = Piecewise((0, t <= 0), (exp(-1/t), True))", "u(x,0) = 0"]
    assert fdgen.solve(fdgen.Problem("u_t = u_xx", conditions, BAR), n=4, time=time)["u"][-1, -1] == np.exp(-1)


def test_boundary_data_with_a_true_pole():
    with pytest.raises(fdgen.SolveError, match="not finite"):
        fdgen.solve(
            fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 1/(t - 0.5)", "u(x,0) = 0"], BAR), n=4, dt=0.25
        )


@pytest.mark.parametrize(
    "top",
    [
        "Piecewise((u(x,1) - x, x < 0.5), (u_y(x,1) - x, True)) = 0",
        "Heaviside(0.45 - x) u(x,1) + Heaviside(x - 0.45) u_y(x,1) = x",
    ],
)
def test_an_edge_that_is_partly_fixed(top):
    plate = fdgen.Problem("u_xx + u_yy = 0", ["u(0,y) = 0", "u(1,y) = y", "u(x,0) = 0", top], PLATE)
    solution = fdgen.solve(plate, n=8)
    assert solution["u"] == pytest.approx(np.outer(solution["x"], solution["y"]), abs=1e-12)


@pytest.mark.parametrize(
    "end", ["Piecewise((u(1,t) - 1 - 2 t, t < 0.5), (u_x(1,t) - 2, True)) = 0", "u(1,t) + t u_x(1,t) = 1 + 4 t"]
)
def test_an_end_whose_kind_changes_in_time(end):
    solution = fdgen.solve(fdgen.Problem("u_t = u_xx", ["u(0,t) = 2 t", end, "u(x,0) = x^2"], BAR), n=4, dt=0.1)
    assert solution["u"][:, -1] == pytest.approx(solution["x"] ** 2 + 2)


@pytest.mark.parametrize("run", [{"n": 10, "dt": 0.01, "time": "btcs"}, {}])
def test_natural_convection_from_the_ambient_temperature(run):
    conditions = ["u(0,t) = 332", "-u_x(1,t) = 0.5 |u(1,t) - 300|^0.25 (u(1,t) - 300)", "u(x,0) = 300"]
    solution = fdgen.solve(fdgen.Problem("u_t = u_xx", conditions, {"x": (0, 1), "t": (0, 4)}), t_eval=[4], **run)
    assert solution["u"][-1] == pytest.approx(316, abs=0.01)


def test_initial_data_that_are_zero_over_zero_at_the_centre():
    conditions = ["u_r(0,t) = 0", "u(1,t) = 0", "u(r,0) = sin(pi r)/r"]
    sphere = fdgen.Problem("u_t = u_rr + 2 u_r/r", conditions, {"r": (0, 1), "t": (0, 0.1)})
    assert fdgen.solve(sphere, tol=1e-6).at("u", r=0, t=0.1) == pytest.approx(np.pi * np.exp(-0.1 * np.pi**2), rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", [sp.GoldenRatio, sp.LambertW(sp.Symbol("x"))])
def test_what_sympy_prints_wrongly_for_numpy(source):
    x = sp.Symbol("x")
    solution = fdgen.solve(fdgen.Problem(sp.Function("y")(x).diff(x, 2) - source, ZERO_ENDS, LINE), n=2)
    assert solution["y"][1] == pytest.approx(-float(source.subs(x, 0.5)) / 8)


@pytest.mark.parametrize("power", [-2, -1, 0, 1])
def test_macaulays_brackets_load_a_beam(power):
    x, a = sp.Symbol("x"), sp.Rational(3, 10)
    equation = sp.Function("y")(x).diff(x, 4) - sp.SingularityFunction(x, a, power)
    clamped = fdgen.Problem(equation, ["y(0) = 0", "y'(0) = 0", "y''(0) = 0", "y'''(0) = 0"], LINE)
    exact = 0.7 ** (power + 4) * math.factorial(max(power, 0)) / math.factorial(power + 4)
    assert fdgen.solve(clamped, tol=1e-9).at("y", x=1) == pytest.approx(exact, rel=1e-8)


def test_a_sawtooth_source_keeps_its_jumps():
    x = sp.Symbol("x")
    problem = fdgen.Problem(sp.Function("y")(x).diff(x, 2) - sp.frac(3 * x), ["y(0) = 0", "y'(1) = 0"], LINE)
    assert fdgen.solve(problem, tol=1e-10).at("y", x=1) == pytest.approx(-5 / 18, rel=1e-10)
