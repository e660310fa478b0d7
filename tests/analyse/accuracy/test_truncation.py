"""Truncation errors and modified equations against those in books."""

import pytest
import sympy as sp
import textbook as book
from textbook import ADVECTION, FIXED, HEAT, RING, number, scheme

import fdgen

x, t = sp.symbols("x t")
u = sp.Function("u")(x, t)
k, a, dx, dt = 0.7, 2, 0.1, 0.003
r, nu = k * dt / dx**2, a * dt / dx


@pytest.mark.parametrize(
    ("equation", "conditions", "method", "verdict", "order"),
    [
        (HEAT, FIXED, {"time": "btcs"}, "consistent", {"x": 2, "t": 1}),
        (HEAT, FIXED, {"time": "rk4", "order": 4}, "consistent", {"x": 4, "t": 4}),
        (book.PLATE, book.EDGES, {"time": "adi"}, "consistent", {"x": 2, "y": 2, "t": 2}),
        ("u_t + u u_x = (u^2 u_x)_x", FIXED, {}, "consistent", {"x": 2, "t": 2}),
        (HEAT, FIXED, {"formula": book.RICHARDSON}, "consistent", {"x": 2, "t": 2}),
        (HEAT, FIXED, {"formula": book.DUFORT_FRANKEL}, "conditional", {"x": 2, "t": 2}),
        (HEAT, FIXED, {"formula": book.CRANDALL}, "consistent", {"x": 4, "t": 2}),
        (HEAT, FIXED, {"formula": f"u[i,n+1] = u[i,n] + 0.7 dt/dx^2 {book.OLD}"}, "consistent", {"x": 2, "t": 1}),
        ("u_xx + u_yy = 0", book.SQUARE, {"formula": book.NINE_POINT}, "consistent", {"x": 6, "y": 6}),
    ],
)
def test_verdict_and_order(equation, conditions, method, verdict, order):
    found = scheme(equation, conditions, **method).truncation_error()
    assert (found.verdict, found.order) == (verdict, order)


@pytest.mark.parametrize(
    ("equation", "conditions", "method", "derivative", "coefficient"),
    [
        (HEAT, FIXED, {"time": "ftcs"}, 4, k * dx**2 * (1 - 6 * r) / 12),
        (HEAT, FIXED, {"time": "btcs"}, 4, k * dx**2 * (1 + 6 * r) / 12),
        (book.WAVE, book.STRING, {}, 4, a**2 * dx**2 * (1 - nu**2) / 12),
        (ADVECTION, RING, {"time": "ftcs", "advection": "upwind"}, 2, a * dx * (1 - nu) / 2),
        (ADVECTION, RING, {"formula": book.LAX_FRIEDRICHS}, 2, a * dx * (1 / nu - nu) / 2),
        (ADVECTION, RING, {"formula": book.LAX_WENDROFF}, 3, a * dx**2 * (nu**2 - 1) / 6),
        (ADVECTION, RING, {"formula": book.BEAM_WARMING}, 3, a * dx**2 * (1 - nu) * (2 - nu) / 6),
        (ADVECTION, RING, {"formula": book.BOX}, 3, a * dx**2 * (1 - nu**2) / 12),
    ],
)
def test_modified_equation(equation, conditions, method, derivative, coefficient):
    added = scheme(equation, conditions, **method).truncation_error().modified_equation.rhs
    assert number(added.xreplace({u.diff(x, derivative): 1}), dx=dx, dt=dt) == pytest.approx(coefficient)


def test_a_fitted_coefficient_that_divides_by_the_step_is_expanded():
    fitted = f"u[i,n+1] = u[i,n] - a dt/(2 dx) {book.CENTRAL} + a dt/(2 dx) coth(a dx/(2 k)) {book.OLD}"
    leading = scheme("u_t + a u_x = k u_xx", FIXED, formula=fitted).truncation_error().leading
    # z coth z = 1 + z²/3 + …
    assert number(sp.expand(leading).coeff(u.diff(x, 2)), dx=dx) == pytest.approx(-k * (a * dx / (2 * k)) ** 2 / 3)


def test_a_failed_scheme_says_why():
    assert "it solves u_t - (k/2) u_xx = 0" in str(scheme(HEAT, FIXED, formula=book.HALF_AS_FAST).truncation_error())
    assert "only if Δt/Δx → 0" in str(scheme(HEAT, FIXED, formula=book.DUFORT_FRANKEL).truncation_error())


@pytest.mark.parametrize(
    ("method", "order", "constant"),
    [({}, 2, 1 / 6), ({"boundary": "one-sided"}, 2, -1 / 3), ({"boundary": "one-sided", "boundary_order": 1}, 1, -0.5)],
)
def test_closures(method, order, constant):
    ends = scheme("u'' = u", ["u(0) = 1", "u'(1) = 0"], **method).truncation_error().boundaries
    fixed, insulated = sorted(ends, key=lambda end: end.where["x"] == "end")
    assert (fixed.order, fixed.leading) == ({}, 0)
    assert (insulated.order, insulated.solution_order) == ({"x": order}, order)
    assert float(insulated.leading.as_coeff_Mul()[0]) == pytest.approx(constant)


def test_a_formula_with_no_series_is_still_emitted_and_explained():
    rough = scheme(HEAT, FIXED, formula=f"u[i,n+1] = u[i,n] + (k + sqrt(dx)) dt/dx^2 {book.OLD}")
    with pytest.raises(fdgen.InputError, match="no Taylor series"):
        rough.truncation_error()
    assert "def solve" in rough.source()
    assert "no Taylor series" in str(rough.explain())
