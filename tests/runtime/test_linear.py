"""The linear solvers, against dense matrices."""

from functools import partial

import numpy as np
import pytest

from fdgen.runtime.layout import Layout
from fdgen.runtime.linear import banded, lines, multigrid, null_space, refinement, sparse, thomas, transforms
from fdgen.runtime.results import InputError, SolveError

LINE = Layout({"u": np.s_[:]}, np.index_exp[1:-1], first_nodes=(1,))
PLANE = Layout({"u": np.s_[:, :]}, np.index_exp[1:-1, 1:-1], first_nodes=(1, 1))
FIVE_POINT = {(0, 0): 4.0, (1, 0): -1.0, (-1, 0): -1.0, (0, 1): -1.0, (0, -1): -1.0}


def numbers(shape, dtype=float, seed=0):
    parts = np.random.default_rng(seed).uniform(-1, 1, (2, *np.atleast_1d(shape)))
    return parts[0] + 1j * parts[1] if dtype is complex else parts[0]


def dominant_bands(shape, offsets, dtype=float):
    return {k: numbers(shape, dtype, seed) + 6 * (not np.any(k)) for seed, k in enumerate(offsets)}


def dense(bands):
    size = len(bands[0])
    return sum(np.eye(size, k=k) * band[:, None] for k, band in bands.items())


def constant_bands(shape, weights):
    return {offset: np.full(shape, weight) for offset, weight in weights.items()}


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("size", [1, 2, 9])
@pytest.mark.parametrize(
    ("factor", "offsets"),
    [
        (banded.factor_tridiagonal, [-1, 0, 1]),
        (thomas.factor_thomas, [-1, 0, 1]),
        (banded.factor_banded, [-3, 0, 1, 2]),
    ],
)
def test_a_line_is_solved(factor, offsets, size, dtype):
    bands, rows = dominant_bands(size, offsets, dtype), numbers(size, dtype, 9)
    assert dense(bands) @ factor(bands)(rows) == pytest.approx(rows)


@pytest.mark.parametrize("diagonal", [3.0, -3.0, 0.7], ids=["positive", "negative", "indefinite"])
@pytest.mark.parametrize("upper", [-1.0, -1.5, 0.5])
def test_symmetrising_changes_no_answer(diagonal, upper):
    bands, rows = constant_bands(12, {-1: -1.0, 0: diagonal, 1: upper}), numbers(12)
    assert dense(bands) @ banded.factor_symmetrised(bands)(rows) == pytest.approx(rows)


def test_thomas_takes_three_point_ends_and_traces_its_pivots():
    bands, rows, events = dominant_bands(7, range(-2, 3)), numbers(7), []
    bands[2][1:] = bands[-2][:-1] = 0
    assert dense(bands) @ thomas.factor_thomas_wide_ends(bands, events.append)(rows) == pytest.approx(rows)
    assert events[0]["pivots"].prod() == pytest.approx(np.linalg.det(dense(bands)))


def test_thomas_names_the_row_of_a_zero_pivot():
    with pytest.raises(SolveError, match="zero pivot in row 2"), np.errstate(all="ignore"):
        thomas.factor_thomas(constant_bands(4, {-1: 1.0, 0: 1.0, 1: 1.0}))


@pytest.mark.parametrize(
    "factor",
    [
        banded.factor_tridiagonal,
        banded.factor_symmetrised,
        banded.factor_banded,
        lambda bands: sparse.factor_sparse({k: np.pad(band, 1) for k, band in bands.items()}, LINE),
    ],
)
def test_a_singular_matrix_is_refused(factor):
    bands = constant_bands(8, {-1: -1.0, 0: 2.0, 1: -1.0})
    bands[0][[0, -1]] = 1
    with pytest.raises(SolveError, match="singular"):
        factor(bands)


def test_interleaved_fields_may_be_in_any_units():
    bands, wanted = dominant_bands(20, range(-3, 4)), numbers(20)
    units = np.tile([1, 1e-18], 10)
    scaled = {k: band * np.roll(units, -k) for k, band in bands.items()}
    found = banded.factor_banded_fields(scaled, fields=2)(dense(bands) @ wanted)
    assert found * units == pytest.approx(wanted)


def test_a_periodic_matrix_wraps_round():
    copies = ((np.s_[:1], np.s_[-2:-1]), (np.s_[-1:], np.s_[1:2]))
    matrix = sparse.sparse_matrix(constant_bands(6, {-1: 1.0, 0: 2.0, 1: 3.0}), LINE._replace(copies=copies))
    assert matrix.toarray().tolist() == [[2, 3, 0, 1], [1, 2, 3, 0], [0, 1, 2, 3], [3, 0, 1, 2]]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "solve",
    [partial(lines.along_lines, banded.factor_tridiagonal), partial(lines.side_by_side, thomas.factor_thomas)],
)
def test_many_lines_are_solved_at_once(solve, axis):
    bands, rows = dominant_bands((7, 6), [-1, 0, 1]), numbers((5, 4))
    found = solve(bands, PLANE, axis)(rows)
    for line in range(rows.shape[1 - axis]):
        matrix = dense({k: band[1:-1, 1:-1].take(line, 1 - axis) for k, band in bands.items()})
        assert matrix @ found.take(line, 1 - axis) == pytest.approx(rows.take(line, 1 - axis))


