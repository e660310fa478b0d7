"""Emitted solvers for marched problems: each scheme's order in space and in time, and its limits."""

import tracemalloc

import numpy as np
import pytest
import sympy as sp
from convergence import error, manufactured, mixed, observed_order, slope, t, value, x, y, z

import fdgen

U = {"u": sp.exp(-t) * sp.cos(2 * x + t) + 2}
# Central differences and ghosts are exact on a parabola, which leaves the error in time alone.
PARABOLA = {"u": (2 + x + x**2) * (2 + sp.cos(3 * t))}
BAR = {x: (0, 1), t: (0, sp.Rational(1, 2))}
START, RELEASE = (t, 0, value), (t, 0, slope(t))
ENDS = [(x, 0, value), (x, 1, mixed(x))]


def heat(u):
    return u.diff(t) - (1 + x * t) * u.diff(x, 2) / 20 + u.diff(x) / 10 + u


def wave(u):
    return u.diff(t, 2) + u.diff(t) / 2 - u.diff(x, 2) / 4


def halving(n, dt, space=2, time=2):
    return {"n": n, "dt": dt}, {"n": n * space, "dt": dt / time}


@pytest.mark.parametrize(
    ("operator", "method", "order"),
    [
        (heat, {"time": "ftcs"}, 1),
        (heat, {"time": "btcs"}, 1),
        (heat, {"time": "theta", "theta": 0.3}, 1),
        (heat, {"time": "crank-nicolson"}, 2),
        (heat, {"time": "crank-nicolson", "solver": "tdma"}, 2),
        (heat, {"time": "rk4"}, 4),
        (wave, {"time": "leapfrog"}, 2),
        (wave, {"time": "crank-nicolson"}, 2),
        (wave, {"time": "rk4"}, 4),
    ],
)
def test_order_in_time_and_in_space(operator, method, order):
    conditions = [*ENDS, START] + [RELEASE] * (operator is wave)
    scheme = fdgen.derive(manufactured(operator, PARABOLA, conditions, BAR), **method)
    assert observed_order(scheme, PARABOLA, [x, t], *halving(4, 0.02, space=1)) == pytest.approx(order, abs=0.15)
    scheme = fdgen.derive(manufactured(operator, U, conditions, BAR), **method)
    assert observed_order(scheme, U, [x, t], *halving(16, 0.004, time=4)) == pytest.approx(2, abs=0.15)


def conducting(u):
    return u.diff(t) - sp.Derivative(u * u.diff(x), x) / 20


def radiating(u):
    return u.diff(x) + u**4 / 20


@pytest.mark.parametrize("time", ["ftcs", "crank-nicolson", "rk4"])
@pytest.mark.parametrize("boundary", ["ghost", "one-sided"])
def test_nonlinear_equation_and_condition(time, boundary):
    problem = manufactured(conducting, U, [(x, 0, slope(x)), (x, 1, radiating), START], BAR)
    scheme = fdgen.derive(problem, time=time, boundary=boundary)
    assert observed_order(scheme, U, [x, t], *halving(20, 0.005, time=4)) > 1.8


