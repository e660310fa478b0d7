"""A derivative condition must act on a product that is differenced whole, as it does on the field itself."""

import numpy as np
import pytest

import fdgen

DOMAIN = {"x": (0, 1), "t": (0, 0.1)}


def test_the_end_row_of_a_porous_medium_squares_the_ghost():
    medium = fdgen.Problem("u_t = (u^2)_xx", ["u_x(0,t) = 0", "u_x(1,t) = 1", "u(x,0) = 1"], DOMAIN)
    after = fdgen.solve(medium, time="ftcs", n=2, dt=0.01, t_eval=[0.01])["u"][:, 0]
    assert after == pytest.approx([1, 1, 1 + 0.04 * (1 - 2 + 2**2)])


@pytest.mark.parametrize("equation", ["((1 + x) u)'' = 2", "(((1 + x) u)' - x)' = 1"])
def test_a_slope_at_the_end_fixes_the_solution(equation):
    solution = fdgen.solve(fdgen.Problem(equation, ["u(0) = 0", "u'(1) = 1"], {"x": (0, 1)}), n=4)
    assert solution["u"] == pytest.approx(solution["x"], abs=0.03)


@pytest.mark.parametrize("advection", ["central", "upwind"])
def test_an_inflow_slope_acts_on_a_flux_as_on_the_field(advection):
    def values(term):
        stream = fdgen.Problem(f"u_t + {term} = 0", ["u_x(0,t) = 1", "u(x,0) = x^2"], DOMAIN)
        return fdgen.solve(stream, advection=advection, n=4, dt=0.05)["u"]

    assert values("(u + t)_x") == pytest.approx(values("u_x"))


def test_a_condition_that_no_row_would_feel_is_refused():
    conditions = ["u(0) = 0", "u'(0) = 1", "u''(1) = 0", "u'''(1) = 0"]
    beam = fdgen.Problem("((1 + x) u')''' = 0", conditions, {"x": (0, 1)})
    with pytest.raises(fdgen.InputError, match="would be ignored"):
        fdgen.derive(beam)
    assert fdgen.solve(beam, boundary="one-sided", n=8)["u"] == pytest.approx(np.linspace(0, 1, 9))


@pytest.mark.parametrize("advection", ["central", "upwind"])
def test_a_constant_factor_may_stand_on_either_side_of_a_derivative(advection):
    def solved(drift):
        problem = fdgen.Problem(f"u'' + {drift} = u", ["u'(0) = 1", "u'(1) + u(1) = 0"], {"x": (0, 1)})
        return fdgen.solve(problem, n=8, advection=advection)["u"]

    assert solved("(2 u)'") == pytest.approx(solved("2 u'"), rel=1e-12)
