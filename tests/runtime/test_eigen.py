"""The eigenvalue routines, on tridiagonal Toeplitz matrices, whose spectra are known."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest

from fdgen.runtime.eigen import balancing, grid_modes, lowest, operators, outlying, polynomial, powers, shared
from fdgen.runtime.eigen.pencil import Pencil
from fdgen.runtime.layout import Layout
from fdgen.runtime.results import InputError, SolveError

LINE = Layout({"u": np.s_[:]}, np.index_exp[1:-1], first_nodes=(1,))
FACTORS = [partial(operators.factor_band_matrix, reach=1), partial(operators.factor_sparse_matrix, is_mesh=False)]


def toeplitz(n, lower=-1.0, upper=-1.0, factor=FACTORS[0], weight=1.0):
    """The operators of a pencil on n intervals, and its eigenvalues in ascending order."""
    a = {-1: np.full(n + 1, lower), 0: np.full(n + 1, 2.0), 1: np.full(n + 1, upper)}
    pencil = Pencil(a, {0: np.full(n + 1, weight)}, {"x": np.linspace(0, 1, n + 1)}, LINE, name="k", degree=2)

    def rows_at(k):
        return lambda u: lower * np.roll(u, 1) + (2 - k * weight) * u + upper * np.roll(u, -1)

    exact = 2 - 2 * np.sqrt(lower * upper) * np.cos(np.arange(1, n) * np.pi / n)
    return operators.ShiftInvert(pencil, rows_at, factor), exact


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("n", [20, 300], ids=["dense", "arpack"])
def test_the_lowest_modes_are_sines(n, factor):
    shifts, exact = toeplitz(n, factor=factor)
    found = lowest.ModeSearch(shifts, sense=1).lowest(3)
    result = grid_modes.modes_result(shifts.pencil, found, 3, 3, {}, None)
    sines = np.sin(np.pi * np.arange(1, 4)[:, None] * result["x"])
    assert result.eigenvalues == pytest.approx(exact[:3], rel=1e-9)
    assert result["u"] == pytest.approx(sines, abs=1e-7)


@pytest.mark.parametrize("skew", [0.02, 0.3], ids=["scaled back", "by inverse iteration"])
def test_balancing_keeps_an_advected_spectrum_real(skew):
    shifts, exact = toeplitz(200, -1 - skew, -1 + skew)
    search = lowest.ModeSearch(shifts, sense=1, scale=balancing.balancing_scale(shifts.pencil, [0]))
    found = balancing.unscaled(search.lowest(2), search)
    first = found.vectors[:, 0] / np.abs(found.vectors[:, 0]).max()
    assert found.eigenvalues[:2] == pytest.approx(exact[:2], rel=1e-9)
    assert shifts.pencil.a @ first == pytest.approx(exact[0] * first, abs=1e-9)


def test_a_real_pencil_can_be_inverted_about_a_complex_shift():
    shifts, _ = toeplitz(30)
    apply, _ = shifts.inverse(0.1 + 0.2j)
    vector = np.cos(np.arange(29))
    assert (shifts.pencil.a - (0.1 + 0.2j) * shifts.pencil.b) @ apply(vector) == pytest.approx(vector)


def test_the_methods_of_a_course_find_their_ends_of_the_spectrum():
    shifts, exact = toeplitz(6)
    largest, info = powers.power_method(shifts.pencil, shifts.factor, 2, None)
    assert largest.eigenvalues == pytest.approx(exact[::-1][:2]) and len(info["iterations"]) == 2
    least, info = powers.inverse_power_method(shifts, 2, None)
    assert least.eigenvalues == pytest.approx(exact[:2]) and info["shift"] == 0
    every, info = polynomial.polynomial_method(shifts.pencil, 20, None)
    assert every.eigenvalues == pytest.approx(exact) and info["polynomial"] == [1, -10, 36, -56, 35, -6]


def test_roots_that_nearly_coincide_are_parted():
    gap = Fraction(1, 10**10)
    roots = np.sort(polynomial.polynomial_roots([Fraction(1), -2 - gap, 1 + gap], 1.0).real)
    assert roots[1] - roots[0] == pytest.approx(1e-10, rel=1e-4)


def test_a_pencil_without_its_eigenvalue_is_refused():
    with pytest.raises(SolveError, match="k drops out of every row"):
        toeplitz(6, weight=0.0)


@pytest.mark.parametrize("factor", FACTORS)
def test_a_shift_on_an_eigenvalue_is_singular(factor):
    with pytest.raises(SolveError, match="matrix is singular"):
        toeplitz(4, factor=factor)[0].inverse(2.0)


def test_a_repeated_eigenvalue_is_new_as_often_as_it_is_repeated():
    assert outlying.not_among(np.array([1j, 1j, 2]), np.array([1j + 1e-12, 2]), 1.0).sum() == 1


def test_rounding_does_not_decide_the_order_of_a_pair():
    assert shared.ascending(np.array([2, 1 + 1j, 1 + 1e-14 - 1j])).tolist() == [2, 1, 0]


def test_a_pair_split_by_rounding_becomes_two_real_modes():
    found, vectors = shared.tidy(np.array([1 + 1e-15j, 1 - 1e-15j]), np.array([[1, 1], [1j, -1j]]))
    assert found.tolist() == [1, 1] and np.abs(vectors).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(("rates", "sense"), [([1, 2], 1), ([-1, -3], -1), ([1, -1, 1], 0), ([2j], 1j)])
def test_the_sense_is_the_way_that_all_rates_point(rates, sense):
    assert shared.sense_of(np.array(rates)) == sense


@pytest.mark.parametrize("modes", [0, -1, 2.5, "3"])
def test_modes_must_be_a_count(modes):
    with pytest.raises(InputError, match="positive whole number"):
        shared.check_modes(modes)
