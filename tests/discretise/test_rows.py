"""The symbolic rows and the exact system, against working done by hand."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen

UNIT = {"x": (0, 1)}
FIN = fdgen.Problem("Y'' = Y", ["Y(0) = 10", "-Y'(1) = Y(1)"], UNIT)
BAR = fdgen.Problem("u_t = u_xx", ["u_x(0,t) = C (u(0,t) - V)", "u(1,t) = 0", "u(x,0) = 1"], {**UNIT, "t": (0, 1)})


def slopes(row):
    return [sp.expand(slope) for slope in row.jacobian.values()]


def test_the_fins_ghost_and_last_row():
    scheme = fdgen.derive(FIN)
    h = scheme.steps["x"]
    (row,) = (row for row in scheme.boundaries if row.where == {"x": "end"})
    inner, end = row.jacobian
    assert slopes(row) == [2, -2 - 2 * h - h**2]
    assert list(scheme.ghosts.values()) == [inner - 2 * h * end]


def test_a_free_end_has_two_ghosts():
    scheme = fdgen.derive(fdgen.Problem("w'''' = 1", ["w(0) = 0", "w'(0) = 0", "w''(1) = 0", "w'''(1) = 0"], UNIT))
    assert len(scheme.ghosts) == 3
    assert [slopes(row) for row in scheme.boundaries if row.where == {"x": "end"}] == [[2, -4, 2], [1, -4, 5, -2]]


def test_a_ghost_that_cannot_be_solved_for_is_kept():
    scheme = fdgen.derive(fdgen.Problem("y'' = y", ["y(0) = 0", "y'(1)^3 + y'(1) = 2"], UNIT))
    system = scheme.system(n=4)
    assert not scheme.ghosts and system.matrix is None
    assert [int(node.indices[0]) for node in system.unknowns] == [1, 2, 3, 4, 5]


def test_newtons_jacobian():
    scheme = fdgen.derive(fdgen.Problem("T'' = c (T^4 - 1)", ["T(0) = 2", "T(1) = 1"], UNIT))
    _, centre, _ = scheme.interior[0].jacobian
    assert slopes(scheme.interior[0]) == [1, -2 - 4 * sp.Symbol("c") * scheme.steps["x"] ** 2 * centre**3, 1]


def test_the_explicit_row_at_a_cooled_face():
    scheme = fdgen.derive(BAR, time="explicit")
    h, r, cooling = scheme.steps["x"], scheme.steps["t"] / scheme.steps["x"] ** 2, sp.Symbol("C")
    (row,) = (row for row in scheme.boundaries if row.where == {"x": "start"})
    assert slopes(row) == [sp.expand(2 * r * (1 + cooling * h) - 1), 1, -2 * r]


def test_the_pipe_walls_system_is_in_the_smallest_whole_numbers():
    system = fdgen.derive(fdgen.Problem("T'' + T'/r = 0", ["T(5) = 200", "T(10) = 65"], {"r": (5, 10)})).system(n=5)
    assert system.matrix.tolist() == [[-24, 13, 0, 0], [13, -28, 15, 0], [0, 15, -32, 17], [0, 0, 17, -36]]
    assert list(system.rhs) == [-2200, 0, 0, -1235]


def test_the_first_steps_system_is_what_the_module_solves():
    run = {"n": 4, "dt": 0.125, "params": {"C": 2, "V": 0.5}}
    scheme = fdgen.derive(BAR)
    system = scheme.system(**run)
    np.testing.assert_allclose(scheme.solve(**run)["u"][:-1, 1], [float(v) for v in system.matrix.solve(system.rhs)])


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(-2, 2), st.integers(1, 9), st.integers(3, 7), st.sampled_from(["ghost", "one-sided"]))
def test_the_exact_system_is_what_the_module_solves_however_the_equation_is_arranged(drift, decay, n, boundary):
    conditions = ["y'(0) = y(0) - 1", "y(1) = 2"]
    system = fdgen.derive(
        fdgen.Problem(f"y'' + ({drift}) x y' = {decay} y + x", conditions, UNIT), boundary=boundary
    ).system(n=n)
    turned = fdgen.Problem(f"3 x - 3 y'' = 3 ({drift}) x y' - 3 * {decay} y", conditions, UNIT)
    exact = [float(value) for value in system.matrix.solve(system.rhs)]
    np.testing.assert_allclose(fdgen.solve(turned, boundary=boundary, n=n)["y"][:-1], exact, rtol=1e-12)


@pytest.mark.parametrize(
    ("problem", "method", "message"),
    [
        (FIN, {"boundary": "gost"}, "ghost"),
        (FIN, {"ordr": 4}, "order"),
        (FIN, {"order": 3}, "2, 4, 6, 8"),
        (FIN, {"time": "ftcs"}, "not marched"),
        (FIN, {"integrator": "rk4"}, "shooting"),
        (FIN, {"advection": "upwind"}, "does not apply"),
        (FIN, {"boundary_order": 1}, "one-sided"),
        (FIN, {"solver": "power"}, "eigenvalue"),
        (BAR, {"time": "btcs", "theta": 1}, "no weight"),
        (BAR, {"theta": 2}, "0 to 1"),
        (BAR, {"time": "lax-wendroff"}, "first derivatives in space"),
        (BAR, {"time": "adi"}, "two space axes"),
        (BAR, {"time": "ftcs", "solver": "tdma"}, "no tridiagonal"),
    ],
)
def test_a_keyword_that_does_not_apply_is_refused(problem, method, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.derive(problem, **method).source()


@pytest.mark.parametrize("equation", ["y' = ((1 + x) y')'", "((1 + x) y' - y)' = 0", "((1 + x) (y' - y/(1 + x)))' = 0"])
def test_upwinding_leaves_a_diffusive_flux_central(equation):
    matrix = (
        fdgen.derive(fdgen.Problem(equation, ["y(0) = 0", "y(1) = 1"], UNIT), advection="upwind").system(n=6).matrix
    )
    west, east = 1 + sp.Rational(5, 12) + sp.Rational(1, 6), 1 + sp.Rational(7, 12)
    assert list(matrix[2, :] / matrix[2, 3]) == [0, west / east, -(west + east) / east, 1, 0]
