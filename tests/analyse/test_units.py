"""Verdicts and limits depend neither on the units nor on how a number reaches the equation."""

import numpy as np
import pytest
import sympy as sp

import fdgen

RING = ["u(0,t) = u(L,t)", "u(x,0) = 1"]
FIXED = ["u(0,t) = 1", "u(L,t) = 0", "u(x,0) = 0"]
PAIR = [*RING, "v(0,t) = v(L,t)", "v(x,0) = 0"]
FTCS, RK4 = {"time": "ftcs"}, {"time": "rk4"}


def in_units(equations, conditions, method, length, time):
    """The verdict, and both limits on ten intervals as multiples of the unit of time."""
    numbers = {"K": length**2 / time, "A": length / time, "B": 1 / time, "L": length}

    def written(text):
        return "".join(f"({numbers[letter]:.0e})" if letter in numbers else letter for letter in text)

    domain = {"x": (0, float(f"{length:.0e}")), "t": (0, time)}
    problem = fdgen.Problem([*map(written, equations)], [*map(written, conditions)], domain)
    scheme = fdgen.derive(problem, **method)
    found = scheme.stability()
    module = scheme.solve(n=10, dt=time / 1e5, t_eval=[0]).info.get("max_dt", np.inf)
    places = dict.fromkeys(found.max_dt.free_symbols, length / 2)
    return found.verdict, float(found.max_dt.subs(places | {scheme.steps["x"]: length / 10})) / time, module / time


@pytest.mark.filterwarnings("ignore::fdgen.AccuracyWarning")
@pytest.mark.parametrize(("length", "time"), [(1e-9, 1e9), (1e9, 1e-9)])
@pytest.mark.parametrize(
    ("equations", "conditions", "method", "verdict", "limit"),
    [
        (["u_t = K u_xx"], FIXED, FTCS, "conditional", 0.005),
        (["u_t = K u_xx - 100 B u"], FIXED, FTCS, "conditional", 0.004),
        (["u_t = K u_xx + B u"], FIXED, FTCS, "conditional", 0.005),
        (["u_t + 40 A u_x = K u_xx"], RING, FTCS, "conditional", 2 / 40**2),
        (["u_t + A u_x = 0"], RING, FTCS, "unstable", 0),
        (["u_t + A u_x = 0"], RING, RK4, "conditional", 0.1 * 8**0.5),
        (["u_tt = A^2 u_xx"], [*FIXED, "u_t(x,0) = 0"], {}, "conditional", 0.1),
        (["u_t = v_x", "v_t = A^2 u_x"], PAIR, RK4, "conditional", 0.1 * 8**0.5),
        (["u_t = v_x", "v_t = A^2 u_x"], PAIR, FTCS, "unstable", 0),
        (["u_t + A u_x = 0"], RING, {"formula": None}, "conditional", 0.1),
    ],
)
def test_a_literal_number_counts_in_any_units(equations, conditions, method, verdict, limit, length, time):
    if "formula" in method:
        method = {"formula": f"u[j,n+1] = u[j,n] - {length / time:.0e} dt/dx (u[j,n] - u[j-1,n])"}
    assert in_units(equations, conditions, method, length, time) == (verdict, *[pytest.approx(limit, rel=1e-6)] * 2)


@pytest.mark.parametrize(
    ("equation", "conditions", "method"),
    [
        ("u_t + 10 A u_x = K u_xx", RING, RK4),
        ("u_t = K (u_xx + 2 u_x/x)", ["u_x(0,t) = 0", *FIXED[1:]], FTCS),
        ("u_t = K u_xx", ["u_x(0,t) = 0", *FIXED[1:]], FTCS | {"order": 4}),
    ],
)
def test_scanned_limits_and_those_of_the_ends_follow_the_units(equation, conditions, method):
    verdict, *limits = in_units([equation], conditions, method, 1, 1)
    for length, time in [(1e-9, 1e9), (1e9, 1e-9)]:
        assert in_units([equation], conditions, method, length, time) == (verdict, *map(pytest.approx, limits))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("back", "limit"), [(25, 2 / (400 + 50)), (0, 2 / 400)])