WAVY = {"u": sp.sin(2 * sp.pi * (x - t)) / 2 + 1}
OTHERS = {
    "outflow": (lambda u: u.diff(t) + (1 + x) * u.diff(x), U, [(x, 0, value), START], {}, 2),
    "outflow upwind": (
        lambda u: u.diff(t) - u.diff(x),
        U,
        [(x, 1, value), START],
        {"time": "ftcs", "advection": "upwind"},
        1,
    ),
    "burgers upwind": (
        lambda u: u.diff(t) + sp.Derivative(u**2 / 2, x),
        WAVY,
        [x, START],
        {"time": "ftcs", "advection": "upwind"},
        1,
    ),
    "dispersive ring": (lambda u: u.diff(t) + u * u.diff(x) + u.diff(x, 3) / 50, WAVY, [x, START], {}, 2),
    "fourth order ring": (lambda u: u.diff(t) + u.diff(x), WAVY, [x, START], {"order": 4, "time": "rk4"}, 4),
    "absorbing end": (wave, U, [(x, 0, value), (x, 1, lambda u: u.diff(t) + u.diff(x) / 2), START, RELEASE], {}, 2),
    "end with its own heat capacity": (heat, U, [(x, 0, value), (x, 1, lambda u: u.diff(t) + u.diff(x)), START], {}, 2),
    "capacity": (lambda u: (1 + u) * u.diff(t) - u.diff(x, 2), U, [*ENDS, START], {}, 2),
    "viscous string": (lambda u: wave(u) - u.diff(x, 2, t), U, [*ENDS, START, RELEASE], {"time": "cn"}, 2),
    "vibrating beam": (
        lambda u: u.diff(t, 2) + u.diff(x, 4),
        U,
        [(x, 0, value), (x, 0, slope(x)), (x, 1, slope(x, 2)), (x, 1, slope(x, 3)), START, RELEASE],
        {"time": "cn"},
        2,
    ),
    "sphere": (
        lambda u: x**2 * u.diff(t) - sp.Derivative(x**2 * u.diff(x), x),
        {"u": sp.cos(x) * sp.exp(-t)},
        [(x, 0, slope(x)), ENDS[1], START],
        {},
        2,
    ),
    "complex": (
        lambda u: sp.I * u.diff(t) + u.diff(x, 2) / 9,
        {"u": sp.exp(sp.I * (2 * sp.pi * x - t))},
        [x, START],
        {},
        2,
    ),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_kinds(name):
    operator, exact, conditions, method, order = OTHERS[name]
    scheme = fdgen.derive(manufactured(operator, exact, conditions, BAR), **method)
    assert observed_order(scheme, exact, [x, t], *halving(64, 1 / 128)) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("time", ["crank-nicolson", "rk4"])
def test_coupled_fields(time):
    exact = {**U, "v": sp.sin(x + t)}
    operators = [lambda u, v: heat(u) + u * v + v.diff(t) / 2, lambda u, v: heat(v) - u]
    conditions = [*ENDS, START] + [
        (variable, at, lambda u, v, f=f: f(v)) for variable, at, f in [(x, 0, slope(x)), (x, 1, value), START]
    ]
    scheme = fdgen.derive(manufactured(operators, exact, conditions, BAR), time=time)
    assert observed_order(scheme, exact, [x, t], *halving(16, 0.005)) == pytest.approx(2, abs=0.1)


PLATE = {x: (0, 1), y: (0, 2), t: (0, sp.Rational(1, 2))}
W = {"u": sp.exp(-t) * sp.cos(x + t) * sp.cos(y + 1 + t * x)}


def sheet(u):
    return u.diff(t) - (1 + y * t) * u.diff(x, 2) - sp.Derivative((2 + x * y) * u.diff(y), y) + u.diff(x) + u


@pytest.mark.parametrize(
    ("edges", "solver"),
    [
        ((value, value, value, value), "auto"),
        ((slope(x), mixed(x), value, value), "tdma"),
        ((value, slope(x), slope(y), mixed(y)), "auto"),
    ],
)
def test_adi_is_second_order_with_moving_edges(edges, solver):
    conditions = [(*end, f) for end, f in zip([(x, 0), (x, 1), (y, 0), (y, 2)], edges, strict=True)]
    scheme = fdgen.derive(manufactured(sheet, W, [*conditions, START], PLATE), time="adi", solver=solver)
    assert observed_order(scheme, W, [x, y, t], *halving(20, 0.025)) > 1.85


def test_adi_on_the_heated_plate():
    conditions = ["T(0,y,t) = 75", "T(40,y,t) = 50", "T(x,0,t) = 0", "T(x,40,t) = 100", "T(x,y,0) = 0"]
    problem = fdgen.Problem("T_t = 0.835 (T_xx + T_yy)", conditions, {"x": (0, 40), "y": (0, 40), "t": (0, 10)})
    solution = fdgen.solve(problem, time="adi", dx=10, dt=10)
    np.testing.assert_allclose(solution["T"][1:3, 2, 1], [6.06329331257, 0.668134333745])


def test_adi_says_why_it_does_not_apply():
    conditions = [(x, 0, value), (x, 1, value), (y, 0, value), (y, 2, value), START]
    with pytest.raises(fdgen.InputError, match="both axes"):
        fdgen.derive(manufactured(lambda u: sheet(u) + u.diff(x, y), W, conditions, PLATE), time="adi")


@pytest.mark.parametrize("time", ["ftcs", "crank-nicolson"])
def test_three_dimensions(time):
    exact = {"u": sp.exp(-t) * sp.cos(x + y) * sp.sin(2 * sp.pi * z)}
    conditions = [(x, 0, value), (x, 1, slope(x)), (y, 0, slope(y)), (y, 2, value), z, START]
    domain = {x: (0, 1), y: (0, 2), z: (0, 1), t: (0, sp.Rational(1, 20))}
    problem = manufactured(lambda u: u.diff(t) - sum(u.diff(v, 2) for v in (x, y, z)), exact, conditions, domain)
    order = observed_order(fdgen.derive(problem, time=time), exact, domain, *halving(8, 0.002, time=4))
    assert order == pytest.approx(2, abs=0.15)


def rod(initial="sin(pi x)", end=0.1, equation="u_t = u_xx"):
    return fdgen.Problem(equation, ["u(0,t) = 0", "u(1,t) = 0", f"u(x,0) = {initial}"], {"x": (0, 1), "t": (0, end)})


DECAY = {"u": sp.exp(-(sp.pi**2) * t) * sp.sin(sp.pi * x)}


@pytest.mark.parametrize("initial", ["f(x)", "f"])
def test_initial_data_at_run_time(initial):
    wanted = fdgen.solve(rod(), n=10, dt=0.01)["u"]
    for given in (lambda x: np.sin(np.pi * x), np.sin(np.linspace(0, np.pi, 11))):
        np.testing.assert_allclose(
            fdgen.solve(rod(initial), n=10, dt=0.01, params={"f": given})["u"], wanted, atol=1e-14
        )
    with pytest.raises(fdgen.InputError, match=r"array of \(11,\)"):
        fdgen.solve(rod(initial), n=10, dt=0.01, params={"f": np.ones(10)})


def test_a_weight_given_at_run_time():
    found = fdgen.solve(rod(), theta="w", n=10, dt=0.01, params={"w": 1})
    gain = 1 / (1 + 4 * np.sin(np.pi / 20) ** 2)
    np.testing.assert_allclose(found["u"][5], gain ** np.arange(11))


@pytest.mark.parametrize(("time", "within"), [("crank-nicolson", 1e-4), ("rk4", 1e-8)])
def test_times_between_steps(time, within):
    solution = fdgen.solve(rod(), time=time, n=4, dt=0.002, t_eval=[0.0333, 0.05])
    np.testing.assert_allclose(solution["u"][2], np.exp(-64 * np.sin(np.pi / 8) ** 2 * solution["t"]), atol=within)


def test_only_the_kept_levels_are_held():
    scheme, fractions = fdgen.derive(rod(), time="btcs"), []
    assert len(scheme.solve(n=4, dt=0.1 / 1234)["t"]) <= 101
    tracemalloc.start()
    scheme.solve(n=5000, dt=1e-4, t_eval=[0.1], progress=fractions.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 8 * 5000
    assert fractions == sorted(fractions) and len(fractions) > 10 and fractions[-1] == 1


@pytest.mark.parametrize("time", ["ftcs", "btcs", "crank-nicolson", "rk4", "adaptive"])
def test_the_default_step_is_stable_and_accurate(time):
    assert error(fdgen.solve(rod(end=1), time=time, n=40), DECAY, [x, t]) < 2e-3


def test_the_default_step_follows_a_fast_source():
    exact = {"u": sp.sin(200 * t) * x}
    problem = manufactured(lambda u: u.diff(t) - u.diff(x, 2), exact, [*ENDS, START], BAR)
    assert error(fdgen.solve(problem, n=20), exact, [x, t]) < 5e-3


def test_past_the_limit_it_warns_and_runs_until_it_overflows():
    with pytest.warns(fdgen.AccuracyWarning, match=r"limit of 0\.005"):
        assert np.isfinite(fdgen.solve(rod("x (1 - x)"), time="ftcs", n=10, dt=0.01)["u"]).all()
    with pytest.warns(fdgen.AccuracyWarning), pytest.raises(fdgen.SolveError, match="stability limit"):
        fdgen.solve(rod("x (1 - x)", end=100), time="ftcs", n=10, dt=0.01)


@pytest.mark.parametrize("method", [{}, {"time": "crank-nicolson"}, {"time": "adaptive"}, {"dt": 2.5e-4}])
def test_a_tolerance_is_met(method):
    solution = fdgen.solve(rod(), tol=1e-5, **method)
    assert error(solution, DECAY, [x, t]) <= 1e-5 >= solution.info["error_estimate"]


@pytest.mark.parametrize(
    ("initial", "coefficients"),
    [
        ("1", lambda k: 2 * (1 - np.cos(k)) / k),
        ("Heaviside(0.3 - x)", lambda k: 2 * (1 - np.cos(0.3 * k)) / k),
        ("Min(x/0.3, (1 - x)/0.7)", lambda k: 2 * np.sin(0.3 * k) / (0.21 * k**2)),
    ],
)
def test_rough_initial_data_do_not_ring(initial, coefficients):
    solution = fdgen.solve(rod(initial), tol=1e-5)
    k = np.pi * np.arange(1, 200)
    series = (np.sin(np.outer(solution["x"], k)) * coefficients(k)) @ np.exp(-np.outer(k**2, solution["t"][1:]))
    assert np.abs(solution["u"][:, 1:] - series).max() <= 3e-5


@pytest.mark.parametrize("name", ["absorbing end", "complex", "outflow", "sphere"])
def test_a_tolerance_is_met_by_the_method_that_solve_picks(name):
    operator, exact, conditions, *_ = OTHERS[name]
    solution = fdgen.solve(manufactured(operator, exact, conditions, BAR), tol=1e-6)
    assert error(solution, exact, [x, t]) <= 3e-6 * np.abs(solution["u"]).max()


@pytest.mark.parametrize(
    ("run", "message"),
    [({"dt": 0.03}, "does not fit"), ({"dt": 0}, "positive"), ({"dt": 1e-15}, "limit"), ({"t_eval": [0.2]}, "t_eval")],
)
def test_bad_times(run, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.solve(rod(), n=4, **run)


def test_a_condition_at_the_outflow_is_refused():
    problem = fdgen.Problem("u_t + a u_x = 0", ["u(0,t) = 0", "u(x,0) = x"], {"x": (0, 1), "t": (0, 1)})
    with pytest.raises(fdgen.InputError, match="flows in at x = 1"):
        fdgen.solve(problem, n=10, params={"a": -1})


@pytest.mark.parametrize("keywords", [{"n": 10}, {"n": 10, "time": "rk4"}, {"tol": 1e-4}])
def test_blow_up_is_an_error(keywords):
    with pytest.raises(fdgen.SolveError):
        fdgen.solve(rod("100 sin(pi x)", equation="u_t = u_xx + u^2"), **keywords)


@pytest.mark.parametrize("equation", ["u_tt = u_xx + 0.1 u_xxt", "u_tt = (u_x + 0.1 u_xt)_x"])
def test_viscous_damping_needs_no_choice_of_scheme(equation):
    conditions = ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)", "u_t(x,0) = 0"]
    solution = fdgen.solve(fdgen.Problem(equation, conditions, {"x": (0, 1), "t": (0, 1)}), n=40, dt=0.01)
    decay = 0.05 * np.pi**2
    frequency = np.sqrt(np.pi**2 - decay**2)
    exact = np.exp(-decay) * (np.cos(frequency) + decay / frequency * np.sin(frequency))
    assert solution.at("u", x=0.5, t=1) == pytest.approx(exact, rel=1e-3)
