"""The Pakistan BMI by its own rules: emerging until September 2023, and frontier from then."""

from datetime import date

import pandas as pd
import pytest

from indexmill import InputError
from indexmill.calculation.engine import launch
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.tables.market_folder import read_market
from tests import markets

DAYS = pd.bdate_range("2021-07-01", "2024-06-28")
MILLION = 1e6


def stock(name, fmc, value=1.0, listed="2021-07-01", every=1):
    """FMC and daily value traded in millions of dollars, each a number or steps by date."""

    def path(steps):
        steps = steps if isinstance(steps, dict) else {"2021-07-01": steps}
        return pd.Series(steps).rename(pd.Timestamp).reindex(DAYS, method="ffill")

    close = path(fmc)
    rows = {"date": DAYS, "security": name, "close": close, "volume": path(value) * MILLION / close}
    return pd.DataFrame(rows)[listed:][::every]


STOCKS = [
    stock("BIG", 12_000, 20),
    stock("SMALL", 99),
    stock("ENTERS", 100),
    stock("BUFFERED", {"2021-07-01": 120, "2023-01-02": 51}),
    stock("SHRINKS", {"2021-07-01": 120, "2023-01-02": 49}),
    stock("CRASHES", {"2021-07-01": 120, "2022-11-01": 24}),
    stock("THIN", 200, 0.09),
    stock("SLOW", 1000, 0.3),
    stock("IPO", 300, listed="2022-10-03"),
    stock("GIANT", 2000, 5, listed="2022-10-03"),
    stock("LATE", {"2021-07-01": 50, "2023-10-02": 150}),
    stock("FUND", 500),
]


def market(stocks, **texts):
    prices = pd.concat(stocks)
    ids = prices["security"].unique()
    kinds = ["fund" if name == "FUND" else "common" for name in ids]
    listing = {"security": ids, "name": ids, "exchange": "XKAR", "country": "PK", "currency": "USD"}
    frames = {
        "prices": prices,
        "securities": pd.DataFrame(listing | {"type": kinds}),
        "shares": pd.DataFrame(
            {"date": "2021-01-04", "security": ids, "shares": MILLION, "iwf": 1}
        ),
    }
    tables = {name: markets.canonical(name, rows) for name, rows in frames.items()}
    texts["fx"] = "date,currency,rate\n2021-01-04,PKR,200"
    return Market(tables | {name: markets.table(name, text) for name, text in texts.items()})


@pytest.fixture(scope="module")
def bmi():
    return launch(load_definition("pakistan-bmi"), market(STOCKS))


def verdict(result, effective, security):
    row = markets.on(result.rebalances, effective).set_index("security").loc[security]
    return bool(row["selected"]), row["reason"]


@pytest.mark.parametrize(
    "effective, security, selected, reason",
    [
        ("2022-09-19", "SMALL", False, "FMC below USD 100,000,000"),
        ("2022-09-19", "ENTERS", True, "eligible"),
        ("2022-09-19", "THIN", False, "6-month MDVT below USD 100,000"),
        ("2022-09-19", "SLOW", False, "12-month MVTR below 10%"),  # 0.3 × 261 days ÷ 1000
        ("2022-09-19", "FUND", False, "not an eligible listing"),
        ("2022-12-19", "CRASHES", False, "FMC below USD 25,000,000"),
        ("2022-12-19", "IPO", False, "not added until the annual reconstitution"),
        ("2023-03-20", "IPO", True, "an IPO that meets the rules"),
        ("2023-03-20", "SHRINKS", True, "kept until the annual reconstitution"),
        # The market is worth 15.9 billion, which is tier 2, and members get its buffer.
        ("2023-09-18", "BUFFERED", True, "meets tier 2"),
        ("2023-09-18", "SHRINKS", False, "FMC too small for tier 2"),
        ("2023-09-18", "SMALL", False, "FMC too small for tier 2"),
        ("2023-09-18", "THIN", True, "meets tier 2"),
        ("2023-12-18", "LATE", False, "not added until the annual reconstitution"),
        ("2024-03-18", "LATE", True, "meets tier 2"),
    ],
)
def test_each_rule(bmi, effective, security, selected, reason):
    assert verdict(bmi, effective, security) == (selected, reason)


def test_mvtr_sums_twelve_months_of_median_value_over_fmc(bmi):
    slow = markets.on(bmi.rebalances, "2022-09-19").set_index("security").loc["SLOW"]
    assert slow["mvtr"] == pytest.approx(0.3 * 260 / 1000)  # August 2021 to July 2022


def test_a_two_billion_ipo_enters_after_five_days_notice(bmi):
    (row,) = bmi.adjustments.query("event == 'addition'").itertuples()
    assert (row.security, row.date) == ("GIANT", pd.Timestamp("2022-10-11"))


def test_liquidity_is_relaxed_only_until_four_fifths_are_covered():
    thin = [stock(name, fmc, 0.02) for name, fmc in (("T1", 4000), ("T2", 3000), ("T3", 2000))]
    rare = stock("RARE", 5000, 0.05, every=3)  # 87 days traded
    result = launch(
        load_definition("pakistan-bmi"), market([stock("BIG", 26_000, 50), *thin, rare])
    )
    chosen = markets.on(result.rebalances, "2024-03-18").query("selected")
    assert list(chosen["security"]) == ["BIG", "T1", "T2"]  # 65%, then 75%, then 82.5%


@pytest.mark.parametrize("fmc, stays", [(30, True), (20, False)])
def test_a_spin_off_stays_if_it_is_large_enough(fmc, stays):
    actions = "date,security,type,new,held,other\n2022-10-03,BIG,spin_off,1,1,NEW"
    prices = market([STOCKS[0], stock("NEW", fmc, listed="2022-10-03")], actions=actions)
    result = launch(load_definition("pakistan-bmi"), prices, end=date(2023, 1, 31))
    assert ("NEW" in result.state.closes) == stays


def test_a_start_before_the_first_covered_reconstitution_names_the_date_needed():
    with pytest.raises(InputError, match="needs prices from 2020-08-0"):
        launch(load_definition("pakistan-bmi"), market(STOCKS), date(2022, 6, 17))


def test_the_flagship_runs_on_exchange_data_alone(reference):
    tables = dict(read_market(reference / "psx").tables)
    del tables["members"]
    prices = Market(tables)
    flagship, bmi = (launch(load_definition(i), prices) for i in ("pakistan-35-20", "pakistan-bmi"))
    assert (flagship.state.base_date, flagship.state.date) == (date(2022, 9, 16), date(2026, 4, 24))
    held = flagship.constituents.merge(bmi.constituents, on=["date", "security"], how="left")
    assert held["index_y"].notna().all()
    assert (held.groupby("date").size() == 15).all()


def test_a_stock_is_in_no_rebalance_before_it_is_listed(bmi):
    assert "IPO" not in set(markets.on(bmi.rebalances, "2022-09-19")["security"])
