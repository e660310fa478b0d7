"""A user's own difference equation, run against closed forms."""

import numpy as np
import pytest
import sympy as sp
import textbook as book
from convergence import observed_order, t, x, y
from textbook import ADVECTION, FIXED, HEAT, RING, scheme

import fdgen

DECAY = sp.exp(-0.7 * sp.pi**2 * t) * sp.sin(sp.pi * x)
INFLOW = ["u(0,t) = sin(-a t)", "u(x,0) = sin(x)"]
FIXED_R, FIXED_NU = ({"n": 10, "dt": 0.002}, {"n": 20, "dt": 0.0005}), ({"n": 40, "dt": 0.005}, {"n": 80, "dt": 0.0025})


@pytest.mark.parametrize(
    ("formula", "order"),
    [
        (book.DUFORT_FRANKEL, 2),
        (book.CRANDALL, 4),
        (book.BDF2, 2),
        ("u_{j+1}^m = u[j+1,m-1] + k dt/dx^2 (u_{j+2}^{m-1} - 2 u[j+1,m-1] + u_j^{m-1})", 2),
    ],
)
def test_heat(formula, order):
    found = observed_order(scheme(HEAT, FIXED, formula=formula), {"u": DECAY}, [x, t], *FIXED_R)
    assert found == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    ("formula", "order"),
    [(book.LAX_FRIEDRICHS, 1), (book.LAX_WENDROFF, 2), (book.BEAM_WARMING, 2), (book.LEAPFROG, 2), (book.BOX, 2)],
)
@pytest.mark.parametrize(("conditions", "wavenumber"), [(RING, 2 * sp.pi), (INFLOW, 1)])
def test_advection(formula, order, conditions, wavenumber):
    exact = {"u": sp.sin(wavenumber * (x - 2 * t))}
    found = observed_order(scheme(ADVECTION, conditions, formula=formula), exact, [x, t], *FIXED_NU)
    assert found == pytest.approx(order, abs=0.15)


def test_the_box_scheme_runs_away_from_whichever_end_has_the_condition():
    leftward = scheme(ADVECTION, ["u(1,t) = sin(1 - a t)", "u(x,0) = sin(x)"], values={"a": -2}, formula=book.BOX)
    assert observed_order(leftward, {"u": sp.sin(x + 2 * t)}, [x, t], *FIXED_NU) == pytest.approx(2, abs=0.1)


def test_an_implicit_wave_formula_starts_from_the_velocity():
    mean = f"({book.NEW} + 2 {book.OLD} + {book.second('n-1')})/4"
    string = scheme(book.WAVE, book.STRING, formula=f"u[i,n+1] - 2 u[i,n] + u[i,n-1] = (c dt/dx)^2 {mean}")
    exact = {"u": sp.sin(sp.pi * x) * sp.cos(2 * sp.pi * t)}
    assert observed_order(string, exact, [x, t], *FIXED_NU) == pytest.approx(2, abs=0.1)


def test_numerov_is_fourth_order():
    formula = "u[i+1] - 2 u[i] + u[i-1] = dx^2/12 (72 x[i] + u[i+1] + 10 u[i] + u[i-1])"
    numerov = scheme("u'' = u + 6 x", ["u(0) = 1", "u(1) = e - 6"], formula=formula)
    assert observed_order(numerov, {"u": sp.exp(x) - 6 * x}, [x], {"n": 8}, {"n": 16}) == pytest.approx(4, abs=0.1)


def test_nine_points_are_sixth_order_for_laplace():
    exact = {"u": sp.sin(sp.pi * x) * sp.sinh(sp.pi * y) / sp.sinh(sp.pi)}
    square = scheme("u_xx + u_yy = 0", book.SQUARE, formula=book.NINE_POINT)
    assert observed_order(square, exact, [x, y], {"n": 8}, {"n": 16}) == pytest.approx(6, abs=0.1)


def test_richardson_s_scheme_warns_and_grows():
    with pytest.warns(fdgen.AccuracyWarning, match="any small step"):
        solution = scheme(HEAT, FIXED, formula=book.RICHARDSON).solve(n=20, dt=0.0005)
    assert np.abs(solution["u"]).max() > 1e6


@pytest.mark.parametrize(
    ("formula", "says"),
    [
        ("u[i,n] = u[i-1,n]", "two or three time levels"),
        ("u[i,n+1] = u[i+1/2,n]", "no value of a field at a node"),
        ("u[i,n+1] = u[j,n]", "one letter"),
        ("u[i] = u[i-1]", "one index for each"),
        ([book.BDF2, book.BDF2], "one formula for each field"),
    ],
)
def test_mistakes_are_named(formula, says):
    with pytest.raises(fdgen.InputError, match=says):
        scheme(HEAT, FIXED, formula=formula)
