"""A value gives the same structure as a literal, as a default and at run time; a module refuses what it cannot take."""

import json
import re
import runpy
import warnings

import numpy as np
import pytest

import fdgen
from fdgen.command import main

X = {"x": (0, 1)}
GRID, ADAPTED, SHOT = {"n": 8}, {"tol": 1e-6}, {"method": "shooting", "n": 8}
LAYERS = "Piecewise((1, x < A), (10, True))"
WALL = (f"({LAYERS} u')' = 0", ["u(0) = 0", "u'(1) = 1"], X)
ROBIN = ("u'' = u", ["A u'(0) + u(0) = 1", "u(1) = 0"], X)
PIPE = ("(x u')'/x = -1", ["u'(A) = 0", "u(1) = 0"], {"x": ("A", 1)})
OFFSET = ("u'' + u'/(x + A) = -1", ["u'(0) = 0", "u(1) = 0"], X)
BAR = ("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"], {"x": (0, 1), "t": (0, 0.02)})


def problem(stated, default, **more):
    return fdgen.Problem(*stated, parameters={"A": default}, **more)


def literal(stated, value, **more):
    def typed(text):
        return re.sub(r"\(A\)|A", f"({value})", text) if isinstance(text, str) else text

    equation, conditions, domain = stated
    ends = {name: tuple(map(typed, pair)) for name, pair in domain.items()}
    return fdgen.Problem(typed(equation), [typed(text) for text in conditions], ends, **more)


def module_of(scheme, folder):
    return runpy.run_path(str(scheme.generate(folder / "solver.py")))


@pytest.mark.parametrize(
    ("stated", "usual", "special", "keywords"),
    [
        (WALL, 0.5, 1, GRID),
        (("((1 + 9 Heaviside(x - A)) u')' = 0", ["u'(0) = 1", "u(1) = 1"], X), 0.5, 0, GRID),
        (ROBIN, -1, 0, GRID),
        (PIPE, 0.5, 0, GRID),
        (PIPE, 0.5, 0, ADAPTED),
        (PIPE, 0.5, 0, SHOT),
        (("x u'' + A u' = u", ["u'(0) = 0", "u(1) = 1"], X), -1, 2, GRID),
        (("((1 - A x) u')' = u", ["u(0) = 1", "u'(1) = 0"], X), 0.5, 1, GRID),
        (("(Piecewise((A, x < 1/2), (1, True)) u')' = u - x", ["u(0) = 0", "u(1) = 0"], X), 2, 0, GRID),
        (OFFSET, 0.5, 0, GRID),
        (OFFSET, 0.5, 0, SHOT),
        (("(x^A u')' = x^A u", ["u'(0) = 0", "u(1) = 1"], X), 1, 2, GRID),
        (("u'' = 100 u^A", ["u'(0) = 0", "u(1) = 1"], X), 1, 0.5, ADAPTED),
        (("u'' = A u + cos(pi x)", ["u'(0) = 0", "u'(1) = 0"], X), 1, 0, GRID),
        (("u'' = u^3 - 1 - x", ["u'(0) = A (u(0) - 2)", "u'(1) = 0"], X), 1, 0, GRID),
    ],
)
def test_a_literal_a_default_and_a_run_time_value_agree(stated, usual, special, keywords):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*constant")
        typed = fdgen.solve(literal(stated, special), **keywords)
        by_default = fdgen.solve(problem(stated, special), **keywords)
        scheme = fdgen.solve(problem(stated, usual), **keywords).scheme
        given = scheme.solve(**{k: v for k, v in keywords.items() if k != "method"}, params={"A": special})
    places = np.linspace(0, 1, 9)
    for found in (by_default, given):
        assert found.at("u", x=places) == pytest.approx(typed.at("u", x=places), abs=1e-9)


