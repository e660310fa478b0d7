"""Reading a guess, and fitting one."""

import math

import numpy as np
import pytest

from fdgen.runtime.guess import fitted_polynomial, read_guess, warn_of_collapse
from fdgen.runtime.results import AccuracyWarning, InputError

X = np.linspace(0, 2, 5)


def read(guess, **options):
    fields = {"u": np.full(5, 9.0)}
    read_guess(guess, fields, {"x": X}, **options)
    return fields["u"]


@pytest.mark.parametrize(
    ("guess", "expected"),
    [
        (None, np.full(5, 9)),
        ({"u": 3}, np.full(5, 3)),
        ({"u": math.sin}, np.sin(X)),
        ({"u": [0, 4]}, 2 * X),
        ({"x": [10, 11, 14], "u": [0, 1, 4]}, 2 * X),
    ],
)
def test_each_form_of_guess(guess, expected):
    assert read(guess) == pytest.approx(expected)


def test_bare_values_lie_at_the_nodes_that_were_given():
    assert read({"u": [0, 1, 4]}, nodes={"x": np.array([0, 0.5, 2])}) == pytest.approx(2 * X)


@pytest.mark.parametrize(("guess", "cause"), [(1, "must map"), ({"v": 1}, "names 'v'"), ({"u": "x"}, "be a number")])
def test_a_bad_guess_is_refused(guess, cause):
    with pytest.raises(InputError, match=cause):
        read(guess)


def test_a_polynomial_meets_two_values_and_a_slope():
    conditions = [[1, 0, 0, 1], [0, 1, 0, 0], [1, 1, 1, 4]]
    assert fitted_polynomial(conditions, X / 2) == pytest.approx(1 + 3 * (X / 2) ** 2)


def test_a_collapse_to_zero_is_reported():
    with pytest.warns(AccuracyWarning, match="u is zero everywhere"):
        warn_of_collapse({"u": X}, {"u": 1e-17 * X})
