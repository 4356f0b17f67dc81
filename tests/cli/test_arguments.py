"""Odd arguments end in a remedy, on the command line and in Python."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import indexmill
from tests.stores import BASE, market_tables


@pytest.mark.parametrize(
    "arguments",
    [
        "calc kse-30 --data market --out out --from 0001-01-01",
        "run kse-30 --to 9999-12-31",
        "explain kse-30 --date 0224-01-01",
        "export kse-30 --out out --as-of 0001-01-01T00:00+05:00",
        "export kse-30 --out out --as-of 9999-12-31T23:59-05:00",
    ],
)
def test_a_slip_in_the_year_is_refused(cli, arguments):
    done = cli(*arguments.split())
    assert done.returncode == 2
    assert "2199" in done.stderr


@pytest.mark.parametrize(
    "start", [BASE, "2024-01-19", datetime(2024, 1, 19, 17), np.datetime64("2024-01-19"), 20240119]
)
def test_calculate_takes_a_date_of_any_kind(index_file, start):
    result = indexmill.calculate(index_file, market_tables(), start=start)
    assert result.levels["date"].min() == pd.Timestamp(BASE)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ({"start": date.min}, "Correct the year"),
        ({"end": pd.NaT}, "Write it as YYYY-MM-DD"),
        ({"data": None}, "Give a market folder"),
        ({"data": pd.DataFrame()}, "DataFrames by table name"),
        ({"end": "2024-01-10"}, "Add a longer history, or give a later --to"),
    ],
)
def test_calculate_refuses_with_a_remedy(index_file, arguments, remedy):
    with pytest.raises(indexmill.InputError, match=remedy):
        indexmill.calculate(index_file, **{"data": market_tables()} | arguments)
