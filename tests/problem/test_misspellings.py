"""Text that is legal, but would not mean what its writer meant."""

import numpy as np
import pytest

import fdgen


def ode(text):
    return fdgen.Problem(text, ["y(0) = 0", "y(1) = 1"], {"x": (0, 1)})


def heat(text):
    return fdgen.Problem(text, ["u(0,t) = 0", "u(1,t) = 1", "u(x,0) = x"], {"x": (0, 1), "t": (0, 1)})


@pytest.mark.parametrize(
    ("problem", "text", "says"),
    [
        (ode, "y'' + xy = 0", "write x y"),
        (ode, "y'' = Sin(x)", "write sin"),
        (ode, "y'' = sinx", r"write sin\(x\)"),
        (ode, "y'' = Y", "write y"),
        (ode, "y'' = y_a", "y_a has no value. Give it"),
        (heat, "u_t = u_xx + u_yy", "the domain lacks y"),
        (heat, "u_t = Δu", "write it out: u_xx"),
        (heat, "u_t = uxx", "write u_xx"),
        (heat, "ut = u_xx", "write u_t"),
    ],
)
def test_a_name_without_a_value_is_told_what_it_may_have_meant(problem, text, says):
    with pytest.raises(fdgen.InputError, match=says):
        fdgen.solve(problem(text), n=4)


def test_such_a_name_is_still_legal_once_it_has_a_value():
    assert fdgen.solve(ode("y'' = xy"), n=2, params={"xy": 2})["y"] == pytest.approx([0, 0.25, 1])


def test_the_cube_root_of_a_negative_value_is_real():
    solution = fdgen.solve(ode("y'' = cbrt(x - 2)"), tol=1e-8)
    x = solution["x"]
    particular = 9 / 28 * np.cbrt(x - 2) ** 7
    exact = particular - particular[0] + x * (1 + particular[0] - particular[-1])
    np.testing.assert_allclose(solution["y"], exact, atol=1e-7)
