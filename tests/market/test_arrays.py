import numpy as np
import pytest

from indexmill.market.arrays import picked, recoded

MATRIX = np.array([[0, 1, 2], [10, 11, 12], [20, 21, 22], [30, 31, 32]])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([1, 2, 3], [[12, 10], [22, 20], [32, 30]]),
        ([1, 3], [[12, 10], [32, 30]]),
        # A Friday that repeats Thursday's closes, then a Monday after a Sunday that is left out.
        ([1, 1, 3], [[12, 10], [12, 10], [32, 30]]),
        ([], []),
    ],
)
def test_picked_gives_the_rows_asked_for(rows, expected):
    cells = picked(MATRIX, np.array(rows, dtype=int), np.array([2, 0]))
    assert cells.tolist() == expected
    assert not np.shares_memory(cells, MATRIX)


@pytest.mark.parametrize(
    ("table", "expected"), [([0, 1, 2, -1], [2, -1, 0, 1]), ([1, 0, -1, -1], [-1, -1, 1, 0])]
)
def test_recoded_keeps_an_empty_cell_empty(table, expected):
    assert recoded(np.array([2, -1, 0, 1], np.int8), np.array(table)).tolist() == expected
