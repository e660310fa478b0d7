"""The names and comments that let a person read the rows of a module."""

import re

import numpy as np
import pytest
import sympy as sp

import fdgen
from fdgen.emit.grid.coefficients import level_word

ENDS = ["T(0,t) = 0", "T(1,t) = 0", "T(x,0) = sin(pi x)"]
DOMAIN = {"x": (0, 1), "t": (0, 0.1)}


def lines_of(scheme):
    return [line.strip() for line in scheme.source().splitlines()]


def test_each_time_level_has_a_name_of_its_own():
    levels = {sp.Rational(p, q) for p in range(-12, 13) for q in range(1, 13)}
    words = {level_word(level) for level in levels}
    assert len(words) == len(levels)
    assert all(f"u_{word}".isidentifier() for word in words)


@pytest.mark.parametrize("level", [sp.Symbol("theta"), sp.sqrt(2), sp.Float(0.3)])
def test_an_unknown_time_level_is_an_error(level):
    with pytest.raises(fdgen.InputError, match="no array for the time level"):
        level_word(level)


def test_the_mesh_ratio_is_called_r():
    lines = lines_of(fdgen.derive(fdgen.Problem("T_t = k T_xx", ENDS, DOMAIN, parameters={"k": 1}), time="ftcs"))
    assert {"r = k * dt / dx**2", "weights = np.array([r, 1 - 2 * r, r])"} <= set(lines)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("name", ["r", "weights", "centre"])
def test_a_users_name_is_never_taken_for_a_coefficient(name, backend):
    problem = fdgen.Problem(f"T_t = {name} * T_xx", ENDS, DOMAIN, parameters={name: 0.5})
    found = fdgen.solve(problem, time="ftcs", backend=backend, n=10, dt=0.004)
    growth = 1 - 4 * 0.2 * np.sin(np.pi / 20) ** 2
    assert found.at("T", x=0.5, t=0.1) == pytest.approx(growth**25, rel=1e-12)


def test_a_trivial_value_has_no_name():
    ends = ["T(0,t) = -T_oil", "T_x(1,t) = T_oil - T(1,t)", ENDS[-1]]
    source = fdgen.derive(fdgen.Problem("T_t = T_xx", ends, DOMAIN, parameters={"T_oil": 1}), time="rk4").source()
    assert "-T_oil" in source
    assert not re.search(r"^ *\w+ = -?T_oil$", source, re.MULTILINE)


def test_a_steady_row_stands_under_its_equation_with_its_coefficients_named():
    problem = fdgen.Problem("(k(x) u')' = f(x)", ["u(0) = 0", "u'(1) = 0"], {"x": (0, 1)})
    lines = lines_of(fdgen.derive(problem))
    assert "k_half_east = k(x[1:-1] + dx / 2)" in lines
    row = next(number for number, line in enumerate(lines) if line.startswith("rows[1:-1] ="))
    assert lines[row - 1] == "# (k(x[i+1/2]) (u[i+1] - u[i])/Δx - k(x[i-1/2]) (u[i] - u[i-1])/Δx)/Δx = f(x[i])"
    assert lines[row + 1].startswith("# At i = N: ")


@pytest.mark.parametrize("time", ["rk4", "crank-nicolson"])
def test_long_edge_rows_are_dot_products_that_are_exact_for_a_quadratic(time):
    """T = r² + 6 t solves the equation, and T_r = 2 - 3 (T - 1 - 6 t) at r = 1."""
    ends = ["T_r(0,t) = 0", "T_r(1,t) = 2 - h (T(1,t) - 1 - 6 t)", "T(r,0) = r^2"]
    problem = fdgen.Problem("T_t = (r^2 T_r)_r / r^2", ends, {"r": (0, 1), "t": (0, 0.01)}, parameters={"h": 3})
    scheme = fdgen.derive(problem, order=4, time=time)
    assert re.search(r"weights_at_end1 @ \(T\[-6:\] - T\[-2\]\)", scheme.source())
    found = scheme.solve(n=10, dt=1e-4)
    assert found["T"][:, -1] == pytest.approx(found["r"] ** 2 + 0.06, abs=1e-10)


def test_a_marched_row_stands_under_its_equation():
    lines = lines_of(fdgen.derive(fdgen.Problem("T_t = T_xx", ENDS, DOMAIN), time="ftcs"))
    row = lines.index("T_new[1:-1] = np.correlate(T, weights)")
    assert lines[row - 1] == "# (T[i,n+1] - T[i,n])/Δt = (T[i-1,n] - 2 T[i,n] + T[i+1,n])/Δx²"
