"""Spun-off companies without a close, and index days on which an exchange is shut, by hand."""

from datetime import date

import pandas as pd
import pytest

from indexmill.calculation.engine import advance, launch
from indexmill.market.market import Market
from tests import markets
from tests.calculation.maintenance.test_coincidences import (
    DECEMBER,
    MEMBERS,
    PRICE,
    SECURITIES,
    act,
    calculate,
    total_return,
)
from tests.markets import holding, levels

WEEKDAYS = {"calendar": {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"]}}


def in_bahrain(*actions, **texts):
    """A, at 100 on every day from Sunday to Thursday, in the two weeks from 7 January."""
    days = pd.bdate_range("2024-01-07", periods=10, freq="C", weekmask="Sun Mon Tue Wed Thu")
    prices = "date,security,close,volume\n" + "\n".join(f"{day.date()},A,100,1" for day in days)
    securities = SECURITIES + "A,A,XBAH,BH,USD,common,"
    tables = markets.tables({"A": [100]}, prices=prices, securities=securities, **texts)
    return Market(tables | {"actions": markets.canonical("actions", pd.DataFrame(list(actions)))})


def test_a_fixed_day_on_which_no_exchange_could_open_takes_its_own_rate():
    market = in_bahrain(fx="date,currency,rate\n2024-01-01,CHF,1\n2024-01-12,CHF,1.1")
    rules = markets.definition(currencies=["USD", "CHF"], **WEEKDAYS)
    result = launch(rules, market, date(2024, 1, 11), date(2024, 1, 12))
    assert levels(result, "CHF") == pytest.approx([1000, 1100])


def test_an_adjustment_of_a_sundays_dividend_is_paid_from_a_stored_state():
    market = in_bahrain(act("14", "A", "dividend_adjustment", amount=2, announced="2024-01-16"))
    rules = markets.definition(**WEEKDAYS)
    thursday = launch(rules, market, date(2024, 1, 8)).state
    assert total_return(advance(rules, market, thursday, date(2024, 1, 19))) == pytest.approx(
        [1020]
    )


@pytest.mark.parametrize("indicative", [None, 4])
def test_a_rebalance_does_not_buy_a_spun_off_company_that_has_had_no_close(indicative):
    result = calculate(
        {"P": [10] * 72 + [6] * 8, "S": [None] * 78 + [4, 4]},
        act("03-12", "P", "spin_off", other="S", new=1, held=1, price=indicative),
        start=DECEMBER,
        rules={"schedule": {}, **PRICE},
    )
    assert holding(result, "S", "close") == []


def test_a_member_with_only_an_indicative_price_enters_after_its_first_close():
    result = calculate(
        {"P": [10, 6, 6, 6, 6], "S": [None, None, None, 5, 5], "B": [10] * 5},
        act("09", "P", "spin_off", other="S", new=1, held=1, price=4),
        members=MEMBERS + "test,B,2024-01-01,\ntest,S,2024-01-09,",
    )
    assert holding(result, "S", "open_price") == [5]
    assert levels(result) == pytest.approx([1000] * 5)


def test_a_placeholder_receives_what_the_real_company_spins_off():
    result = calculate(
        {"P": [10, 6, 6, 6], "L": [4, 4, 3, 3], "S": [None, None, 1, 1]},
        act("09", "P", "in_specie", other="L", new=1, held=1, until="2024-01-15"),
        act("10", "L", "spin_off", other="S", new=1, held=1),
        rules={"maintenance": {"spin_offs": "until_rebalance"}},
    )
    assert holding(result, "S", "index_shares") == [200, 200]
    assert levels(result) == pytest.approx([1000] * 4)


def test_a_member_that_a_new_line_spins_off_is_not_also_bought_when_issued():
    result = calculate(
        {"P": [10, 10, 6], "S": [None, None, 3], "T": [None, 1, 1]},
        act("10", "P", "spin_off", other="S", new=1, held=1),
        act("10", "S", "spin_off", other="T", new=1, held=1),
        members=MEMBERS + "test,P,2024-01-01,\ntest,T,2024-01-10,",
    )
    assert holding(result, "T", "index_shares") == [100]


def test_a_deletion_price_is_no_close_to_buy_an_unlisted_member_at():
    result = calculate(
        {"A": [10] * 4, "U": [None]},
        act("11", "U", "delete", price=5),
        members=MEMBERS + "test,A,2024-01-01,\ntest,U,2024-01-01,",
        rules=WEEKDAYS,
        holidays="exchange,date,kind\nXTST,2024-01-10,holiday",
        volume=0,
    )
    assert holding(result, "U", "close") == []


def test_a_member_is_not_also_bought_when_issued_in_the_night_that_its_parent_joins():
    result = calculate(
        {"A": [10] * 3, "P": [10, 10, 6], "S": [None, 4, 4]},
        act("10", "P", "spin_off", other="S", new=1, held=1),
        members=MEMBERS + "test,A,2024-01-01,\ntest,P,2024-01-10,\ntest,S,2024-01-10,",
    )
    assert holding(result, "S", "index_shares") == [100]
