"""The power method from a guess, and what its printout shows."""

import numpy as np
import pytest

import fdgen

COLUMN = fdgen.Problem("y'' + p^2 y = 0", ["y(0) = 0", "y(3) = 0"], {"x": (0, 3)}, eigenvalue="p")


@pytest.fixture(scope="module")
def power():
    return fdgen.derive(COLUMN, solver="power")


def squares(n):
    return (2 * n / 3 * np.sin(np.arange(1, n) * np.pi / (2 * n))) ** 2


def traced(scheme, **run):
    events = []
    scheme.solve(trace=events.append, **run)
    return [event for event in events if event["kind"] == "power"]


@pytest.mark.parametrize("guess", [[1, 2, 4], [0, 1, 2, 4, 0], "2^(4 x/3)"])
def test_a_guess_is_the_first_vector(power, guess):
    assert traced(power, n=4, modes=1, guess={"y": guess})[0]["vector"] == pytest.approx([0.25, 0.5, 1])


def test_the_deflated_matrix_is_hotellings(power):
    events = traced(power, n=4, modes=2)
    whole = (2 * np.eye(3) - np.eye(3, k=1) - np.eye(3, k=-1)) / 0.75**2
    values, vectors = np.linalg.eigh(whole)
    assert events[0]["matrix"] == pytest.approx(whole)
    assert events[-1]["matrix"] == pytest.approx(whole - values[2] * np.outer(vectors[:, 2], vectors[:, 2]), abs=1e-8)


def test_a_guess_that_lacks_the_largest_mode_is_replaced(power):
    with pytest.warns(fdgen.AccuracyWarning, match="holds none"):
        found = power.solve(n=5, modes=1, guess={"y": 1})
    assert found.eigenvalues**2 == pytest.approx(squares(5)[-1:])


def test_a_guess_of_zero_is_refused(power):
    with pytest.raises(fdgen.InputError, match="not zero everywhere"):
        power.solve(n=4, guess={"y": 0})


def test_the_inverse_method_takes_a_guess_too():
    found = fdgen.derive(COLUMN, solver="inverse-power").solve(n=4, modes=2, guess={"y": 1})
    assert found.eigenvalues**2 == pytest.approx(squares(4)[:2])


def test_the_printout_has_the_matrix_the_products_and_the_deflation(power):
    text = " ".join(str(power.explain(n=4, modes=2, guess={"y": [1, 1, 1]})).split())
    for step in ("M = ⎢ -1.77778 3.55556 -1.77778 ⎥", "= -7.11111 ⎢ 1 ⎥", "-0.714286 6.22222", "M_2 = ⎢ 0.36819"):
        assert step in text
        text = text.partition(step)[2]
