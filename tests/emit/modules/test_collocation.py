"""The one-step scheme on given grids, its guesses and callbacks, and what its `Scheme` says of it."""

import pickle
import re

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import fdgen

CUBIC = fdgen.Problem("u'' = 2 u^3", ["u(0) = 1", "u'(3) = -u(3)^2"], {"x": (0, 3)})  # u = 1/(1 + x)
BRATU = fdgen.Problem("u'' + a exp(u) = 0", ["u(0) = 0", "u(1) = 0"], {"x": (0, 1)}, parameters={"a": 1})


def one_step(problem, order=2):
    return fdgen.derive(problem, grid="nonuniform", order=order)


@pytest.fixture(scope="module")
def bratu():
    return one_step(BRATU, 6)


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_the_derived_order_is_observed_at_and_between_uneven_nodes(order):
    scheme, between, errors = one_step(CUBIC, order), np.linspace(0, 3, 2001), []
    for count in (12, 24):
        nodes = np.expm1(np.linspace(0, np.log(4), count + 1))
        solution = scheme.solve(nodes=nodes)
        np.testing.assert_allclose(solution["x"], nodes, rtol=1e-15)
        at_nodes = np.abs(solution["u"] - 1 / (1 + nodes)).max()
        assert solution.info["error_estimate"] == pytest.approx(at_nodes, rel=0.3)
        errors.append([at_nodes, np.abs(solution.at("u", x=between) - 1 / (1 + between)).max()])
    assert scheme.truncation_error().order == {"x": order}
    assert (np.log2(np.divide(*errors)) > order - 0.3).all()


def test_the_printed_rows_are_the_ones_that_are_solved():
    scheme = one_step(fdgen.Problem(["u' = v", "v' = x u^2"], ["u(0) = 1", "v(1) = 1"], {"x": (0, 1)}))
    solution = scheme.solve(nodes=[0, 0.3, 0.4, 1])
    for row in scheme.interior:
        residual = row.equation.lhs - row.equation.rhs
        (index,) = {symbol for node in residual.atoms(sp.Indexed) for symbol in node.indices[0].free_symbols}
        values = {node: solution[node.base.name][node.indices[0].subs(index, 1)] for node in residual.atoms(sp.Indexed)}
        assert abs(residual.xreplace(values | {scheme.steps["x"]: 0.1})) < 1e-12
        assert all(sp.expand(slope - residual.diff(node)) == 0 for node, slope in row.jacobian.items())
    assert [row.where for row in scheme.boundaries] == [{"x": "start"}, {"x": "end"}]


@pytest.mark.parametrize(("order", "power"), [(2, 3), (4, 5), (8, 9)])
def test_the_leading_error_is_what_one_step_makes(order, power):
    scheme = one_step(fdgen.Problem(f"u' = {power} x^{power - 1}", ["u(0) = 1"], {"x": (0, 1)}), order)
    ((field,), step) = scheme._model.fields, scheme.steps["x"]
    leading = scheme.truncation_error().leading.subs(field, field.args[0] ** power).doit().subs(step, 0.25)
    assert 2 - scheme.solve(n=4)["u"][-1] == pytest.approx(float(leading), rel=1e-4)


def test_a_jump_between_given_nodes_is_kept():
    wall = fdgen.Problem(
        "(k u')' = 0", ["u(0) = 0", "u(1) = 1"], {"x": (0, 1)}, parameters={"k": "1 + 9 Heaviside(x - a)", "a": 0.5}
    )
    solution = one_step(wall).solve(n=7, params={"a": 0.37})
    x = solution["x"]
    assert len(x) == 8
    np.testing.assert_allclose(solution["u"], np.minimum(x, 0.333 + x / 10) / 0.433, atol=1e-14)


def test_a_grid_that_misses_a_layer_is_warned_of():
    layer = fdgen.Problem("1e-4 u'' + u' = 0", ["u(0) = 0", "u(1) = 1"], {"x": (0, 1)})
    with pytest.warns(fdgen.AccuracyWarning, match="too coarse"):
        one_step(layer, 4).solve(n=9)


def test_a_grid_that_steps_over_a_pulse_is_warned_of_or_refined():
    scheme = one_step(fdgen.Problem("u'' = exp(-1e10 (x - 0.3)^2)", ["u(0) = 0", "u'(0) = 0"], {"x": (0, 1)}), 6)
    with pytest.warns(fdgen.AccuracyWarning, match="too coarse"):
        scheme.solve(n=7)
    assert scheme.solve(n=7, tol=1e-8)["u"][-1] == pytest.approx(0.7e-5 * np.sqrt(np.pi), rel=1e-8)


