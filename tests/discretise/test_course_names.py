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
