"""The shooting routines, called as a module calls them."""

import numpy as np
import pytest

from fdgen.runtime.results import AccuracyWarning, SolveError
from fdgen.runtime.runge_kutta import EULER_TABLEAU, HEUN_TABLEAU, RK4_TABLEAU, ButcherTableau, runge_kutta_step
from fdgen.runtime.shooting.adaptive_steps import shoot_adaptively
from fdgen.runtime.shooting.breaks import Breaks, switch_places
from fdgen.runtime.shooting.first_trials import StateRoles, first_trials
from fdgen.runtime.shooting.fixed_steps import FixedSteps, shoot_on_grid, shoot_to_tolerance
from fdgen.runtime.shooting.newton_shots import NonlinearShooter
from fdgen.runtime.shooting.shots import Shooter, ShootingProblem
from fdgen.runtime.shooting.superposition import LinearShooter
from fdgen.runtime.shooting.targets import Targets

RK4 = FixedSteps(RK4_TABLEAU, 4)
KUTTA = ButcherTableau(((), (1 / 2,), (-1, 2)), (1 / 6, 2 / 3, 1 / 6))
ROLES = StateRoles(missing=[1], equations=[1], derivatives=[1], named={"y": 0}, plain_trial=[0])


def stated(force, start):
    """y'' = force(y)."""
    return ShootingProblem(
        "x",
        ["y"],
        {},
        lambda x, state, values: np.array([state[1], force(state[0])]),
        lambda trial, values: np.array(start(trial), float),
        lambda x, states, values: {"x": x, "y": states.T[0]},
    )


def ending_at_one(stiffness):
    return Targets(
        ["y'(0)"],
        lambda first, last, values: (last[:1] - 1, np.zeros((1, 2)), np.eye(1, 2)),
        lambda x, state, values: np.array([[0, 1], [stiffness(state[0]), 0]]),
    )


QUADRATIC = stated(lambda y: 1.5 * y**2, lambda trial: [[4, trial[0]], [0, 1]]), ending_at_one(lambda y: 3 * y)


@pytest.mark.parametrize(("tableau", "order"), [(EULER_TABLEAU, 1), (HEUN_TABLEAU, 2), (KUTTA, 3), (RK4_TABLEAU, 4)])
def test_a_step_has_the_order_of_its_tableau(tableau, order):
    def error(h):
        return runge_kutta_step(tableau, lambda x, y: x + y, 0, np.array([1.0]), h)[0] - (2 * np.exp(h) - h - 1)

    assert np.log2(error(0.04) / error(0.02)) == pytest.approx(order + 1, abs=0.1)


def test_a_linear_problem_is_hit_by_its_third_shot():
    shooter = LinearShooter(stated(lambda y: y, lambda trial: [0, trial[0]]), ending_at_one(lambda y: 1), None, None)
    result = shoot_on_grid(shooter, RK4, np.linspace(0, 1, 21), None)
    error = np.abs(result["y"] - np.sinh(result["x"]) / np.sinh(1)).max()
    assert result.info["iterations"] == 3
    assert result.info["error_estimate"] == pytest.approx(error, rel=0.1)


def test_the_first_trial_is_near_the_root_that_grows_out_of_the_linear_problem():
    assert next(first_trials(*QUADRATIC, ROLES, np.array([0.0, 1.0]), None)) == pytest.approx([-8], rel=0.01)


@pytest.mark.parametrize(("shots", "slope"), [(None, -8), ([-35, -36], -35.858549)])
def test_both_integrators_reach_a_tolerance_on_the_branch_that_is_aimed_at(shots, slope):
    shooter = NonlinearShooter(*QUADRATIC, ROLES, shots, None)
    fixed = shoot_to_tolerance(shooter, RK4, np.linspace(0, 1, 33), 1e-8, None, None, most_nodes=5000)
    adaptive = shoot_adaptively(shooter, QUADRATIC[1].slopes_jacobian, np.array([0.0, 1.0]), 1e-8, None)
    assert [result.info["shots"][-1]["trial"]["y'(0)"] for result in (fixed, adaptive)] == pytest.approx([slope] * 2)
    assert adaptive.interpolate("y", fixed["x"]) == pytest.approx(fixed["y"], abs=2e-7)


def test_too_few_steps_are_warned_of_and_too_few_nodes_refused():
    shooter = Shooter(stated(lambda y: -400 * y, lambda trial: [1, 0]))
    with pytest.warns(AccuracyWarning, match="more steps"):
        shoot_on_grid(shooter, RK4, np.linspace(0, 1, 9), None)
    with pytest.raises(SolveError, match="out of reach"):
        shoot_to_tolerance(shooter, RK4, np.linspace(0, 1, 33), 1e-10, None, None, most_nodes=200)


def test_a_switch_that_vanishes_at_an_end_marks_it():
    assert set(np.round(switch_places(lambda x: np.sin(np.pi * x), 0.5, 3), 12)) == {1, 2, 3}
    assert switch_places(lambda x: x**2 - 1.001, 0, 1) == []


def test_each_piece_sees_its_own_side_of_a_break():
    pieces = Breaks([np.nextafter(1, 2), 0.5]).pieces(lambda x, state: np.floor(2 * x), 0, 1)
    assert [(rates(left, None), rates(right, None)) for rates, left, right in pieces] == [(0, 0), (1, 1)]