@pytest.mark.parametrize(
    ("run", "says"),
    [
        ({"nodes": [0, 0.5, 0.4, 1]}, "greater than the last"),
        ({"nodes": [0, np.nan, 1]}, "greater than the last"),
        ({"nodes": [0, 0.5]}, "from 0 to 1"),
        ({"nodes": [0, 1], "n": 4}, "one of n, dx and nodes"),
        ({"dx": 0.3}, "does not fit"),
        ({"n": 10**12}, "too large"),
        ({"tol": -1}, "between 0 and 1"),
        ({"guess": {"v": 1}}, "names 'v'"),
        ({"guess": {"u": [[1, 2], [3, 4]]}}, "values at nodes"),
    ],
)
def test_a_bad_run_is_refused(bratu, run, says):
    with pytest.raises(fdgen.InputError, match=says):
        bratu.solve(**run)


def test_every_kind_of_guess_picks_the_upper_branch(bratu):
    theta = brentq(lambda theta: theta - np.sqrt(2) * np.cosh(theta / 4), 5, 20)
    peak = 2 * np.log(np.cosh(theta / 4))
    coarse = fdgen.solve(BRATU, n=10, guess={"u": "16 x (1 - x)"})
    earlier = bratu.solve(tol=1e-5, params={"a": 1.2}, guess=coarse)
    for guess in (
        {"u": "4 sin(pi x)"},
        {"u": [0, 2.5, 4, 2.5, 0]},
        {"u": lambda x: 4 * np.sin(3 * x)},
        coarse,
        earlier,
    ):
        assert bratu.solve(tol=1e-8, guess=guess).at("u", x=0.5) == pytest.approx(peak, rel=1e-8)


def test_a_guess_that_had_to_be_given_up_is_warned_of(bratu):
    with pytest.warns(fdgen.AccuracyWarning, match="failed from the guess"):
        solution = bratu.solve(guess={"u": 1000})
    assert solution.at("u", x=0.5) == pytest.approx(bratu.solve().at("u", x=0.5), rel=1e-6)


def test_progress_and_trace_follow_the_work(bratu):
    fractions, events = [], []
    solution = bratu.solve(tol=1e-11, progress=fractions.append, trace=events.append)
    assert fractions == sorted(fractions)
    assert 0 < fractions[0] < fractions[-1] == 1
    assert sum(event["kind"] == "newton" for event in events) == solution.info["iterations"]
    np.testing.assert_array_equal(events[-1]["nodes"], solution["x"])


def test_a_result_still_interpolates_after_pickling(bratu):
    solution = bratu.solve()
    assert pickle.loads(pickle.dumps(solution)).at("u", x=0.3) == solution.at("u", x=0.3)


def test_the_users_names_never_meet_the_modules():
    stated = fdgen.Problem(
        "values y'' = (states + start + y1 + found + np) y + derivative y^3",
        ["y(0) = 1", "y(1) = exp(1)"],
        {"nodes": (0, 1)},
        parameters={"values": 5, "states": 1, "start": 1, "y1": 1, "found": 1, "np": 1, "derivative": 0},
    )
    assert fdgen.solve(stated).at("y", nodes=0.5) == pytest.approx(np.exp(0.5), rel=1e-6)


def test_a_module_holds_only_what_its_problem_needs(bratu):
    plain = one_step(fdgen.Problem("u'' = x", ["u(0) = 0", "u(1) = 0"], {"x": (0, 1)})).source()
    defined = [set(re.findall(r"^def (\w+)", source, re.MULTILINE)) for source in (plain, bratu.source())]
    assert {"collocate_nonlinear", "homotopy", "boundary_layer_nodes"} <= defined[1] - defined[0]
    assert not {"point_sources", "hidden_kink_error", "require_balance", "features"} & defined[1]


def test_the_printout_shows_the_limit_the_jump_and_the_answer():
    stated = fdgen.Problem("T'' + 2 T'/r = T^2 - DiracDelta(r - 0.7)", ["T'(0) = 0", "T(1) = 1"], {"r": (0, 1)})
    solution = fdgen.solve(stated, tol=1e-6)
    text = str(solution.scheme.explain(tol=1e-6))
    for shown in ("3 T'' - T² = 0", "T' jumps by -1", "Newton", f"{solution['T'][0]:.6g}"):
        assert shown in text


def test_what_the_scheme_lacks_is_refused_by_name(bratu):
    with pytest.raises(fdgen.InputError, match="no exact system"):
        bratu.system(n=4)
