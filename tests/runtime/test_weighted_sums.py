import numpy as np
import pytest

from fdgen.runtime.weight_tables import weighted_sums, weights_at

TABLE = {1: {-1: 2, 0: -5, 2: 4}, None: {-2: 1, 0: -2, 2: 1}, -2: {-2: 3, 1: 7}, -1: {-1: 1, 0: -1}}
MATRIX = np.array(
    [
        [2, -5, 0, 4, 0, 0],
        [1, 0, -2, 0, 1, 0],
        [0, 1, 0, -2, 0, 1],
        [0, 0, 3, 0, 0, 7],
        [0, 0, 0, 0, 1, -1],
    ]
)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_table_acts_as_its_matrix_along_any_axis(axis):
    values = np.random.default_rng(axis).normal(size=(6, 6, 6, 2)) @ [1, 1j]
    expected = np.moveaxis(np.tensordot(MATRIX, values, (1, axis)), 0, axis)
    assert weighted_sums(TABLE, values, axis) == pytest.approx(expected)


def test_a_grid_may_have_no_node_between_the_ends():
    assert weighted_sums(TABLE, np.array([1.0, 10, 100, 1000]), 0).tolist() == [3952, 7003, -900]


def test_a_level_field_has_no_differences_whatever_its_size():
    table = {0: {0: -145, 1: 168, 2: -23}, None: {-1: 3, 0: -6, 1: 3}, -1: {-1: 7, 0: -7}}
    assert not weighted_sums(table, np.full(7, 1e15 / 7), 0).any()


@pytest.mark.parametrize("offset", [-2, -1, 0, 1, 2])
def test_the_weights_of_an_offset_are_a_diagonal_of_the_matrix(offset):
    padded = np.pad(MATRIX, ((0, 0), (2, 2)))
    expected = [[padded[row, row + 3 + offset]] for row in range(5)]
    assert weights_at(TABLE, offset, np.linspace(0, 1, 6)[1:, None]).tolist() == expected
