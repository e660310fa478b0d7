"""Von Neumann's analysis against the results in books, and the limit that modules warn of against it."""

import numpy as np
import pytest
import sympy as sp
import textbook as book
from textbook import ADVECTION, FIXED, HEAT, RING, number, scheme

import fdgen

k, a, b, dx, dy = 0.7, 2, 3, 0.1, 0.05
FTCS, RK4 = {"time": "ftcs"}, {"time": "rk4"}
UPWIND = FTCS | {"advection": "upwind"}


def warned_limit(found, **run):
    return found.solve(dt=1e-5, t_eval=[1e-5], **{"dx": dx} | run).info["max_dt"]


@pytest.mark.parametrize(
    ("equation", "conditions", "method", "limit"),
    [
        (HEAT, FIXED, FTCS, dx**2 / (2 * k)),
        (HEAT, FIXED, {"theta": 0.2}, dx**2 / (2 * k * 0.6)),
        (HEAT, RING, FTCS | {"order": 4}, 3 * dx**2 / (8 * k)),
        (HEAT + " - b u", FIXED, FTCS, 2 / (4 * k / dx**2 + b)),
        (HEAT + " - b u", FIXED, RK4, 2.785293563405282 / (4 * k / dx**2 + b)),
        (HEAT + " + b u", FIXED, FTCS, dx**2 / (2 * k)),  # the equation's own growth is no instability
        ("u_t + a u_x = k u_xx/100", RING, UPWIND, 1 / (a / dx + k / 50 / dx**2)),
        ("u_t - a u_x = 0", RING, UPWIND, dx / a),
        (ADVECTION, RING, RK4, 8**0.5 * dx / a),
        (book.WAVE, book.STRING, {}, dx / 2),
        (book.PLATE, book.EDGES, FTCS, 1 / (2 * k * (1 / dx**2 + 1 / dy**2))),
        (["u_t = D u_xx", "v_t = k v_xx + u_xx"], book.PAIR, FTCS, dx**2 / (2 * k)),
        (ADVECTION, RING, {"formula": book.LAX_FRIEDRICHS}, dx / a),
        (ADVECTION, RING, {"formula": book.BEAM_WARMING}, 2 * dx / a),
        (ADVECTION, RING, {"formula": book.LEAPFROG}, dx / a),
        (
            "u_t + a u_x = k u_xx",
            RING,
            {"formula": f"{book.LAX_WENDROFF} + k dt/dx^2 {book.OLD}"},
            (np.hypot(k, a * dx) - k) / a**2,
        ),
    ],
)
def test_limit_in_closed_form_and_in_the_module(equation, conditions, method, limit):
    found = scheme(equation, conditions, **method)
    assert found.stability().verdict == "conditional"
    assert number(found.stability().max_dt, dx=dx, dy=dy) == pytest.approx(limit, rel=1e-9)
    assert warned_limit(found, dx={"x": dx, "y": dy} if "y" in found.steps else dx) == pytest.approx(limit, rel=1e-9)


@pytest.mark.parametrize(
    ("equation", "conditions", "method", "verdict"),
    [
        (HEAT, FIXED, {}, "stable"),
        (book.WAVE, book.STRING, {"time": "btcs"}, "stable"),
        (["u_t = u_xx - b v", "v_t = v_xx + b u"], book.PAIR, {}, "stable"),
        ("u_t = (1 + y t) u_xx + ((2 + x y) u_y)_y - u_x - u", book.EDGES, {"time": "adi"}, "stable"),
        (HEAT, FIXED, {"formula": book.DUFORT_FRANKEL}, "stable"),
        (HEAT, FIXED, {"formula": book.CRANDALL}, "stable"),
        (ADVECTION, RING, {"formula": book.BOX}, "stable"),
        (HEAT, FIXED, {"formula": book.RICHARDSON}, "unstable"),
        (ADVECTION, RING, FTCS, "unstable"),
        ("u_t = -k u_xx", FIXED, {"time": "btcs"}, "unstable"),
    ],
)
def test_unconditional_verdicts(equation, conditions, method, verdict):
    found = scheme(equation, conditions, **method).stability()
    assert (found.verdict, found.max_dt) == (verdict, sp.oo if verdict == "stable" else 0)


def test_a_symbolic_weight_has_both_branches():
    found = scheme(HEAT, FIXED, time="theta").stability()
    limits = [number(found.max_dt, dx=dx, theta=theta) for theta in (0.25, 0.5)]
    assert limits == pytest.approx([dx**2 / k, np.inf])
    s = 4 * k * 0.01 / dx**2 * np.sin(0.5) ** 2
    factor = number(found.amplification, dx=dx, dt=0.01, theta=0.3, phi=1)
    assert factor == pytest.approx((1 - 0.7 * s) / (1 + 0.3 * s))


def test_a_formula_s_own_weight_has_both_branches():
    mean = f"D {book.NEW} + (1 - 2 D) {book.OLD} + D {book.second('n-1')}"
    formula = f"u[i,n+1] - 2 u[i,n] + u[i,n-1] = (c dt/dx)^2 ({mean})"
    found = fdgen.Problem(book.WAVE, book.STRING, {"x": (0, 1), "t": (0, 1)}, parameters={"c": 2, "D": 0.1})
    assert "D ≥ 1/4 or (D < 1/4 and Δt ≤ Δx/(c sqrt(1 - 4 D)))" in str(fdgen.derive(found, formula=formula).stability())


