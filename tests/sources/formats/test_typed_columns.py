"""DataFrames and Parquet files, whose columns have types and may be long."""

import numpy as np
import pandas as pd
import pytest

from indexmill.errors import InputError
from indexmill.sources.tables.market_folder import read_market
from tests.markets import table
from tests.sources.files import KNOWN, SHARES, rows, save_market

OTHERS = KNOWN | {"shares": table("shares", SHARES)}
DAYS = pd.to_datetime(["2024-01-02 15:30", "2024-01-02 00:00", "2024-01-15 00:00"])
PRICES = pd.DataFrame({"date": DAYS, "security": ["NA", "007", "786"], "close": [3.0, 1, 2]})
PRICES["volume"] = 5
EXPECTED = [("2024-01-02", "007", 1, 5), ("2024-01-02", "NA", 3, 5), ("2024-01-15", "786", 2, 5)]


@pytest.mark.parametrize(
    "types",
    [
        *({"date": f"datetime64[{unit}]"} for unit in ("s", "ms", "us", "ns")),
        {"date": "category"},
        {"security": "category"},
        {"security": pd.CategoricalDtype(["NA", "786", "007"], ordered=True)},
    ],
    ids=str,
)
def test_a_column_reads_the_same_in_any_type(types):
    prices = PRICES.astype(types)
    for frame in (prices, prices[::-1], prices.set_index(["date", "security"])):
        assert rows(read_market(OTHERS | {"prices": frame}).tables["prices"]) == EXPECTED


def test_a_category_that_no_row_uses_is_not_an_unknown_security():
    prices = PRICES.astype({"security": pd.CategoricalDtype(["007", "786", "GONE", "NA"])})
    assert rows(read_market(OTHERS | {"prices": prices}).tables["prices"]) == EXPECTED


@pytest.mark.parametrize("column", ["date", "security"])
def test_a_gap_in_a_typed_column_is_refused(column):
    prices = PRICES.astype({"security": "category"})
    prices.loc[1, column] = None
    with pytest.raises(InputError, match=f"row 1, column '{column}': there is no value"):
        read_market(OTHERS | {"prices": prices})


@pytest.mark.parametrize("form", ["frame", "parquet"])
def test_a_long_column_keeps_each_id_in_its_row(tmp_path, form):
    ids = np.repeat([f"S{number}" for number in range(30, 0, -1)], 10_000)
    days = np.tile(np.datetime64("1995-01-01", "D") + np.arange(10_000), 30)
    prices = pd.DataFrame({"date": days, "security": ids, "close": np.arange(1.0, 300_001)})
    prices["volume"] = 1
    listed = KNOWN["securities"].iloc[[0] * 30].assign(security=np.unique(ids))
    data = OTHERS | {"securities": pd.concat([KNOWN["securities"], listed]), "prices": prices}
    if form == "parquet":
        folder = save_market(tmp_path, prices=None, securities=data["securities"].to_csv())
        prices.to_parquet(folder / "prices.parquet", row_group_size=70_000)
        data = folder
    found = read_market(data).tables["prices"]
    assert found["security"].tolist() == ids.tolist()
    assert (found["date"] == days).all()
    assert (found["close"] == prices["close"]).all()