def test_the_module_refuses_what_solve_derives_again_for(tmp_path):
    scheme = fdgen.derive(problem(WALL, 0.5))
    with pytest.raises(ValueError, match="not on the end x = 1"):
        module_of(scheme, tmp_path)["solve"](n=10, params={"A": 1})
    sol = scheme.solve(n=10, params={"A": 1})
    assert sol["u"] == pytest.approx(sol["x"])
    assert module_of(sol.scheme, tmp_path)["solve"](n=10, params={"A": 1})["u"] == pytest.approx(sol["x"])
    assert scheme.solve(n=10, params={"A": 0.7}).scheme is scheme
    assert scheme.solve(n=20, params={"A": 1}).scheme is sol.scheme


def test_a_scheme_with_a_value_written_in_still_takes_others(tmp_path):
    scheme = fdgen.derive(problem(ROBIN, 0))
    with pytest.raises(ValueError, match="assumes that A = 0"):
        module_of(scheme, tmp_path)["solve"](n=8, params={"A": -1})
    assert scheme.solve(n=8, params={"A": -1})["u"] == pytest.approx(fdgen.solve(literal(ROBIN, -1), n=8)["u"])


def test_a_module_sees_through_rounding(tmp_path):
    stated = fdgen.Problem(f"({LAYERS} u')' = 0".replace("A", "3 A"), ["u(0) = 0", "u'(0.3) = 1"], {"x": (0, 0.3)})
    with pytest.raises(ValueError, match="not on the end"):
        module_of(fdgen.derive(stated), tmp_path)["solve"](n=10, params={"A": 0.1})


def test_a_source_is_not_lost_at_a_one_sided_end(tmp_path):
    stated = ("u'' = -DiracDelta(x - A)", ["u(0) = 0", "u'(1) = 0"], X)
    scheme = fdgen.derive(problem(stated, 0.5), boundary="one-sided")
    with pytest.raises(fdgen.InputError, match="would be lost"):
        scheme.solve(n=20, params={"A": 1})
    with pytest.raises(ValueError, match="not on the end"):
        module_of(scheme, tmp_path)["solve"](n=20, params={"A": 1})
    ghosts = module_of(fdgen.derive(problem(stated, 0.5)), tmp_path)["solve"](n=20, params={"A": 1})
    assert ghosts["u"] == pytest.approx(ghosts["x"])
    moved_off = fdgen.solve(problem(stated, 1), boundary="one-sided", n=20, params={"A": 0.5})
    assert moved_off["u"] == pytest.approx(np.minimum(moved_off["x"], 0.5))


@pytest.mark.parametrize("keywords", [GRID, ADAPTED, SHOT])
def test_a_highest_derivative_may_not_vanish(keywords):
    stated = ("A u'' + u' = 1", ["u(0) = 0", "u(1) = 0"], X)
    with pytest.raises(fdgen.InputError, match="lose its highest derivative"):
        fdgen.solve(problem(stated, 1), **keywords, params={"A": 0})
    assert fdgen.solve(problem(stated, 0), **keywords, params={"A": 1}).at("u", x=0.5) == pytest.approx(-0.1225, 1e-2)


@pytest.mark.parametrize("keywords", [{"n": 100}, ADAPTED])
def test_eigenvalues_on_a_disc_whose_hole_is_closed_at_run_time(keywords):
    disc = problem(("-(x u')' = lam x u", *PIPE[1:]), 0.5, eigenvalue="lam")
    assert fdgen.solve(disc, **keywords, params={"A": 0}).eigenvalues[0] == pytest.approx(2.404826**2, 1e-4)


def test_a_real_default_may_be_replaced_by_a_complex_value():
    sol = fdgen.derive(problem(("u'' = A^2 u", ["u(0) = 0", "u(1) = 1"], X), 1)).solve(n=100, params={"A": 1 + 1j})
    assert sol["u"] == pytest.approx(np.sinh((1 + 1j) * sol["x"]) / np.sinh(1 + 1j), abs=1e-4)


