"""The numeric examples of Policies & Practices."""

from datetime import date

import numpy as np
import pytest

from indexmill.calculation.engine import launch
from indexmill.market.calendar import Calendar
from indexmill.market.quarter import Quarter
from indexmill.market.share_counts.changes import accelerated_day
from tests import markets

WEEKDAYS = Calendar.of_week(["Mon", "Tue", "Wed", "Thu", "Fri"])


def on_tuesday(close, *actions, **tables):
    rows = "\n".join(f"2024-01-09,A,{action}" for action in actions)
    text = f"date,security,type,amount,new,held,price,tax_rate\n{rows}"
    market = markets.market({"A": [close, close]}, actions=text, **tables)
    return launch(markets.definition(), market).constituents.iloc[0]


@pytest.mark.parametrize(
    "missed_dividend, value_of_rights, factor, terp",
    [("", 1.07333333, 0.67864271, 2.26666667), (0.5, 0.78166667, 0.76596806, 2.55833333)],
)
def test_seven_for_five_rights(missed_dividend, value_of_rights, factor, terp):
    stock = on_tuesday(3.34, f"rights,{missed_dividend},7,5,1.5,")
    assert stock["open_price"] == pytest.approx(terp, abs=5e-9)
    assert 3.34 - stock["open_price"] == pytest.approx(value_of_rights, abs=5e-9)
    assert stock["open_price"] / 3.34 == pytest.approx(factor, abs=5e-9)
    assert stock["shares"] == pytest.approx(240)


@pytest.mark.parametrize("close, shares", [(0.83927, 100), (0.83928, 200)])
def test_sp_ausnet_rights_cost_the_price_and_the_whole_distribution(close, shares):
    assert on_tuesday(close, f"rights,{0.04603 + 0.01324},1,1,0.78,")["shares"] == shares


def test_a_property_income_distribution_counts_net_of_its_own_tax():
    stock = on_tuesday(
        1,
        "dividend,0.031,,,,",
        "dividend,0.015,,,,0.2",
        securities="security,name,exchange,country,currency,type\nA,A,XTST,GB,USD,reit",
    )
    assert (stock["dividend"], stock["net_dividend"]) == pytest.approx((0.043, 0.043))


def test_a_five_for_one_split():
    assert tuple(on_tuesday(50, "split,,5,1,,")[["open_price", "shares"]]) == (10, 500)


@pytest.mark.parametrize(
    "action", ["bonus,,1,20,,", "split,,21,20,,", "bonus,,5,100,,", "split,,1.05,1,,"]
)
def test_four_ways_to_quote_one_action(action):
    assert tuple(on_tuesday(21, action)[["open_price", "shares"]]) == pytest.approx((20, 105))


@pytest.mark.parametrize(
    "ex_date, resumes, actions, price",
    [
        ("2010-01-19", "2010-02-03", ["split,,1,2"], 20),
        ("2010-01-21", "2010-02-08", ["split,,1,2", "return_of_capital,1,,"], 18),
    ],
)
def test_taiwanese_actions_in_a_known_suspension_wait_for_trading(ex_date, resumes, actions, price):
    """The dates are the text's. It gives no terms, so these are made up."""
    rows = [f"{ex_date},A,{action}," for action in actions]
    rows += [f"{ex_date},A,suspend,,,,2010-01-04", f"{resumes},A,resume,,,,"]
    market = markets.market(
        {"A": [10], "B": [10] * 20},
        start="2010-01-18",
        actions="\n".join(["date,security,type,amount,new,held,announced", *rows]),
    )
    (change,) = launch(markets.definition(), market).adjustments.itertuples()
    assert (str(change.date.date()), change.price_after) == (resumes, price)


def test_the_freeze_of_a_march_whose_first_friday_is_the_fifth():
    quarter = Quarter.of(np.datetime64("2021-03-05"))
    assert quarter.freeze_begins - 1 == np.datetime64("2021-03-09")
    assert quarter.third_friday == np.datetime64("2021-03-19")
    in_force = {
        completed: accelerated_day(np.datetime64(f"2021-03-{completed:02}"), WEEKDAYS).item()
        for completed in (5, 8, 19, 22)
    }
    assert in_force == {
        5: date(2021, 3, 10),
        8: date(2021, 3, 29),
        19: date(2021, 3, 29),
        22: date(2021, 3, 25),
    }


def test_a_stock_deleted_in_september_for_a_long_suspension_may_return_in_march():
    market = markets.market(
        {"A": [10] * 65 + [None] * 110 + [10] * 120, "B": [10] * 295},
        start="2024-03-01",
        actions="date,security,type\n2024-05-31,A,suspend\n2024-11-01,A,resume",
    )
    result = launch(markets.definition(schedule={}), market)
    changes = result.adjustments.query("security == 'A'")
    assert list(changes["date"].astype(str)) == ["2024-09-23", "2025-03-24"]
    assert list(changes["price_before"]) == [0, 10]
    assert list(changes["index_shares_after"]) == [0, 100]
