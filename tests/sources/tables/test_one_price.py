import numpy as np
import pandas as pd
import pytest

from indexmill.sources.tables.one_price import is_one_price_a_day

DAYS = np.datetime64("2020-01-01", "s") + np.arange(700) * 86_400
PRICES = pd.DataFrame(
    {
        "date": DAYS.repeat(100),
        "security": pd.Categorical(np.tile([f"S{number:02}" for number in range(100)], 700)),
    }
)
ORDERS = {
    "by day": PRICES,
    "by security": PRICES.sort_values(["security", "date"]),
    "shuffled": PRICES.sample(frac=1, random_state=1),
}


@pytest.mark.parametrize("order", ORDERS)
def test_distinct_rows_are_proved_so_in_any_order(order):
    assert is_one_price_a_day(ORDERS[order])
    assert is_one_price_a_day(ORDERS[order][:0])


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("row", [0, 2**16 - 1, 2**16, len(PRICES) - 1])  # chunks meet at 2**16
def test_a_row_given_twice_is_noticed_wherever_it_is(order, row):
    rows = np.insert(np.arange(len(PRICES)), row, row)
    assert not is_one_price_a_day(ORDERS[order].iloc[rows])
