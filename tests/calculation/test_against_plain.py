"""The flagship against a second implementation of its rules, on markets full of coincidences."""

from datetime import date, timedelta

import pandas as pd
import pytest

import indexmill
from indexmill.calculation import engine
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.tables.market_folder import read_market
from tests.calculation import plain, plain_market
from tests.calculation.stress import Stress
from tests.calculation.test_day_by_day import assert_same_tables, known_on, nightly
from tests.calculation.test_reference import KEYS, MARKETS

# The markets repeat actions, and have spun-off lines that never trade.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_same_rows(actual, expected, table):
    keys = [key for key in KEYS[table] if key != "index"]
    columns = expected.columns.difference(["index", "fmc"])
    actual, expected = (
        rows[columns].astype({keys[0]: "datetime64[s]"}).sort_values(keys, ignore_index=True)
        for rows in (actual, expected)
    )
    pd.testing.assert_frame_equal(actual, expected, rtol=1e-10, atol=0, check_dtype=False)


@pytest.mark.slow
@pytest.mark.parametrize("name", MARKETS)
def test_the_plain_implementation_matches_the_answers(reference, name):
    period = [date.fromisoformat(day) for day in MARKETS[name] if day]
    for table, rows in plain.calculate(plain_market.read(reference / name), *period).items():
        path = reference / "expected" / name / f"{table}.csv"
        answers = pd.read_csv(path, dtype={"security": str}, keep_default_na=False, na_values=[""])
        assert_same_rows(pd.DataFrame(rows), answers, table)


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 40))]
)
def test_the_engine_matches_the_plain_implementation(seed, tmp_path):
    stress = Stress(seed)
    start = None if stress.base == stress.first_base else stress.base
    arguments = "pakistan-35-20", stress.write(tmp_path), start, stress.end
    try:
        expected = plain.calculate(stress.market, stress.base, stress.end)
    except plain.NoAnswer:
        with pytest.raises(indexmill.InputError, match="cap"):
            indexmill.calculate(*arguments)
        return
    result = indexmill.calculate(*arguments)
    for table, rows in expected.items():
        actual = getattr(result, table)
        actual = actual[actual["eligible"]] if table == "rebalances" else actual
        assert_same_rows(actual, pd.DataFrame(rows), table)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_day_at_a_time_equals_the_history(seed, tmp_path):
    stress, definition = Stress(seed), load_definition("pakistan-35-20")
    tables = read_market(stress.write(tmp_path)).tables
    end = stress.base + timedelta(100)
    whole = engine.launch(definition, known_on(tables, end), stress.base)
    base, *days = whole.levels["date"].dt.date.unique()
    assert_same_tables(nightly(definition, tables, base, days), whole)