def test_the_printout_is_true_of_the_weight_that_it_is_given(tmp_path):
    scheme = fdgen.derive(fdgen.Problem(*BAR), time="theta", theta="theta")
    half, other = (str(scheme.explain(dx=0.25, dt=0.01, params={"theta": theta})) for theta in (0.5, 0.7))
    assert not re.search(r"first order in\s+t", half)
    assert re.search(r"first order in\s+t", other)
    crank_nicolson = fdgen.solve(fdgen.Problem(*BAR), dx=0.25, dt=0.01)["u"]
    assert module_of(scheme, tmp_path)["solve"](dx=0.25, dt=0.01, params={"theta": 0.5})["u"] == pytest.approx(
        crank_nicolson
    )
    study = fdgen.verify(scheme, params={"theta": 0.5})
    assert study.ok
    assert study.derived["t"] == 2


def test_system_check_and_sweep_follow_the_values():
    scheme, run = fdgen.derive(problem(WALL, 0.5)), {"n": 4, "params": {"A": 1}}
    assert str(scheme.system(**run)) == str(fdgen.derive(literal(WALL, 1)).system(n=4))
    assert fdgen.check(scheme, {"u": [0, 0.25, 0.5, 0.75, 1]}, **run).ok
    assert [sol["u"][-1] for sol in fdgen.sweep(scheme, {"A": [0.5, 1, 0.25]}, n=4)] == pytest.approx([5.5, 1, 3.25])


def test_the_command_follows_the_values(tmp_path):
    file = tmp_path / "wall.toml"
    lines = [f'equations = "{WALL[0]}"', f"conditions = {json.dumps(WALL[1])}", "domain = { x = [0, 1] }"]
    file.write_text("\n".join([*lines, "parameters = { A = 0.5 }", "run = { n = 4, params = { A = 1 } }"]))
    assert main(["generate", str(file), "-o", str(tmp_path / "wall.py")]) == 0
    assert runpy.run_path(str(tmp_path / "wall.py"))["solve"](n=4, params={"A": 1})["u"][-1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("layers", "keywords"),
    [
        *((LAYERS, keywords) for keywords in (GRID, ADAPTED, SHOT)),
        ("(1 + 9 Heaviside(x - A))", SHOT),
        ("(1 + 9 floor(x/A))", ADAPTED),
        ("(1 + 9 floor(x/A))", SHOT),
        ("(5.5 + 4.5 sign(x - A))", GRID),
    ],
)
@pytest.mark.parametrize("is_flux", [False, True])
def test_a_layer_of_no_thickness_has_no_effect(layers, is_flux, keywords):
    given = f"{layers} u'(1) = 1" if is_flux else "u'(1) = 1"
    wall = problem((f"({layers} u')' = 0", ["u(0) = 0", given], X), 0.6)
    assert fdgen.solve(wall, **keywords, params={"A": 1}).at("u", x=1) == pytest.approx(1)


def test_a_formula_with_a_plain_number_is_consistent_for_one_value(tmp_path):
    stated, run = ("u_t = A u_xx", *BAR[1:]), {"n": 4, "dt": 0.005}
    formula = "u[i,n+1] = u[i,n] + 2 dt/dx^2 (u[i-1,n] - 2 u[i,n] + u[i+1,n])"
    scheme = fdgen.derive(problem(stated, 2), formula=formula)
    with pytest.warns(fdgen.AccuracyWarning, match="inconsistent"):
        scheme.solve(**run, params={"A": 1})
    with pytest.raises(ValueError, match="assumes that A = 2"):
        module_of(scheme, tmp_path)["solve"](**run, params={"A": 1})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for other in (problem(stated, 1), fdgen.Problem(*stated)):
            assert fdgen.solve(other, formula=formula, **run, params={"A": 2})["u"] == pytest.approx(
                scheme.solve(**run)["u"]
            )