def test_the_limit_of_a_reacting_system_does_not_depend_on_the_units_of_a_field(unit, back, limit):
    equations = [f"u_t = u_xx - 100 * {unit} v", f"v_t = v_xx + {back} u/{unit}"]
    problem = fdgen.Problem(equations, [text.replace("L", "1") for text in PAIR], {"x": (0, 1), "t": (0, 1)})
    assert fdgen.derive(problem, **FTCS).solve(n=10, dt=1e-3, t_eval=[0]).info["max_dt"] == pytest.approx(limit)


def test_a_slow_flow_needs_its_condition_where_it_enters():
    problem = fdgen.Problem("u_t + 1e-15 u_x = 0", ["u(1,t) = 0", "u(x,0) = 1 - x"], {"x": (0, 1), "t": (0, 1e15)})
    with pytest.raises(fdgen.InputError, match="flows in at x = 0"):
        fdgen.derive(problem).solve(n=10, dt=1e14)


def test_a_step_past_the_limit_of_a_small_diffusivity_is_warned_of():
    conditions = ["c(0,t) = 1", "c(0.001,t) = 0", "c(x,0) = 0"]
    problem = fdgen.Problem("c_t = 1e-9 c_xx", conditions, {"x": (0, 0.001), "t": (0, 100)})
    with pytest.warns(fdgen.AccuracyWarning) as caught:
        fdgen.derive(problem, **FTCS).solve(n=10, dt=10)
    assert "stability limit of 5," in str(caught[0].message)


@pytest.mark.parametrize(
    ("equation", "kind"),
    [
        ("(x - 1e9) u_xx + u_yy = 0", "mixed"),
        ("(1e-18 - x^2) u_xx + u_yy = 0", "mixed"),
        ("(1e-9 x^2 - 1) u_xx + u_yy = 0", "mixed"),
        ("1e18 (x^2 - 2 x y + y^2) u_xx + u_yy = 0", "elliptic"),
        ("1e-18 (1 + x^2) u_xx + u_yy = 0", "elliptic"),
    ],
)
def test_the_type_does_not_depend_on_units(equation, kind):
    assert fdgen.classify(equation).kind == kind


@pytest.mark.parametrize("length", [1e-9, 1, 1e9])
def test_a_coefficient_that_is_zero_outside_a_layer_is_not_taken_for_zero(length):
    x, t, u = *sp.symbols("x t"), sp.Function("u")
    layer = sp.Piecewise((1, (x > 0.401 * length) & (x < 0.402 * length)), (0, True))
    equation = sp.Eq(u(x, t).diff(t), layer * u(x, t).diff(x, 2))
    conditions = [sp.Eq(u(0, t), 0), sp.Eq(u(length, t), 0), sp.Eq(u(x, 0), 0)]
    problem = fdgen.Problem(equation, conditions, {x: (0, length), t: (0, 1)})
    assert fdgen.classify(problem).kind == "parabolic"


@pytest.mark.parametrize("weight", ["(2 + x)", "(3 + 2 x + x^2)", "(2 + sin(x))"])
@pytest.mark.parametrize(
    ("method", "limit"),
    [(RK4, 8**0.5), (RK4 | {"order": 4}, 2.0612), (FTCS | {"advection": "upwind"}, 1)],
)
def test_a_capacity_may_cancel_the_weight_of_a_flux(weight, method, limit):
    conditions = ["u(0,t) = u(1,t)", "u(x,0) = 1"]
    problem = fdgen.Problem(f"{weight} u_t + ({weight} u)_x = 0", conditions, {"x": (0, 1), "t": (0, 1)})
    scheme = fdgen.derive(problem, **method)
    assert float(scheme.stability().max_dt.subs(scheme.steps["x"], 1)) == pytest.approx(limit, rel=1e-3)


def test_a_diffusivity_that_falls_with_the_field_keeps_the_share_of_the_ends():
    def limit(diffusivity):
        conditions = ["u_x(0,t) = 0", "u_x(1,t) = 0", "u(x,0) = 0"]
        problem = fdgen.Problem(f"u_t = (({diffusivity}) u_x)_x", conditions, {"x": (0, 1), "t": (0, 0.001)})
        return fdgen.derive(problem, **FTCS, order=4).solve(n=10, dt=0.001).info["max_dt"]

    assert limit("1 - 5 u") == pytest.approx(limit("1 + 5 u"))