@pytest.mark.parametrize("shape", [(75, 20), (75, 6)], ids=["shared", "too few to share"])
def test_lines_are_swept_in_place_between_their_fixed_ends(shape):
    before = numbers(shape)
    level = before.copy()
    lines.line_solver(constant_bands(shape, {-1: -1.0, 0: 3.0, 1: -0.5}), PLANE, axis=0)(level)
    assert (3 * level[1:-1] - level[:-2] - level[2:] / 2)[:, 1:-1] == pytest.approx(before[1:-1, 1:-1])


def second_difference(ends, size):
    """The matrix along one axis, and the angle by which each of its modes turns in a step."""
    matrix = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    if ends == "periodic":
        matrix[0, -1] = matrix[-1, 0] = -1
        return matrix, 2 * np.pi * np.arange(size) / size
    start, end = (kind == "mirrored" for kind in ends.split("-"))
    matrix[0, 1] -= start
    matrix[-1, -2] -= end
    return matrix, np.pi * (np.arange(size) + 1 - (start + end) / 2) / (size + 1 - start - end)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("first", [*transforms.WALL_TRANSFORMS, "periodic"])
@pytest.mark.parametrize("second", ["fixed-mirrored", "periodic"])
def test_transforms_invert_a_constant_stencil(first, second, dtype):
    (across, x_angles), (along, y_angles) = second_difference(first, 6), second_difference(second, 5)
    eigenvalues, rows = 5 - 2 * np.cos(x_angles)[:, None] - 2 * np.cos(y_angles), numbers((6, 5), dtype)
    given = rows.copy()
    found = transforms.factor_transform(eigenvalues, [first, second])(given)
    assert found + across @ found + found @ along.T == pytest.approx(rows)
    assert found.dtype == rows.dtype and (given == rows).all()


def test_a_free_constant_is_refused_unless_it_is_expected():
    matrix, angles = second_difference("periodic", 8)
    eigenvalues, rows = 2 - 2 * np.cos(angles), numbers(8)
    with pytest.raises(SolveError, match="singular"):
        transforms.factor_transform(eigenvalues, ["periodic"])
    found = transforms.factor_floating_transform(eigenvalues, ["periodic"])(rows)
    assert matrix @ found == pytest.approx(rows - rows.mean())


def test_a_pinned_field_leaves_its_imbalance_in_the_residual():
    bands, rows = constant_bands(8, {-1: -1.0, 0: 2.0, 1: -1.0}), numbers(8)
    bands[0][[0, -1]] = 1
    matrix, layout = dense(bands), LINE._replace(unknown=np.index_exp[:])
    field = null_space.FloatingField(band=0, row=3, column=3, equation_rows=[np.s_[:]])
    found = null_space.pinned(bands, lambda: banded.factor_tridiagonal(bands), layout, [field])(rows)
    assert rows - matrix @ found == pytest.approx(np.full(8, rows.mean()))


def test_the_mean_is_exact_to_the_order_of_its_end_weights():
    x, y = np.linspace(0, 1, 9)[:, None], np.linspace(0, 2 * np.pi, 7)
    gregory = [-5 / 8, 1 / 6, -1 / 24]
    assert null_space.mean_of(x**3 + np.sin(y), [False, True], gregory) == pytest.approx(1 / 4)


def test_multigrid_solves_a_large_plane():
    pytest.importorskip("pyamg")
    bands, rows = constant_bands((230, 230), FIVE_POINT), numbers((228, 228))
    found = multigrid.factor_multigrid(bands, PLANE, most_for_lu=0)(rows)
    assert np.abs(sparse.sparse_matrix(bands, PLANE) @ found.ravel() - rows.ravel()).max() < 1e-8


def test_what_multigrid_cannot_take_may_be_too_large_for_lu():
    bands = constant_bands((230, 230), FIVE_POINT)
    bands[0, 0][5, 5] = -4
    with pytest.raises(InputError, match=r"does not suit.*limit is 1,000"):
        multigrid.factor_multigrid(bands, PLANE, most_for_lu=1000)


def refined(solver, source=1.0):
    level, axes = np.zeros(5), {"x": np.linspace(0, 1, 5)}
    return refinement.refine(lambda: 3 * level[1:-1] - source, solver, level, axes, LINE), level


def test_refinement_makes_up_for_a_poor_solver():
    info, level = refined(lambda rows: rows / 3.03)
    assert level[1:-1] == pytest.approx(1 / 3, rel=1e-13)
    assert info == {"iterations": 1, "refinements": 6}


def test_refinement_that_stalls_is_an_error():
    with pytest.raises(SolveError, match="Rounding swamps"):
        refined(lambda rows: rows / 30)


def test_a_row_that_is_not_finite_is_placed():
    with pytest.raises(SolveError, match=r"not finite at x = 0\.75"):
        refined(lambda rows: rows / 3, source=np.array([1, 1, np.inf]))
