"""`verify` finds the textbook's orders in sound schemes, and objects to broken ones."""

import re

import numpy as np
import pytest

import fdgen
from fdgen.discretise.space.closures import Boundary
from fdgen.discretise.time.schemes import weighted

UNIT, SLAB = {"x": (0, 1)}, {"x": (0, 1), "t": (0, 1)}
FIN = fdgen.Problem("Y'' = m^2 Y", ["Y(0) = 10", "-Y'(1) = Y(1)"], UNIT, parameters={"m": 1})
HEAT = fdgen.Problem("u_t = u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = sin(pi x)"], SLAB)
STIFF = fdgen.Problem("u_t = 1e4 u_xx", ["u(0,t) = 0", "u(1,t) = 0", "u(x,0) = 1"], {"x": (0, 1), "t": (0, 1e4)})
FLOW = fdgen.Problem("u_t + 2 u_x = 0", ["u(0,t) = u(1,t)", "u(x,0) = sin(2 pi x)"], SLAB)
PELLET = fdgen.Problem("c'' + 2 c'/r = 4 c^2", ["c'(0) = 0", "c(1) = 1"], {"r": (0, 1)})
LOAD = fdgen.Problem("y'' + p y = 0", ["y(0) = 0", "y(1) = 0", "y'(0) = 1"], UNIT, unknowns={"p": 9})
COLUMN = fdgen.Problem("y'' + p^2 y = 0", ["y(0) = 0", "y'(1) = 0"], UNIT, eigenvalue="p")
FLOATING = fdgen.Problem("y'' = cos(pi x)", ["y'(0) = 0", "y'(1) = 0"], UNIT)
NUMEROV = "Y[i-1] - 2 Y[i] + Y[i+1] = m^2 dx^2 (Y[i-1] + 10 Y[i] + Y[i+1])/12"
FRIEDRICHS = "u[i,n+1] = (u[i+1,n] + u[i-1,n])/2 - dt/dx (u[i+1,n] - u[i-1,n])"
WENDROFF = "u[i,n+1] = u[i,n] - dt/dx (u[i+1,n] - u[i-1,n]) + 2 (dt/dx)^2 (u[i+1,n] - 2 u[i,n] + u[i-1,n])"
HELD = fdgen.Problem("Y'' = m^2 Y", ["Y(0) = 10", "Y(1) = 1"], UNIT, parameters={"m": 2})


@pytest.mark.parametrize(
    ("problem", "method", "orders", "basis"),
    [
        (FIN, {"order": 6}, {"x": 6}, "adding sources"),
        (FIN, {"boundary": "one-sided", "boundary_order": 1}, {"x": 1}, "adding sources"),
        (FIN, {"method": "shooting", "integrator": "heun"}, {"x": 2}, "adding sources"),
        (FIN, {"grid": "nonuniform", "order": 4}, {"x": 4}, "adding sources"),
        (PELLET, {}, {"r": 2}, "adding sources"),
        (LOAD, {}, {"x": 2}, "p = 9"),
        (FLOATING, {}, {"x": 2}, "adding sources"),
        (STIFF, {"time": "ftcs"}, {"x": 2, "t": 1}, "adding sources"),
        (HEAT, {"time": "btcs", "order": 4}, {"x": 4, "t": 1}, "adding sources"),
        (FLOW, {"time": "rk4", "advection": "upwind"}, {"x": 1, "t": 4}, "adding sources"),
        (FLOW, {"formula": WENDROFF}, {"x": 2, "t": 2}, "sources to the conditions"),
        (FLOW, {"formula": FRIEDRICHS}, {"x": 1}, "sources to the conditions"),
        (HELD, {"formula": NUMEROV}, {"x": 4}, "sources to the conditions"),
        (COLUMN, {"solver": "power"}, {"x": 2}, "self-convergence"),
    ],
)
def test_the_textbooks_order_is_observed(problem, method, orders, basis):
    study = fdgen.verify(fdgen.derive(problem, **method))
    assert study.ok, study
    assert study.derived == orders
    assert study.observed == pytest.approx(orders, abs=0.25)
    assert basis in study.notes[0]


def test_a_wrong_ghost_is_caught(monkeypatch):
    solve = Boundary._solve_for_ghost

    def off(self, closure, point, solved):
        return solve(self, closure, point, solved) + self.grid.space[0].step ** 2

    monkeypatch.setattr(Boundary, "_solve_for_ghost", off)
    study = fdgen.verify(fdgen.derive(FIN))
    assert (study.ok, study.derived, study.observed["x"]) == (False, {"x": 2}, pytest.approx(1, abs=0.1))
    assert "Not verified" in str(study)


