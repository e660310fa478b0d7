"""The steps of a first course, against working done by hand."""

import re

import numpy as np
import pytest
import sympy as sp

import fdgen
from fdgen.explain.derivation.tidying import tidied

UNIT = {"x": (0, 1)}
GENERAL = fdgen.Problem("P(x) y'' + Q(x) y' + R(x) y = S(x)", ["y(a) = Y_0", "y'(b) = m"], {"x": ("a", "b")})
BAR = fdgen.Problem(
    "T_t = k T_xx",
    ["T(0,t) = 100", "T(10,t) = 50", "T(x,0) = 0"],
    {"x": (0, 10), "t": (0, 0.2)},
    parameters={"k": 0.835},
)
ROD = fdgen.Problem("u_t = k u_xx", ["u_x(0,t) = C (u(0,t) - V)", "u(1,t) = g(t)", "u(x,0) = 1"], UNIT | {"t": (0, 1)})


def printed(problem, run=None, **method):
    return " ".join(str(fdgen.derive(problem, **method).explain(**run or {})).split())


def assert_in_order(text, *pieces):
    for piece in pieces:
        assert piece in text
        text = text.partition(piece)[2]


def test_the_general_system_and_its_elimination_are_in_names():
    assert_in_order(
        printed(GENERAL, {"n": 4}),
        "⎡ B[1] C[1] ⎤ ⎡ y[1] ⎤ ⎡ D[1] - Y_0 A[1] ⎤",
        "⎣ A[N] + C[N] B[N] ⎦ ⎣ y[N] ⎦ ⎣ D[N] - 2 m Δx C[N] ⎦",
        "p[i] = B[i] - A[i] C[i-1]/p[i-1]",
        "y[N] = q[N]/p[N]",
        "Δx = (b - a)/4",
        "(P_1 - Q_1 Δx/2) y[0]",
    )


def test_rows_that_are_not_tridiagonal_get_no_thomas_algorithm():
    assert "Thomas" not in printed(GENERAL, boundary="one-sided")


def test_the_weighted_scheme_shows_its_cases_and_its_end_rows():
    assert_in_order(
        printed(ROD, time="theta"),
        "δ_t u[i,n+1/2] = r θ δ²u[i,n+1] + r (1 - θ) δ²u[i,n]",
        "(1 - 2 r (1 - θ)) u[i,n]",
        "It is the explicit scheme (FTCS) for θ = 0: u[i,n+1] = r u[i-1,n] + (1 - 2 r) u[i,n] + r u[i+1,n]",
        "It is the Crank–Nicolson scheme for θ = 1/2:",
        "-r u[i-1,n+1] + (1 + 2 r) u[i,n+1] - r u[i+1,n+1] = u[i,n]",
        "+ 2 r (1 - θ) u[1,n] + 2 C r V Δx ",
        "i = N - 1: -r θ u[N-2,n+1] + (1 + 2 r θ) u[N-1,n+1] =",
        "+ r θ g(t[n+1]) + r (1 - θ) g(t[n])",
    )


def test_crank_nicolson_is_doubled_in_symbols_and_in_numbers():
    assert_in_order(
        printed(BAR, {"dx": 2, "dt": 0.1}),
        "-r T[i-1,n+1] + 2 (1 + r) T[i,n+1] - r T[i+1,n+1] =",
        "i = 1: 2 (1 + r) T[1,n+1] - r T[2,n+1] = 2 (1 - r) T[1,n] + r T[2,n] + 200 r",
        "2.04175 T[1,1] - 0.020875 T[2,1] = 4.175",
        "T[1,1] = (4.175 + 0.020875 × 0.0210176)/2.04175 = 2.04503",
    )


@pytest.mark.parametrize(
    ("equation", "conditions", "count"),
    [
        ("u_t = u_xx + x t", ["u_x(0,t) = u(0,t) - 3", "u(1,t) = t", "u(x,0) = -1 - x"], 4),
        ("u_t + u u_x = u_xx", ["u(0,t) = u(1,t)", "u(x,0) = 1 + cos(2 pi x)"], 2),
    ],
)
def test_the_arithmetic_of_an_explicit_step_adds_up(equation, conditions, count):
    problem = fdgen.Problem(equation, conditions, UNIT | {"t": (0, 0.1)})
    worked = printed(problem, {"n": 5, "dt": 0.01}, time="ftcs").partition("For example")[2]
    sums = re.findall(r"u\[\d,\d\] = ([^=]+) = (\S+)", worked)
    assert len(sums) == count
    for arithmetic, result in sums:
        assert float(sp.sympify(arithmetic.replace("×", "*"))) == pytest.approx(float(result), rel=1e-4)


def test_the_second_half_steps_system_gives_the_new_level():
    edges = ["u(0,y,t) = y^2 t", "u(1,y,t) = 1", "u(x,0,t) = x", "u(x,1,t) = x + (1 - x) t", "u(x,y,0) = x"]
    scheme = fdgen.derive(fdgen.Problem("u_t = u_xx + u_yy", edges, UNIT | {"y": (0, 1), "t": (0, 0.013)}), time="adi")
    text = str(scheme.explain(n=4, dt=0.013)).partition("of the second half step")[2]
    rows = np.array(re.findall(r"[⎡⎢⎣] +(\S+) +(\S+) +(\S+) [⎤⎥⎦] .* (\S+) [⎤⎥⎦]$", text, re.M), float)
    assert np.linalg.solve(rows[:, :3], rows[:, 3]) == pytest.approx(scheme.solve(n=4, dt=0.013)["u"][1:4, 1, -1], 1e-4)


def test_weights_that_add_up_are_added_and_the_others_left():
    a, b, c, theta = sp.symbols("a b c theta")
    kept = b * theta + c * (1 - theta)
    assert tidied(a * theta + a * (1 - theta) + kept) == a + kept


def test_the_program_is_mentioned_only_after_the_working():
    working, _, note = printed(BAR, {"dx": 2, "dt": 0.1}, time="btcs").partition("A note on the generated solver")
    assert "LAPACK" in note
    assert "LAPACK" not in working
    assert "The time levels" in working


def test_doubling_clears_the_fractions_within_a_bracket():
    problem = fdgen.Problem("u_t + a u_x = k u_xx", ["u(0,t) = u(1,t)", "u(x,0) = 1"], UNIT | {"t": (0, 1)})
    assert "-(ν/2 + r) u[i-1,n+1] + 2 (1 + r) u[i,n+1]" in printed(problem)
