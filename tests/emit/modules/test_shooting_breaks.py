"""A fixed step takes its slopes from its own side of a jump, wherever rounding has put the jump."""

import numpy as np
import pytest
from scipy import special

import fdgen


def integral(integrand, end, n, integrator="rk4"):
    problem = fdgen.Problem(f"y' = {integrand}", ["y(0) = 0"], {"x": (0, end)})
    return fdgen.solve(problem, method="shooting", integrator=integrator, n=n)["y"][-1]


@pytest.mark.parametrize(
    ("integrand", "end", "n", "exact"),
    [
        ("1 + floor(x)", 1, 8, 1),  # on the end
        ("floor(x)", 3, 6, 3),  # on inner nodes too
        ("floor(10 x)", 1, 10, 4.5),  # on nodes that are themselves rounded
        ("floor(-x)", 1, 4, -1),  # on the start
        ("ceiling(x)", 2, 4, 3),
        ("x - floor(x)", 2, 4, 1),
        ("Heaviside(x^2 - 1)", 1, 4, 0),
        ("Piecewise((1, x^2 < 1), (9, True))", 1, 4, 1),
        ("Heaviside(3 x - 0.9)", 1, 10, 0.7),
    ],
)
def test_a_jump_on_a_node_costs_no_accuracy(integrand, end, n, exact):
    assert integral(integrand, end, n) == pytest.approx(exact, abs=1e-13)


@pytest.mark.parametrize("one", ["1 + floor(x)", "Heaviside(x + x^3)", "Piecewise((1, x >= 0), (2, True))"])
def test_a_switch_at_a_singular_start_keeps_the_limit_there(one):
    problem = fdgen.Problem(f"y'' + y'/x = 4 ({one}) y", ["y(0) = 1", "y'(0) = 0"], {"x": (0, 1)})
    sol = fdgen.solve(problem, method="shooting", integrator="rk4", n=64)
    assert np.abs(sol["y"] - special.i0(2 * sol["x"])).max() < 1e-6


def test_a_guess_is_checked_though_a_linear_problem_needs_none():
    scheme = fdgen.derive(fdgen.Problem("y'' = 0", ["y(0) = 0", "y(1) = 1"], {"x": (0, 1)}), method="shooting")
    assert scheme.solve(n=2, guess=scheme.solve(n=4))["y"] == pytest.approx([0, 0.5, 1])
    with pytest.raises(fdgen.InputError, match="The guess names 'nope'"):
        scheme.solve(n=2, guess={"nope": 1})


def test_an_earlier_solution_is_a_guess_though_one_field_is_no_state():
    problem = fdgen.Problem(["y'' = z", "z = 3 y^2/2"], ["y(0) = 4", "y(1) = 1"], {"x": (0, 1)}, fields=["y", "z"])
    scheme = fdgen.derive(problem, method="shooting")
    assert scheme.solve(guess=scheme.solve()).at("y", x=0.5) == pytest.approx(16 / 9)