def test_a_wrong_time_weight_is_caught_and_space_is_not_blamed(monkeypatch):
    step = weighted.weighted_step
    monkeypatch.setattr(weighted, "weighted_step", lambda grid, rates, theta: step(grid, rates, 2 * theta))
    study = fdgen.verify(fdgen.derive(HEAT))
    assert not study.ok
    assert study.observed == pytest.approx({"x": 2, "t": 1}, abs=0.15)


@pytest.mark.parametrize(
    ("problem", "formula", "says"),
    [
        (HELD, "Y[i-1] - 2 Y[i] + Y[i+1] = m dx^2 Y[i]", "observed -?0.0"),
        (HEAT, "u[i,n+1] = u[i,n-1] + 2 dt/dx^2 (u[i-1,n] - 2 u[i,n] + u[i+1,n])", "No time step is stable"),
    ],
)
def test_an_unsound_formula_is_caught(problem, formula, says):
    study = fdgen.verify(fdgen.derive(problem, formula=formula))
    assert not study.ok
    assert re.search(says, str(study))


def test_the_users_own_solution_and_grid():
    seen = []
    scheme = fdgen.derive(FIN)
    study = fdgen.verify(scheme, "10 exp(-x)", n=5, progress=seen.append)
    coarse = scheme.solve(n=5)
    assert [row["n"] for row in study.table[:2]] == [5, 10]
    assert study.table[0]["error"] == pytest.approx(abs(coarse["Y"] / 10 - np.exp(-coarse["x"])).max())
    assert (study.ok, seen == sorted(seen), seen[-1]) == (True, True, 1)


def test_a_scheme_that_is_exact_has_no_order_to_show():
    problem = fdgen.Problem("y'' = -g", ["y(0) = 0", "y'(1) = 0"], UNIT)
    study = fdgen.verify(fdgen.derive(problem), "g x (1 - x/2)", params={"g": 9.81})
    assert (study.ok, study.observed) == (True, {"x": None})
    assert "exact to rounding" in str(study)


def test_a_function_given_at_run_time():
    plain, flux = (
        fdgen.Problem(text, ["y(0) = 0", "y(1) = 1"], UNIT) for text in ("k(x) y'' = f(x)", "(k(x) y')' = 1")
    )
    for problem, basis in ((plain, "adding sources"), (flux, "self-convergence")):
        study = fdgen.verify(fdgen.derive(problem), params={"k": np.exp})
        assert study.observed["x"] == pytest.approx(2, abs=0.05)
        assert basis in study.notes[0]


def test_an_adaptive_integrator_is_held_to_its_tolerance():
    study = fdgen.verify(fdgen.derive(FIN, method="shooting", integrator="adaptive"), "10 exp(-x)")
    assert (study.ok, study.derived) == (True, {})
    assert [row["error"] < row["step"] for row in study.table] == [True] * 4


@pytest.mark.parametrize(
    ("problem", "exact", "keywords", "says"),
    [
        (FIN, "10 exp(-x)", {"params": {"m": 2}}, "does not satisfy Y''"),
        (FIN, "10 cosh(x)", {}, r"does not satisfy -Y'\(1\) = Y\(1\)"),
        (HEAT, "2 exp(-pi^2 t) sin(pi x)", {}, "the initial condition on u"),
        (FLOATING, {"z": "x"}, {}, "not an unknown"),
        (LOAD, "sin(pi x)/pi", {}, "p has none"),
        (COLUMN, "sin(x)", {}, "self-convergence"),
        (FIN, None, {"n": 2.5}, "whole number"),
        (FIN, None, {"params": {"M": 1}}, "Did you mean 'm'"),
    ],
)
def test_what_cannot_be_used_is_refused(problem, exact, keywords, says):
    with pytest.raises(fdgen.InputError, match=says):
        fdgen.verify(fdgen.derive(problem), exact, **keywords)


def test_the_picture_holds_the_errors_and_the_derived_slope():
    study = fdgen.verify(fdgen.derive(FIN))
    errors, guide = study.plot(pytest.importorskip("matplotlib.figure").Figure().subplots()).lines
    assert list(errors.get_ydata()) == [row["error"] for row in study.table]
    assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(2)
