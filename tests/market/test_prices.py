"""The matrices agree with a pivot of the table, in whatever order its rows come."""

import numpy as np
import pandas as pd
import pytest

from indexmill.market.market import Market
from tests import markets

IDS = list("ABCDE")


@pytest.fixture(params=range(5))
def given(request):
    random = np.random.default_rng(request.param)
    tables = markets.tables({name: random.integers(1, 99, 9).tolist() for name in IDS})
    rows = tables["prices"].sample(frac=0.8, random_state=random, ignore_index=True)
    for name in ("close", "volume", "prev_close"):
        rows[name] = random.choice([np.nan, 0, *range(1, 9)], len(rows))
    return rows, Market(tables | {"prices": rows}).prices


def wide(rows, figures, prices):
    table = rows.assign(figures=figures).pivot(index="date", columns="security", values="figures")
    return table.reindex(index=prices.days, columns=IDS).to_numpy(float)


def test_each_matrix_is_the_table_by_day_and_security(given):
    rows, prices = given
    close, volume = (
        wide(rows, rows[name].where(rows[name] > 0), prices) for name in ("close", "volume")
    )
    assert (prices.priced == (close > 0)).all() and (prices.traded == (close * volume > 0)).all()
    for matrix, expected in (
        (prices.close, close),
        (prices.value, np.nan_to_num(close * volume)),
        (prices.matrix("prev_close"), wide(rows, rows["prev_close"], prices)),
    ):
        for cells in (slice(None), (3, 2), ([5, 0, 5], [1, 4, 0])):
            np.testing.assert_array_equal(matrix[cells], expected[cells])
        np.testing.assert_array_equal(matrix.picked(slice(2, 6), [3, 0]), expected[2:6, [3, 0]])


def test_rows_come_back_with_their_dates_and_ids(given):
    rows, prices = given
    for chosen in (rows["close"] > 3, rows["close"] < 0):
        expected = rows[chosen].sort_values(["date", "security"], ignore_index=True)
        pd.testing.assert_frame_equal(prices.rows(chosen).astype({"security": "str"}), expected)
