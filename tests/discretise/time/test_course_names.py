"""A scheme's name means what a course means by it."""

import pytest

import fdgen

STRING = fdgen.Problem(
    "u_tt = 16 u_xx", ["u(0,t) = u(5,t) = 0", "u_t(x,0) = 0", "u(x,0) = x^2 (5 - x)"], {"x": (0, 5), "t": (0, 1.25)}
)


def test_the_explicit_scheme_for_a_wave_has_three_levels():
    """At a Courant number of 1 it is exact, and after half a period the shape is turned over."""
    solution = fdgen.solve(STRING, time="Explicit", dx=1, dt=0.25)
    assert solution["u"][:, -1] == pytest.approx([0, -16, -18, -12, -4, 0])


def test_forward_euler_can_still_be_asked_for_by_name():
    assert "FTCS" in repr(fdgen.derive(STRING, time="forward-euler"))


def bar(end, equation="u_xx - 2 u_t = 0", **options):
    return fdgen.Problem(
        equation, ["u(0,t) = u(4,t) = 0", "u(x,0) = x (4 - x)"], {"x": (0, 4), "t": (0, end)}, **options
    )


@pytest.mark.filterwarnings("error::fdgen.AccuracyWarning")
def test_bender_schmidt_takes_the_mean_of_the_neighbours():
    solution = fdgen.solve(bar(5), time="Bender-Schmidt", dx=1)
    assert solution["u"][1:-1, -1] == pytest.approx([0.5, 0.75, 0.5])
    given = fdgen.solve(bar(5, "u_t = (k u_x)_x", parameters={"k": 7}), time="bender-schmidt", dx=1, params={"k": 0.5})
    assert given["u"] == pytest.approx(solution["u"])
    assert fdgen.solve(bar(5), time="bender-schmidt", dx=1, dt=0.5).info["dt"] == 0.5


def test_bender_schmidt_keeps_its_step_where_that_does_not_fit():
    scheme = fdgen.derive(bar(2.5), time="bender-schmidt")
    solution = scheme.solve(dx=1)
    assert solution["t"] == pytest.approx([0, 1, 2, 2.5])
    assert solution["u"][2] == pytest.approx([4, 3, 2, 1.75])
    assert "1.75" in str(scheme.explain(dx=1))
