"""Shooting, against closed forms, published values and finite differences."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import fdgen

UNIT = {"x": (0, 1)}
FIN = fdgen.Problem(
    "T'' = c (T^4 - T_inf^4)", ["T(0) = 1000", "T(2) = 350"], {"x": (0, 2)}, parameters={"c": 1.9e-9, "T_inf": 500}
)


def shoot(equations, conditions, domain=UNIT, *, problem=None, **keywords):
    return fdgen.solve(fdgen.Problem(equations, conditions, domain, **problem or {}), method="shooting", **keywords)


def relative_error(got, want):
    return np.abs(got - want).max() / np.abs(want).max()


def bratu(x, root):
    return -2 * np.log(np.cosh((x - 0.5) * root / 2) / np.cosh(root / 4))


# name -> (equations, conditions, domain, the solution y)
CLOSED_FORMS = {
    "mixed ends": ("y'' = y", ["y'(0) + y(0) = 2", "y'(1) + 2 y(1) = 3 e"], UNIT, np.exp),
    "all at the far end": ("y'' = -y", ["y(1) = sin(1)", "y'(1) = cos(1)"], UNIT, np.sin),
    "initial values": ("y'' + y = 0", ["y(0) = 0", "y'(0) = 1"], {"x": (0, 10)}, np.sin),
    "first order": ("y' = y (1 - y)", ["y(0) = 1/2"], {"x": (0, 3)}, special.expit),
    "coupled": (["y' = z", "z' = -y"], ["z(0) = 1", "y(1) = sin(1)"], UNIT, np.sin),
    "periodic": ("y'' - y = -2 sin(x)", ["y(0) = y(2 pi)"], {"x": (0, "2 pi")}, np.sin),
    "linked ends": ("y'' = y", ["y(0) + y(1) = 1 + e", "y'(0) = 1"], UNIT, np.exp),
    "complex": ("y'' + y = 0", ["y(0) = 1", "y'(1) = 1j y(1)"], UNIT, lambda x: np.exp(1j * x)),
    "complex and nonlinear": ("y' = 1j y^2", ["y(1) = 1/(1 - 1j)"], UNIT, lambda x: 1 / (1 - 1j * x)),
    "quadratic": ("y'' = 3 y^2/2", ["y(0) = 4", "y(1) = 1"], UNIT, lambda x: 4 / (1 + x) ** 2),
    "Bratu": ("y'' + exp(y) = 0", ["y(0) = 0", "y(1) = 0"], UNIT, lambda x: bratu(x, 1.5171645990507543)),
    "nonlinear start": ("y'' = 2 y^3", ["y'(0) = -y(0)^2", "y(1) = 1/2"], UNIT, lambda x: 1 / (1 + x)),
    "implicit start": ("y'' = 0", ["y(0)^3 + y'(0)^3 = 9", "y(1) = 3 y(0)"], UNIT, lambda x: 1 + 2 * x),
    "radiating end": ("y'' = 0", ["y(0) = 18", "-y'(1) = y(1)^4"], UNIT, lambda x: 18 - 16 * x),
    "conductivity": ("(y y')' = 0", ["y(0) = 1", "y(1) = 2"], UNIT, lambda x: np.sqrt(1 + 3 * x)),
    "nonlinear beam": (
        "y'''' = 24 y^5",
        ["y(0) = 1", "y'(0) = -1", "y(1) = 1/2", "y'(1) = -1/4"],
        UNIT,
        lambda x: 1 / (1 + x),
    ),
    "at rest": ("y'' = y^3 - 2", ["y'(0) = 0", "y'(1) = 0"], UNIT, lambda x: 2 ** (1 / 3) + 0 * x),
    "level": ("y'' = 3 y - 1", ["y'(0) = 0", "y'(1) = 0"], UNIT, lambda x: 1 / 3 + 0 * x),
    "huge": ("y'' = y", ["y(0) = 1e20", "y(1) = 1e20 e"], UNIT, lambda x: 1e20 * np.exp(x)),
    "tiny": ("y'' = y", ["y(0) = 1e-20", "y(1) = 1e-20 e"], UNIT, lambda x: 1e-20 * np.exp(x)),
    "micro beam": (
        "y'''' = 24",
        ["y(0) = 0", "y'(0) = 0", "y(1e-6) = 0", "y'(1e-6) = 0"],
        {"x": (0, 1e-6)},
        lambda x: (x * (x - 1e-6)) ** 2,
    ),
    "cylinder": ("(x y')'/x = 4 y", ["y'(0) = 0", "y(1) = 1"], UNIT, lambda x: special.i0(2 * x) / special.i0(2)),
    "Bessel": (
        "x^2 y'' + x y' + (x^2 - 1) y = 0",
        ["y(0) = 0", "y(1) = 1"],
        UNIT,
        lambda x: special.j1(x) / special.j1(1),
    ),
    "Lane-Emden": (
        "y'' + 2 y'/x + y^5 = 0",
        ["y'(0) = 0", "y(1) = sqrt(3)/2"],
        UNIT,
        lambda x: (1 + x**2 / 3) ** -0.5,
    ),
    "layers": (
        "(Piecewise((1, x < 1/3), (4, True)) y')' = 0",
        ["y(0) = 0", "y(1) = 1"],
        UNIT,
        lambda x: np.minimum(2 * x, 0.5 + x / 2),
    ),
    "point load": (
        "-y'' = DiracDelta(x - 0.3)",
        ["y(0) = 0", "y(1) = 0"],
        UNIT,
        lambda x: np.minimum(0.7 * x, 0.3 * (1 - x)),
    ),
    "nonlinear spring": (
        "y'' = 2 y^3 DiracDelta(x - 1/2)",
        ["y(0) = 0", "y(1) = 3"],
        UNIT,
        lambda x: np.maximum(2 * x, 4 * x - 1),
    ),
}


@pytest.mark.parametrize("integrator", ["rk4", "adaptive"])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_tolerance_is_met_at_and_between_the_nodes(name, integrator):
    *problem, exact = CLOSED_FORMS[name]
    sol = shoot(*problem, integrator=integrator, tol=1e-7)
    between = np.linspace(sol["x"][0], sol["x"][-1], 77)
    assert relative_error(sol["y"], exact(sol["x"])) < 3e-7
    assert relative_error(sol.at("y", x=between), exact(between)) < 3e-7
    assert sol.info["error_estimate"] <= 1e-7


@pytest.mark.parametrize(("integrator", "order"), [("euler", 1), ("heun", 2), ("rk4", 4)])
@pytest.mark.parametrize("name", ["quadratic", "cylinder"])
def test_each_integrator_has_its_order(name, integrator, order):
    *problem, exact = CLOSED_FORMS[name]
    runs = [shoot(*problem, integrator=integrator, n=n) for n in (40, 80)]
    errors = [relative_error(sol["y"], exact(sol["x"])) for sol in runs]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.25)
    assert runs[1].info["error_estimate"] == pytest.approx(errors[1], rel=0.3)


def test_shooting_and_finite_differences_converge_to_the_same_answer():
    shots, differences = fdgen.derive(FIN, method="shooting"), fdgen.derive(FIN)
    gaps = [relative_error(differences.solve(n=n)["T"], shots.solve(n=n)["T"]) for n in (50, 100, 200)]
    assert np.log2(np.divide(gaps[:-1], gaps[1:])) == pytest.approx([2, 2], abs=0.05)
    assert gaps[-1] < 1e-5


def test_a_linear_problem_takes_a_shot_for_each_missing_value_and_two_more():
    rod = shoot("T'' + (20 - T)/100 = 0", ["T(0) = 40", "T(10) = 200"], {"x": (0, 10)}, n=5, shots=[10, 20])
    assert [shot["trial"]["T'(0)"] for shot in rod.info["shots"]] == pytest.approx([10, 20, 12.690674])
    assert [shot["curve"]["T"][-1] for shot in rod.info["shots"]] == pytest.approx([168.3797, 285.8980, 200])
    beam = shoot("w'''' = 1", ["w(0) = 0", "w'(0) = 0", "w(1) = 0", "w''(1) = 0"], n=4, shots=[[0, 0], [1, 2]])
    assert len(beam.info["shots"]) == 4


@pytest.mark.parametrize("shots", [None, [0, 100], [-100, -5000], [-700, -800]])
@pytest.mark.parametrize("integrator", ["rk4", "adaptive"])
def test_trials_that_blow_up_are_recovered_from(shots, integrator):
    sol = fdgen.solve(FIN, method="shooting", integrator=integrator, n=100, shots=shots)
    assert sol["T"][50] == pytest.approx(585.996159768, rel=1e-6)


def test_a_shot_that_is_wild_but_finite_is_not_taken_for_a_hit():
    sol = fdgen.solve(FIN, method="shooting", integrator="heun", n=8, shots=[0, -100])
    assert sol["T"][-1] == pytest.approx(350)


def test_troeschs_narrow_window_is_found():
    sol = shoot("y'' = 10 sinh(10 y)", ["y(0) = 0", "y(1) = 1"], tol=1e-6)
    assert sol.info["shots"][-1]["trial"]["y'(0)"] == pytest.approx(3.5833778e-4, rel=1e-6)


@pytest.mark.parametrize("start", [{"guess": {"y": "16 x (1 - x)"}}, {"shots": [9, 12]}, {"guess": [0, 3, 4, 3, 0]}])
def test_the_start_chooses_between_solutions(start):
    sol = shoot(*CLOSED_FORMS["Bratu"][:3], n=200, **start)
    assert relative_error(sol["y"], bratu(sol["x"], 10.938702772122106)) < 1e-7


def test_the_problems_own_guess_and_an_earlier_solution_are_used():
    upper = shoot(*CLOSED_FORMS["Bratu"][:3], problem={"guess": {"y": "4 sin(pi x)"}}, n=50)
    assert shoot(*CLOSED_FORMS["Bratu"][:3], guess=upper, n=30)["y"].max() == pytest.approx(4.09146725, rel=1e-4)


@pytest.mark.parametrize("integrator", ["rk4", "adaptive"])
def test_unknown_constants(integrator):
    run = {"integrator": integrator, "tol": 1e-8}
    load = shoot("y'' = q", ["y(0) = 0", "y'(0) = 1", "y(1) = 3"], problem={"unknowns": {"q": 0}}, **run)
    assert load["q"] == pytest.approx(4)
    conditions = ["y(0) = 0", "y'(0) = 1", "y(1) = 0"]
    second_mode = shoot("y'' + k y = 0", conditions, problem={"unknowns": {"k": 35}}, **run)
    assert second_mode["k"] == pytest.approx(4 * np.pi**2, rel=3e-8)
    edge = shoot(
        "y'' = 2", ["y(0) = 4", "y(L) = 0", "y'(L) = 0"], {"x": (0, "L")}, problem={"unknowns": {"L": 1}}, **run
    )
    assert [edge["L"], edge["x"][-1], edge.at("y", x=0.5)] == pytest.approx([2, 2, 2.25])


def test_a_field_that_is_never_differentiated():
    sol = shoot(["y'' = z", "z = y + x"], ["y(0) = 1", "y(1) = e - 1"], problem={"fields": ["y", "z"]}, tol=1e-9)
    assert sol.at("z", x=0.3) == pytest.approx(np.exp(0.3), rel=3e-9)


@pytest.mark.parametrize("integrator", ["rk4", "adaptive"])
@pytest.mark.parametrize(
    "source", ["exp(-((x - 0.31234)/1e-3)^2)/(1e-3 sqrt(pi))", "Piecewise((5e4, (x - 0.31234)^2 < 1e-10), (0, True))"]
)
def test_a_narrow_source_is_not_stepped_over(source, integrator):
    sol = shoot(f"y'' = {source}", ["y(0) = 0", "y'(0) = 0"], integrator=integrator, tol=1e-5)
    assert sol["y"][-1] == pytest.approx(1 - 0.31234, rel=1e-5)


def test_a_step_that_could_miss_a_pulse_is_warned_of():
    with pytest.warns(fdgen.AccuracyWarning, match="more steps"):
        shoot("y' = exp(-1e8 (x - 0.31234)^2)", ["y(0) = 1"], n=10)


def test_radiation_at_both_ends_takes_the_positive_root():
    sol = shoot("y'' = 0", ["-y'(0) = (3^4 - y(0)^4)/65", "-y'(1) = y(1)^4"], n=4)
    assert sol["y"] == pytest.approx(2 - sol["x"])


def test_a_tiny_field_beside_a_large_one_meets_the_tolerance():
    sol = shoot(["y' = 0", "z' = 5e-19 cos(50 x)"], ["y(0) = 1", "z(0) = 0"], {"x": (0, 5)}, tol=1e-7)
    assert relative_error(sol["z"], 1e-20 * np.sin(50 * sol["x"])) < 1e-7


def test_a_stiff_initial_value_problem():
    sol = shoot("y' = -1e6 (y - cos(x)) - sin(x)", ["y(0) = 1"], {"x": (0, 10)}, tol=1e-6)
    assert relative_error(sol["y"], np.cos(sol["x"])) < 3e-6
    with pytest.warns(fdgen.AccuracyWarning, match="more steps"):
        shoot("y' = -100 y", ["y(0) = 1"], n=10)


@pytest.mark.parametrize("rate", [1e4, 1e6])
def test_a_stiff_problem_takes_few_steps_at_a_tight_tolerance(rate):
    sol = shoot(f"y' = -{rate} (y - cos(x)) - sin(x)", ["y(0) = 2"], {"x": (0, 10)}, tol=1e-8)
    assert relative_error(sol["y"], np.cos(sol["x"]) + np.exp(-rate * sol["x"])) < 1e-8
    assert sol["x"].size < 10_000


def test_parameters_and_functions_are_given_at_run_time_under_any_name():
    problem = fdgen.Problem("state'' = h state + P(x)", ["state(0) = values", "state(1) = 0"], UNIT)
    sol = fdgen.derive(problem, method="shooting").solve(n=4, params={"h": 0, "values": 1, "P": lambda x: 6 * x})
    assert sol["state"] == pytest.approx(sol["x"] ** 3 - 2 * sol["x"] + 1)


def test_the_interpolation_is_printed_as_by_hand():
    scheme = fdgen.derive(fdgen.Problem("y'' = 0", ["y(0) = 0", "y(1) = 2"], UNIT), method="shooting")
    assert "(1 - 0)" in str(scheme.explain(n=2))


def test_an_adaptive_result_survives_pickling():
    solution = shoot(*CLOSED_FORMS["mixed ends"][:3], tol=1e-9)
    assert pickle.loads(pickle.dumps(solution)).at("y", x=0.3) == pytest.approx(np.exp(0.3))


@pytest.mark.parametrize("run", [{"n": 100}, {"tol": 1e-6}])
@pytest.mark.parametrize(
    ("equation", "conditions", "says"),
    [
        ("y'' = 2500 y", ["y(0) = 1", "y(1) = 1"], "too sensitive.*finite differences"),
        ("y'' = 1e6 y", ["y(0) = 1", "y(1) = 1"], "too sensitive.*finite differences"),
        ("y'' = 2500 y + y^3", ["y(0) = 1", "y(1) = 1"], "too sensitive.*finite differences"),
        ("y'' + 4 exp(y) = 0", ["y(0) = 0", "y(1) = 0"], "no solution"),
        ("y'' = 1", ["y'(0) = 0", "y'(1) = 0"], "do not determine"),
        ("y' = 2 y^2", ["y(0) = 1"], "not finite beyond x = 0.5"),
    ],
)
def test_a_miss_is_never_returned(equation, conditions, says, run):
    with pytest.raises(fdgen.SolveError, match=says):
        shoot(equation, conditions, **run)


def test_resonance_is_not_passed_off_as_a_solution():
    resonant = ("y'' + pi^2 y = 0", ["y(0) = 0", "y(1) = 1"])
    with pytest.warns(fdgen.AccuracyWarning, match="no single"):
        shoot(*resonant, n=20)
    with pytest.raises(fdgen.SolveError):
        shoot(*resonant, tol=1e-6)


@pytest.mark.parametrize(
    ("equation", "conditions", "keywords", "says"),
    [
        ("y'' = y", ["y(0) = 0", "y(1) = 1"], {"shots": [1, 1]}, "two different trials for y'\\(0\\)"),
        ("y'' = y", ["y(0) = 0", "y(1) = 1"], {"shots": 3}, "two different trials"),
        ("y'' = y", ["y(0) = 0", "y'(0) = 1"], {"shots": [0, 1]}, "shots"),
        ("(1 - x) y'' = y'", ["y(0) = 0", "y'(1) = 0"], {}, "singular at x = 1"),
        ("y'' + y'/x = 0", ["y(0) = 1", "y(1) = 0"], {}, "singular at x = 0"),
        ("y'' + y = DiracDelta(x)", ["y(0) = 0", "y'(0) = 0"], {}, "sits on the end x = 0"),
        ("y'' + k y = 0", ["y(0) = 0", "y(1) = 0"], {"problem": {"eigenvalue": "k"}}, "does not list eigenvalues"),
    ],
)
def test_refusals(equation, conditions, keywords, says):
    with pytest.raises(fdgen.InputError, match=says):
        shoot(equation, conditions, n=4, **keywords)


RANDOM = fdgen.derive(
    fdgen.Problem("y'' + p y' - q y = 0", ["y(0) - a y'(0) = f", "y(1) + b y'(1) = g"], UNIT), method="shooting"
)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    st.floats(-3, 3, allow_subnormal=False),
    st.floats(0.1, 9),
    st.floats(0, 5, allow_subnormal=False),
    st.floats(0, 5, allow_subnormal=False),
)
def test_any_mixed_conditions(p, q, a, b):
    rate = (np.sqrt(p**2 + 4 * q) - p) / 2
    params = {"p": p, "q": q, "a": a, "b": b, "f": 1 - a * rate, "g": (1 + b * rate) * np.exp(rate)}
    sol = RANDOM.solve(n=100, params=params)
    assert relative_error(sol["y"], np.exp(rate * sol["x"])) < 1e-6