@pytest.mark.parametrize(
    "difference",
    [
        "u[i,n] Piecewise((u[i,n] - u[i-1,n], u[i,n] >= 0), (u[i+1,n] - u[i,n], True))",
        f"(u[i,n] {book.CENTRAL} - abs(u[i,n]) {book.OLD})/2",
        "(max(u[i,n], 0)^2 + min(u[i+1,n], 0)^2 - max(u[i-1,n], 0)^2 - min(u[i,n], 0)^2)/2",
    ],
)
def test_a_formula_may_choose_its_direction_in_any_way(difference):
    found = scheme("u_t + u u_x = 0", RING, formula=f"u[i,n+1] = u[i,n] - dt/dx {difference}")
    assert str(found.stability()).startswith("stable if Δt ≤ Δx/|u|\n")


@pytest.mark.parametrize(("zero", "verdict"), [("a", "conditional"), ("k", "unstable")])
def test_a_coefficient_may_be_zero(zero, verdict):
    assert scheme("u_t + a u_x = k u_xx", RING, values={zero: 0}, **FTCS).stability().verdict == verdict


def test_a_scheme_that_needs_large_steps_is_not_said_to_fail_for_all():
    downwind = scheme(ADVECTION, RING, formula="u[i,n+1] = u[i,n] - a dt/dx (u[i+1,n+1] - u[i,n+1])")
    assert "stable for large ones" in str(downwind.stability())


def test_the_factor_of_a_system_is_a_matrix():
    result = scheme(["u_t = u_xx - b v", "v_t = v_xx + b u"], book.PAIR).stability()
    factor = result.amplification
    assert str(result) == "stable for every step"
    z = 0.01 * np.array([[-4 / dx**2, -b], [b, -4 / dx**2]])
    found = [number(entry, dx=dx, dt=0.01, phi=np.pi) for entry in factor]
    assert found == pytest.approx(np.linalg.solve(np.eye(2) - z / 2, np.eye(2) + z / 2).ravel())


def test_with_no_closed_form_the_limit_is_scanned():
    found = scheme("u_t + a u_x = k u_xx/10", RING, **RK4)
    phi = np.linspace(0, np.pi, 2001)
    steps = np.linspace(0.05, 0.15, 1001)
    z = np.outer(steps, -1j * a * np.sin(phi) / dx - 0.4 * k * np.sin(phi / 2) ** 2 / dx**2)
    limit = steps[np.argmax(np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24).max(axis=1) > 1 + 1e-12)]
    assert "no closed form" in str(found.stability())
    assert number(found.stability().max_dt, dx=dx) == pytest.approx(limit, rel=2e-3)
    with pytest.warns(fdgen.AccuracyWarning, match="Péclet"):
        assert warned_limit(found) == pytest.approx(limit, rel=2e-3)


def test_the_module_takes_the_worst_node_and_any_sign():
    assert warned_limit(scheme("u_t = (1 + u^2) u_xx", FIXED, **FTCS)) == pytest.approx(dx**2 / 4)
    assert warned_limit(scheme(ADVECTION, RING, **UPWIND), params={"a": -4}) == pytest.approx(dx / 4)
    string = scheme(book.WAVE + " - b u", book.STRING, **RK4)
    assert warned_limit(string, params={"b": -1, "c": -2}) == pytest.approx(2**0.5 * dx / 2)


def test_a_mixed_end_tightens_the_module_s_limit():
    assert warned_limit(scheme(HEAT, book.COOLED, **FTCS)) == pytest.approx(dx**2 / (k * (2 + 2 * dx)))


def test_growth_inside_a_function_of_the_step_is_not_instability():
    formula = f"(u[i,n+1] - u[i,n])/(1 - exp(-dt)) = k {book.OLD}/dx^2 + u[i,n] (1 - u[i,n+1])"
    limit = warned_limit(scheme(HEAT + " + u (1 - u)", FIXED, formula=formula))
    assert limit == pytest.approx(dx**2 / (2 * k), rel=0.02)


def test_a_steady_problem_has_no_stability():
    with pytest.raises(fdgen.InputError, match="steady"):
        scheme("u'' = u", ["u(0) = 1", "u(1) = 0"]).stability()


def test_a_coefficient_is_not_frozen_at_an_end_that_has_no_equation():
    conditions = ["u_x(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1 - x^2"]
    sphere = scheme("u_t = u_xx + 2 u_x/x", conditions, boundary="one-sided", **FTCS)
    assert 0.3 * dx**2 < warned_limit(sphere) <= 0.5001 * dx**2


def test_a_term_that_is_real_only_for_some_states_does_not_stop_the_analysis():
    conditions = ["u(0,t) = 0.2", "u_x(1,t) = 0", "u(x,0) = 0.2"]
    found = scheme("u_t = u_xx + Max(sqrt(0.4 - u), 0)", conditions, **FTCS)
    assert warned_limit(found) == pytest.approx(dx**2 / 2, rel=0.01)
    assert "Stability" in str(found.explain())
