"""A field that is tiny beside another is refined to the tolerance, unless it is only rounding."""

import numpy as np
import pytest

import fdgen
from fdgen.runtime.results import Result
from fdgen.runtime.tolerance import Convergence, GridHalving, halve_step


def refined(faint_field, constant=lambda step: 1.0):
    def solve_on(axes, last):
        x = axes["x"]
        return Result({"x": x, "u": 1 + x, "v": faint_field(x, x[1]), "c": constant(x[1])}, {}, ["x"], ["u", "v"])

    return halve_step(GridHalving(solve_on, {"x": np.linspace(0, 1, 17)}, Convergence(2, 100_000)), 1e-6)


def test_a_field_in_other_units_is_measured_by_its_own_size():
    result = refined(lambda x, step: 1e-30 * (x + step**2))
    assert 1e-7 < np.abs(1e30 * result["v"] - result["x"]).max() < 1e-6


def test_so_is_a_constant():
    assert refined(lambda x, step: 0 * x, lambda step: 1e-30 * (1 + step**2))["c"] * 1e30 == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("offset", [0, 10])
def test_rounding_noise_is_not_chased(offset):
    generator = np.random.default_rng(0)
    assert refined(lambda x, step: 1e-17 * (offset + generator.normal(size=x.size)))["x"].size <= 65


def test_an_emitted_solver_refines_for_a_field_in_other_units():
    conditions = ["u(0) = 1", "u(1) = 1", "v(0) = 0", "v'(0) = 5e-20"]
    problem = fdgen.Problem(["u'' = 0", "v'' = 25e-20 u exp(5 x)"], conditions, {"x": (0, 1)})
    solution = fdgen.solve(problem, grid="uniform", tol=1e-6)
    assert 1e20 * solution["v"] == pytest.approx(np.expm1(5 * solution["x"]), abs=1e-6 * np.expm1(5))


def test_a_mode_may_have_a_faint_field():
    conditions = ["u(0) = 0", "u(1) = 0", "v(0) = 0", "v(1) = 0"]
    problem = fdgen.Problem(["-u'' = k u", "-9 v'' = k v"], conditions, {"x": (0, 1)}, eigenvalue="k")
    assert fdgen.solve(problem, grid="uniform", modes=2, tol=1e-4).eigenvalues[0] == pytest.approx(np.pi**2, rel=1e-4)


@pytest.mark.parametrize(
    ("equation", "start", "exact"),
    [
        ("u_t = u_xx/100", "1e-15 sin(5 pi x)", 1e-15 * np.exp(-(np.pi**2) / 4)),
        ("u_t = u_xx/100 + 1e-15 v sin(5 pi x) (40 cos(40 t) + pi^2 sin(40 t)/4)", "0", 1e-15 * np.sin(40)),
    ],
    ids=["from its initial data", "from a source"],
)
def test_adaptive_steps_follow_a_field_in_other_units(equation, start, exact):
    conditions = ["u(0,t) = u(1,t) = 0", f"u(x,0) = {start}", "v(0,t) = v(1,t) = 1", "v(x,0) = 1"]
    solution = fdgen.solve(fdgen.Problem([equation, "v_t = v_xx"], conditions, {"x": (0, 1), "t": (0, 1)}))
    assert abs(solution.at("u", x=0.5, t=1) - exact) < 3e-4 * 1e-15


def test_adaptive_steps_do_not_chase_a_field_that_is_only_rounding():
    equations = ["u_t = u_xx + (v/3 + v/7 - 10 w/21)", "v_t = v_xx", "w_t = w_xx"]
    conditions = [f"{name}(0,t) = {name}(1,t) = 0" for name in "uvw"]
    conditions += ["u(x,0) = 0", "v(x,0) = sin(pi x)", "w(x,0) = cos(pi (x - 1/2))"]
    solution = fdgen.solve(fdgen.Problem(equations, conditions, {"x": (0, 1), "t": (0, 0.1)}))
    assert np.abs(solution["u"]).max() < 1e-12 and solution.info["steps"] < 1000
