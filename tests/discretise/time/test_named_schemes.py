"""The schemes that courses name, against closed forms and the formulas that books print."""

import numpy as np
import pytest
import textbook as book
from textbook import ADVECTION, FIXED, HEAT, RING, scheme

import fdgen

PERIODIC = "u(0,t) = u(1,t)"


def problem(equations, conditions, end=0.5, **more):
    return fdgen.Problem(equations, conditions, {"x": (0, 1), "t": (0, end)}, **more)


def order(derived, exact, courant=0.4, power=1):
    errors = []
    for n in (40, 80):
        solution = derived.solve(n=n, dt=courant / n**power)
        errors.append(np.abs(solution["u"][:, -1] - exact(solution["x"], solution["t"][-1])).max())
    return np.log2(errors[0] / errors[1])


@pytest.mark.parametrize(
    ("name", "printed", "courant"),
    [
        ("lax-friedrichs", book.LAX_FRIEDRICHS, 1),
        ("lax-wendroff", book.LAX_WENDROFF, 1),
        ("MacCormack", book.LAX_WENDROFF, 1),
        ("beam-warming", book.BEAM_WARMING, 2),
        ("leapfrog", book.LEAPFROG, 1),
    ],
)
def test_advection_has_the_printed_row_and_limit(name, printed, courant):
    named = scheme(ADVECTION, RING, time=name)
    assert fdgen.check(named, printed).ok
    assert not fdgen.check(named, printed.replace("a dt", "a dt/2")).ok
    assert named.solve(n=10, dt=0.01).info["max_dt"] == pytest.approx(courant * 0.1 / 2)


VARYING = problem("u_t + (1 + x) u_x = x cos(x - t) + sin(x - t) - u", ["u(0,t) = -sin(t)", "u(x,0) = sin(x)"])
BURGERS = problem("u_t + (u^2/2)_x = 0", ["u(1,t) = -1/(1 + t)", "u(x,0) = x - 2"])
SYSTEM = problem(["u_t = v_x", "v_t = u_x"], ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)", "v(x,0) = 0"], 0.7)
EXACT = {
    "varying": (VARYING, lambda x, t: np.sin(x - t)),
    "leftward burgers": (BURGERS, lambda x, t: (x - 2) / (1 + t)),
    "system": (SYSTEM, lambda x, t: np.sin(np.pi * x) * np.cos(np.pi * t)),
}


@pytest.mark.parametrize(
    ("name", "case", "expected"),
    [
        ("lax-friedrichs", "varying", 1),
        ("lax-wendroff", "varying", 2),
        ("lax-wendroff", "system", 2),
        ("maccormack", "varying", 2),
        ("maccormack", "leftward burgers", 2),
        ("beam-warming", "leftward burgers", 2),
        ("leapfrog", "varying", 2),
        ("leapfrog", "system", 2),
    ],
)
def test_the_idea_carries_over_to_other_equations(name, case, expected):
    stated, exact = EXACT[case]
    assert order(fdgen.derive(stated, time=name), exact) == pytest.approx(expected, abs=0.15)


def test_beam_warming_takes_long_steps_from_an_inflow():
    inflow = problem("u_t + u_x = 0", ["u(0,t) = -sin(t)", "u(x,0) = sin(x)"], 1.9)
    found = order(fdgen.derive(inflow, time="beam-warming"), lambda x, t: np.sin(x - t), courant=1.9)
    assert found == pytest.approx(2, abs=0.15)


def test_beam_warming_conserves_where_the_flow_turns():
    turning = problem("u_t + (u^2/2)_x = 0", [PERIODIC, "u(x,0) = 0.2 + sin(2 pi x)"], 0.05)
    assert fdgen.solve(turning, time="beam-warming", n=30, dt=0.01)["u"][:-1, -1].mean() == pytest.approx(0.2)


def test_shallow_water_is_limited_by_its_fastest_characteristic():
    conditions = ["h(0,t) = h(1,t)", "q(0,t) = q(1,t)", "h(x,0) = 4", "q(x,0) = 2"]
    water = problem(["h_t + q_x = 0", "q_t + (q^2/h + h^2/2)_x = 0"], conditions)
    assert fdgen.solve(water, time="lax-wendroff", n=10, dt=0.01).info["max_dt"] == pytest.approx(0.1 / 2.5)


def test_the_heat_equation_s_schemes_of_three_levels():
    richardson, cured = (scheme(HEAT, FIXED, time=name) for name in ("leapfrog", "DuFort-Frankel"))
    assert fdgen.check(richardson, book.RICHARDSON).ok
    assert fdgen.check(cured, book.DUFORT_FRANKEL).ok
    assert (richardson.stability().verdict, cured.stability().verdict) == ("unstable", "stable")
    assert cured.truncation_error().verdict == "conditional"


def test_dufort_frankel_warns_when_it_solves_another_equation():
    with pytest.warns(fdgen.AccuracyWarning, match=f"another equation past dt = {0.025 / (2 * np.pi * 0.7):.3g}"):
        scheme(HEAT, FIXED, time="dufort-frankel").solve(n=40, dt=0.01)


def test_dufort_frankel_stays_stable_at_a_mixed_end():
    cooling = problem("u_t = u_xx", ["u_x(0,t) = 3 u(0,t)", "u(1,t) = 0", "u(x,0) = (1 - x) (1 + 4 x)"], 10)
    assert np.abs(fdgen.solve(cooling, time="dufort-frankel", n=10, dt=0.005)["u"][:, -1]).max() < 1e-8


@pytest.mark.parametrize(("alias", "name"), [("forward-difference", "ftcs"), ("backward-difference", "btcs")])
def test_the_differences_in_time_name_their_schemes(alias, name):
    assert scheme(HEAT, FIXED, time=alias).interior == scheme(HEAT, FIXED, time=name).interior


SPHERE = problem("u_t = u_xx + 2 u_x/x", ["u_x(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1 - x^2"])
STRING = problem("u_tt = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)", "u_t(x,0) = 0"])


@pytest.mark.parametrize(
    ("stated", "method", "says"),
    [
        (SPHERE, {"time": "lax-wendroff"}, "first derivatives in space"),
        (SPHERE, {"time": "maccormack"}, "divides by zero at x = 0"),
        (STRING, {"time": "lax-friedrichs"}, "first-order system"),
        (SYSTEM, {"time": "beam-warming"}, "no side is upwind"),
        (VARYING, {"time": "dufort-frankel"}, "has none"),
        (VARYING, {"time": "lax-wendroff", "order": 4}, "own differences"),
        (VARYING, {"time": "lax-wendroff", "advection": "upwind"}, "own differences"),
    ],
)
def test_a_scheme_says_why_it_does_not_apply(stated, method, says):
    with pytest.raises(fdgen.InputError, match=says):
        fdgen.derive(stated, **method)


def test_the_printout_gives_the_idea_and_a_leftward_limit():
    printout = str(scheme(ADVECTION, RING, values={"a": -2}, time="beam-warming").explain())
    assert "u_tt = a² u_xx" in printout
    assert "ν ≥ -2" in printout
