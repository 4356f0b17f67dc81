"""The gate on real prices and rates."""

from datetime import date

import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.tables.market_folder import read_market
from tests import markets
from tests.quality.inspecting import findings, inspect, nightly, with_close

FLAGSHIP = load_definition("pakistan-35-20")


@pytest.fixture(scope="module")
def psx(reference):
    return dict(read_market(reference / "psx").tables)


def test_no_day_is_held_and_engros_unexplained_fall_warns(psx):
    found = findings(FLAGSHIP, psx)
    assert not any(each.holds for each in found)
    moves = [(each.date, each.security) for each in found if each.check == "price_move"]
    assert moves == [(date(2023, 5, 2), "ENGRO")]


def test_a_bank_holiday_has_no_late_rate(psx):
    found = findings(FLAGSHIP, psx, end=date(2023, 7, 31))
    assert [each for each in found if each.check == "rate_age"] == []


def test_penny_stocks_and_revised_floats_hold_nothing(reference):
    tables = read_market(reference / "kse100" / "market").tables
    found = findings(load_definition(reference / "kse100/kse100.yaml"), tables, date(2024, 11, 7))
    assert not any(each.holds or "split" in each.cause for each in found)


def test_the_published_kse_30_bears_out_our_prices_and_exposes_a_false_one(reference):
    index, tables = load_definition("kse-30"), dict(read_market(reference / "kse30").tables)
    period = date(2024, 1, 2), date(2024, 6, 28)
    held = engine.launch(index, Market(tables), *period).constituents
    levels = pd.read_csv(reference / "expected/kse30/published.csv").assign(index="kse-30")
    tables["exchange_levels"] = markets.canonical("exchange_levels", levels)
    lists = held.assign(shares=held["index_shares"])
    tables["exchange_constituents"] = markets.canonical("exchange_constituents", lists)
    found = findings(index, with_close(tables, "2024-06-28", "LUCK", 1.005), *period)
    assert [(f.date, f.check) for f in found if f.holds] == [(period[1], "exchange_index")]


@pytest.mark.parametrize(
    ("index", "market"),
    [
        ("pakistan-35-20", "stress"),
        ("pakistan-bmi", "stress"),
        ("kse-30", "kse30"),
        ("djia/djia.yaml", "djia/market"),
    ],
)
def test_the_second_calculation_agrees_on_every_day(reference, index, market):
    definition = load_definition(reference / index if index.endswith(".yaml") else index)
    found = findings(definition, read_market(reference / market).tables)
    assert [each for each in found if each.check == "second_calculation"] == []


def test_each_split_taken_out_is_held_and_named(psx):
    held = engine.launch(FLAGSHIP, Market(psx)).constituents[["date", "security"]]
    splits = psx["actions"].query("type == 'split'").reset_index().merge(held)
    assert splits["security"].tolist() == ["LUCK", "UBL"]
    for split in splits.itertuples():
        without = psx | {"actions": psx["actions"].drop(split.index)}
        first = next(each for each in findings(FLAGSHIP, without) if each.holds)
        assert (first.date, first.security) == (split.date.date(), split.security)
        assert f"a {split.new / split.held:g}-for-1 split" in first.cause


def test_a_false_tick_is_held_and_a_devaluation_warns(psx, reference):
    feed = pd.read_parquet(reference / "raw" / "usdpkr-with-bad-ticks.parquet")
    rupee = markets.canonical("fx", feed.rename(columns={"value": "rate"}).assign(currency="PKR"))
    fx = pd.concat([psx["fx"].query("currency != 'PKR'"), rupee], ignore_index=True)
    found = findings(FLAGSHIP, psx | {"fx": fx}, end=date(2023, 2, 28))
    moves = {each.date: each.severity for each in found if each.check == "rate_move"}
    assert (moves[date(2022, 8, 1)], moves[date(2023, 1, 27)]) == ("hold", "warn")


@pytest.mark.slow
def test_a_day_at_a_time_finds_what_the_history_finds_under_stress(reference):
    tables = read_market(reference / "stress").tables
    inspection, result = inspect(FLAGSHIP, tables, date(2022, 9, 16))
    base, *days = result.levels["date"].dt.date.unique()
    whole = inspection.findings(result)
    assert any(each.holds for each in whole)
    first = {}  # a row that bears on two rebalances is found on both nights, under one id
    for each in nightly(FLAGSHIP, tables, base, days):
        first.setdefault(each.id, each)
    assert list(first.values()) == whole
