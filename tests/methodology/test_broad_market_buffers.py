"""The buffers and exclusions of the broad market indices all come into play on the sample world."""

import pytest

from indexmill.calculation import engine
from indexmill.methodology.catalog.loading import load_definition
from tests import world

pytestmark = pytest.mark.slow


def rows_of(index, security):
    rows = world.history(index).rebalances
    return rows[rows["security"] == security].set_index("effective_date")


@pytest.mark.parametrize(
    ("index", "rule"), [("global-midcap", "size_split"), ("global-under-1b", "cap_ranges")]
)
def test_a_class_buffer_saves_moves(index, rule, tmp_path):
    (path := tmp_path / "bare.yaml").write_text(f"extends: {index}\n{rule}: {{buffer: 0}}")
    bare = engine.launch(load_definition(path), world.market(), constituents="none")
    moves = [
        (each.rebalances["selected"] != each.rebalances["current"]).sum()
        for each in (world.history(index), bare)
    ]
    assert moves[0] < moves[1]


def test_a_first_tier_stock_enters_at_100_million_and_stays_at_50():
    rows = world.history("vietnam-bmi").rebalances.query(
        "selected and effective_date.dt.month == 3"
    )
    smallest = rows.groupby("current")["fmc_usd"].min()
    assert 50e6 <= smallest[True] < 100e6 <= smallest[False]


@pytest.mark.parametrize(
    ("index", "security", "out"),
    [("emerging-bmi", "AE003", "2025-06-23"), ("frontier-bmi", "VN005", "2025-09-22")],
)
def test_foreign_room_of_7_percent_keeps_a_stock_and_under_5_drops_it(index, security, out):
    rows = rows_of(index, security)
    assert rows.loc["2024-09-23", ["foreign_room", "selected"]].tolist() == [0.07, True]
    assert str(rows.index[~rows["selected"]][0].date()) == out


def test_foreign_room_of_8_percent_keeps_a_stock_out():
    assert not rows_of("frontier-bmi", "VN009")["selected"].any()


def test_a_stock_that_often_does_not_trade_is_in_the_bmi_and_not_the_ifci():
    rows = world.history("ifci").rebalances.dropna(subset="non_trading_days_per_quarter")
    idle = rows[rows["non_trading_days_per_quarter"] >= 4]
    assert len(idle) > 0
    assert not idle["selected"].any()


def test_a_shares_are_only_in_the_china_a_indices_and_each_has_its_float():
    a_shares = world.tables()["securities"].query("currency == 'CNY'")["security"]
    held = {
        name: world.history(name).rebalances.query("selected").groupby("security")["iwf"].last()
        for name in (
            "emerging-bmi",
            *(f"emerging-china-a{d}-largemidcap" for d in ("", "-domestic")),
        )
    }
    bmi, foreign, domestic = held.values()
    assert not bmi.index.isin(a_shares).any()
    wider = domestic.sub(foreign).dropna() > 0
    assert set(wider.index[wider]) == set(a_shares) & set(wider.index) != set()


def test_an_index_whose_only_country_joins_later_is_based_when_it_does():
    result = world.history("frontier-bmi-pakistan")
    assert str(result.state.base_date) == str(result.levels["date"].min().date()) == "2023-09-15"
