"""Eigenvalue problems on an adapted mesh: what a uniform grid cannot reach, the modes between nodes, and refusals."""

import numpy as np
import pytest
from numpy import cos, pi, sin
from scipy import optimize, special

import fdgen

J, PINNED, A = np.arange(1, 4), "y(0) = 0; y(1) = 0", 0.37


def problem(equations, conditions=PINNED, domain=(0, 1), **options):
    return fdgen.Problem(equations, conditions.split(";"), {"x": domain}, eigenvalue="s", **options)


def roots(function, count):
    """The first positive ones."""
    grid = np.arange(0.1, 30, 0.1)
    cells = np.flatnonzero(np.diff(np.sign(function(grid))))[:count]
    return np.array([optimize.brentq(function, *grid[k : k + 2], xtol=1e-14) for k in cells])


LAYERED = roots(lambda k: cos(k * A) * sin(k * (1 - A) / 3) + 3 * sin(k * A) * cos(k * (1 - A) / 3), 3) ** 2
HARD = {
    "jump": (problem("(Piecewise((1, x < 0.37), (9, True)) y')' + s y = 0"), LAYERED),
    "bead": (
        problem("y'' + s^2 (1 + DiracDelta(x - 0.37)) y = 0"),
        roots(lambda k: sin(k) - k * sin(k * A) * sin(k * (1 - A)), 3),
    ),
    "beads alone": (problem("y'' + s (DiracDelta(x - 1/3) + DiracDelta(x - 2/3)) y = 0"), [3, 9]),
    "twin wells": (problem("-y'' - 1e3 (DiracDelta(x - 0.3) + DiracDelta(x - 0.7)) y = s y"), [-2.5e5] * 2),
    "thin mode at an end": (
        problem("y'' + s y = 0", "y(0) = 0; y'(1) = 1e4 y(1)"),
        [-1e8, *roots(lambda k: k * cos(k) - 1e4 * sin(k), 1) ** 2],
    ),
    "thin mode inside": (problem("-y'' + 1e10 (x - 0.313)^2 y = s y"), 1e5 * (2 * J - 1)),
    "kink": (problem("-y'' + abs(x) y = s y", "y(-20) = 0; y(19) = 0", (-20, 19)), -special.ai_zeros(1)[1]),
    "strong drift": (problem("y'' + 600 y' + (s + 9000) y = 0"), 81_000 + (J * pi) ** 2),
    "growing drift": (problem("y'' - 2 x y' + (s - 1) y = 0", "y(-12) = 0; y(12) = 0", (-12, 12)), 2 * J - 1),
    "thin well below a wide one": (
        problem("-y'' + Min(2.5e11 (x - 0.374)^2, 2.5e9 (x - 0.8)^2 + 9.5e5) y = s y"),
        [5e5, 1e6],
    ),
    "many modes": (problem("y'' + s^2 y = 0"), np.arange(1, 21) * pi),
    "micro beam": (
        problem("2e-19 y'''' = 2e-11 s^2 y", "y(0) = 0; y'(0) = 0; y(1e-6) = 0; y'(1e-6) = 0", (0, 1e-6)),
        1e8 * roots(lambda k: (cos(k) - 1 / np.cosh(k)) * (k > 1) - (k <= 1), 3) ** 2,
    ),
    "Bloch wave": (
        problem("y'' + s y = 0", "y(1) = exp(0.7j) y(0); y'(1) = exp(0.7j) y'(0)"),
        (0.7 + 2 * pi * np.array([0, -1, 1])) ** 2,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_the_tolerance_is_met(name):
    stated, exact = HARD[name]
    sol = fdgen.solve(stated, modes=len(exact), tol=1e-9)
    np.testing.assert_allclose(sol.eigenvalues, exact, rtol=1e-9)
    assert sol.info["intervals"] < 200


def test_a_jump_in_a_function_given_at_run_time_is_found():
    params = {"k": lambda x: np.where(x < A, 1, 9)}
    sol = fdgen.solve(problem("(k(x) y')' + s y = 0"), modes=1, tol=1e-6, params=params)
    assert sol.eigenvalues == pytest.approx(LAYERED[:1], rel=1e-6)


def test_modes_are_normalised_and_right_between_the_nodes():
    sol, x = fdgen.solve(problem("y'' + 6 y' + s y = 0"), modes=3, tol=1e-9), np.linspace(0, 1, 1001)
    peaks = np.arctan(J * pi / 3) / (J * pi)
    exact = np.exp(-3 * x) * sin(pi * np.outer(J, x)) / (np.exp(-3 * peaks) * sin(pi * J * peaks))[:, None]
    np.testing.assert_allclose(sol.at("y", x=x), exact, atol=1e-9)
    np.testing.assert_array_equal(sol.at("y", x=sol["x"]), sol["y"])
    assert sol.at("y", x=0.5).shape == (3,)


def test_a_repeated_eigenvalue_has_real_orthogonal_modes():
    sol = fdgen.solve(problem("y'' + s y = 0", "y(0) = y(1)"), modes=5)
    modes = sol.at("y", x=np.arange(64) / 64)
    np.testing.assert_allclose(modes @ modes.T / 64, np.diag([1, 0.5, 0.5, 0.5, 0.5]), atol=1e-6)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_order_is_observed_on_uneven_nodes(order):
    scheme = fdgen.derive(problem("y'' + s y = 0"), grid="nonuniform", order=order)
    runs = [scheme.solve(nodes=np.linspace(0, 1, n + 1) ** 1.5, modes=1) for n in (8, 16)]
    errors = [abs(sol.eigenvalues[0] / pi**2 - 1) for sol in runs]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)
    assert runs[0]["y"].shape == (1, 9)
    assert errors[0] <= runs[0].info["error_estimate"]


def test_many_nodes_of_ones_own_are_kept():
    sol = fdgen.solve(problem("y'' + 6 y' + s y = 0"), nodes=np.linspace(0, 1, 3001) ** 2, modes=3)
    assert sol.eigenvalues == pytest.approx(9 + (J * pi) ** 2, rel=1e-5)
    assert sol["y"].shape == (3, 3001)


def test_nodes_that_step_over_a_pulse_are_warned_of():
    with pytest.warns(fdgen.AccuracyWarning, match="too coarse"):
        fdgen.solve(problem("y'' + (s + 1e5 exp(-1e10 (x - 0.37)^2)) y = 0"), nodes=np.linspace(0, 1, 40), modes=1)


def test_the_printout_reaches_the_eigenvalues():
    stated, exact = HARD["bead"]
    text = str(fdgen.derive(stated, grid="nonuniform", order=8).explain(tol=1e-8, modes=2))
    assert all(shown in text for shown in ("s2 = s²", "y' jumps by", f"{exact[1]:.6g}"))


@pytest.mark.parametrize(
    ("stated", "run", "says"),
    [
        (problem("y'' + s y = 0", "y(0) = y(1); y'(0) = -y'(1)"), {}, "Every number is an eigenvalue"),
        (problem("y'' + s y = 0"), {"tol": 1e-18}, "cannot be met.*Rounding"),
        (problem("y'' + s sqrt(x - 0.5) y = 0"), {}, "not finite near x = 0.0"),
        (problem("y'' + s w y = 0"), {"params": {"w": 0}}, "drops out"),
        (HARD["beads alone"][0], {"modes": 3}, "only 2 eigenvalues"),
        (problem("s y'' + y = 0"), {}, "Name 1/s"),
    ],
)
def test_refusals(stated, run, says):
    with pytest.raises((fdgen.InputError, fdgen.SolveError), match=says):
        fdgen.solve(stated, **run)


@pytest.mark.parametrize("run", [{"tol": 1e-6}, {"n": 200}])
def test_a_damped_string_is_made_linear_by_a_second_field(run):
    damped = problem(["v = s y", "y'' = s v + v"], fields=["y", "v"])
    slow, fast = np.sqrt((J[:2] * pi) ** 2 - 0.25)
    want = -0.5 + 1j * np.array([-fast, -slow, slow, fast])
    assert fdgen.solve(damped, **run).eigenvalues == pytest.approx(want, rel=1e-4)
