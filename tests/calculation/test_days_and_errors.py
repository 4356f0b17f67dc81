"""Calendars, carried prices and rates, base dates, and the input that the engine refuses."""

from datetime import date

import pytest

from indexmill import InputError
from indexmill.calculation.engine import launch
from tests import markets
from tests.markets import levels

TWO_EXCHANGES = """security,name,exchange,country,currency,type
    A,A,XTST,US,USD,common\nB,B,XOTH,DE,EUR,common\nC,C,XOTH,DE,EUR,common"""
SCREENED = {"schedule": {}, "screens": [{"measure": "advt", "months": 1, "min": 1}]}


def calculate(closes, start=None, rules=None, **tables):
    return launch(markets.definition(**rules or {}), markets.market(closes, **tables), start)


def test_a_closed_exchanges_closes_are_carried_at_the_days_rate():
    result = calculate(
        {"A": [20, 20], "B": [5], "C": [5]},
        securities=TWO_EXCHANGES,
        holidays="exchange,date,kind\nXOTH,2024-01-09,holiday",
        fx="date,currency,rate\n2024-01-08,EUR,0.5\n2024-01-09,EUR,0.25",
    )
    assert levels(result) == pytest.approx([1000, 1500])


def test_an_open_exchange_without_prices_is_an_error_though_another_has_them():
    with pytest.raises(InputError, match="no XOTH prices for 2024-01-09"):
        calculate(
            {"A": [20, 20], "B": [5], "C": [5]},
            securities=TWO_EXCHANGES,
            fx="date,currency,rate\n2024-01-08,EUR,0.5",
        )


def test_a_trading_day_without_prices_is_never_a_flat_day():
    with pytest.raises(InputError, match=r"no XTST prices for 2024-01-09.*XTST,2024-01-09,holiday"):
        calculate({"A": [10, None, 11]})


def test_trades_beat_a_holiday_row():
    holidays = "exchange,date,kind\nXTST,2024-01-09,holiday"
    assert levels(calculate({"A": [10, 11]}, holidays=holidays)) == pytest.approx([1000, 1100])


def test_fixed_days_include_holidays():
    holidays = "exchange,date,kind\nXTST,2024-01-09,holiday"
    rules = {"calendar": {"days": ["Mon", "Tue", "Wed"]}}
    result = calculate({"A": [10, None, 11]}, rules=rules, holidays=holidays)
    assert levels(result) == pytest.approx([1000, 1000, 1100])


def test_actions_on_days_between_two_index_days_apply_in_their_order():
    actions = (
        "date,security,type,amount,new,held\n2024-01-09,A,split,,2,1\n2024-01-10,A,dividend,1,,"
    )
    result = calculate(
        {"A": [10, 5, 4]}, rules={"calendar": {"days": ["Mon", "Wed"]}}, actions=actions
    )
    assert levels(result, return_type="TR") == pytest.approx([1000, 1000])


def test_a_zero_close_is_no_price():
    assert levels(calculate({"A": [10, 0], "B": [10, 12]})) == pytest.approx([1000, 1100])


def test_the_rate_that_names_the_fixing_wins():
    fx = "date,currency,rate,fixing\n2024-01-08,EUR,1,\n2024-01-09,EUR,2,\n2024-01-09,EUR,3,NOON"
    for fixing, level in (("noon", 3000), ("dusk", 2000)):
        result = calculate({"A": [10, 10]}, rules={"currencies": ["EUR"], "fixing": fixing}, fx=fx)
        assert levels(result, "EUR") == pytest.approx([1000, level])


@pytest.mark.parametrize("currencies", [["EUR"], ["USD", "EUR"]])
def test_a_missing_rate_is_an_error(currencies):
    with pytest.raises(InputError, match="no EUR rate on or before 2024-01-08"):
        calculate(
            {"A": [10, 10]},
            rules={"currencies": currencies},
            fx="date,currency,rate\n2024-01-09,EUR,1",
        )


def test_a_start_on_a_closed_day_means_the_trading_day_before():
    assert calculate({"A": [10] * 9}, date(2024, 1, 14)).state.base_date == date(2024, 1, 12)


def test_a_start_between_rebalances_carries_the_last_one_to_it():
    closes = {"A": [30] * 40 + [60] * 10, "B": [10] * 50}
    market = markets.market(closes, start="2023-11-01")
    rules = markets.definition(**SCREENED, weighting={"cap": 0.5})
    result = launch(rules, market, date(2024, 1, 3))
    assert set(result.rebalances["effective_date"].astype(str)) == {"2023-12-18"}
    assert markets.holding(result, "A", "weight")[0] == pytest.approx(2 / 3)


def test_too_little_history_names_the_date_needed():
    market = markets.market({"A": [10] * 60}, start="2023-11-02")
    with pytest.raises(
        InputError, match="needs prices from 2023-11-01, and they begin on 2023-11-02"
    ):
        launch(markets.definition(**SCREENED), market, date(2023, 12, 15))
    with pytest.raises(InputError, match="is 2024-03-15, which is after its last day"):
        launch(markets.definition(**SCREENED), market)


def test_a_day_missing_from_a_screens_window_is_an_error():
    market = markets.market({"A": [10, None] + [10] * 60}, start="2023-11-01")
    with pytest.raises(InputError, match="no XTST prices for 2023-11-02"):
        launch(markets.definition(**SCREENED), market)


def test_caps_that_cannot_be_met_name_the_rebalance():
    with pytest.raises(InputError, match=r"test at 2024-01-09: .*2 stocks"):
        calculate({"A": [10, 10], "B": [10, 10]}, rules={"weighting": {"cap": 0.4}})


def test_a_member_without_shares_is_an_error():
    with pytest.raises(InputError, match="B is in test from 2024-01-10, and has no shares row"):
        calculate(
            {"A": [10] * 3, "B": [10] * 3},
            members="index,security,start,end\ntest,A,2024-01-01,\ntest,B,2024-01-10,",
            shares="date,security,shares,iwf\n2024-01-01,A,100,1",
        )


def test_a_member_without_a_price_enters_after_its_first():
    members = "index,security,start,end\ntest,A,2024-01-01,\ntest,B,2024-01-10,"
    result = calculate({"A": [10] * 5, "B": [None, None, None, 10, 12]}, members=members)
    assert levels(result) == pytest.approx([1000] * 4 + [1100])
    assert list(result.notes["kind"]) == ["member_unpriced"]


def test_an_index_left_with_nothing_is_an_error():
    with pytest.raises(InputError, match="no constituent left on 2024-01-10"):
        calculate({"A": [10] * 3}, actions="date,security,type\n2024-01-10,A,delete")


def test_an_index_of_everything_says_which_stocks_it_cannot_count():
    shares = "date,security,shares,iwf\n2024-01-01,A,100,1"
    result = calculate({"A": [10, 11], "B": [10, 10]}, shares=shares)
    assert levels(result) == pytest.approx([1000, 1100])
    assert list(result.notes["text"]) == ["Left out, with prices but no shares row: B."]
