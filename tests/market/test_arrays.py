import numpy as np
import pandas as pd
import pytest

from indexmill.market.arrays import days_of, midnights, picked, recoded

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


@pytest.mark.parametrize(
    "days", [["1899-12-31", "1970-01-01", "2024-02-29"], ["1969-12-31", "NaT"]]
)
def test_days_go_to_midnights_and_back(days):
    moments = np.array(days, "datetime64[s]")
    np.testing.assert_array_equal(midnights(np.array(days, "datetime64[D]")), moments, strict=True)
    assert days_of(pd.Series(moments + 1)).astype(str).tolist() == days


@pytest.mark.parametrize("chosen", [[], [2], [1, 2], [1, 2, 3], [0, 2, 1, 3], [1, 1, 3], [2, 1]])
def test_picked_cells_are_a_copy_in_the_order_asked(chosen):
    matrix, positions = np.arange(20).reshape(4, 5), np.array(chosen, np.intp)
    cells = picked(matrix, positions, positions)
    assert cells.tolist() == [[5 * row + column for column in chosen] for row in chosen]
    assert not np.shares_memory(cells, matrix)
