"""Mergers, bankruptcies and suspensions. Unless a test says otherwise, a stock has 100 shares."""

import pytest

from indexmill.calculation.engine import launch
from tests import markets
from tests.markets import holding, levels

HEADER = "date,security,type,amount,new,held,price,other,announced\n"


def calculate(closes, actions, start=markets.MONDAY, tables=None, **rules):
    market = markets.market(closes, start=start, actions=HEADER + actions, **(tables or {}))
    return launch(markets.definition(**rules), market)


def test_a_cash_merger_deletes_the_target_at_its_close():
    result = calculate({"A": [10] * 3, "T": [10, 12]}, "2024-01-10,T,merger,12.5,,,,,")
    assert levels(result) == pytest.approx([1000, 1100, 1100])
    assert list(result.adjustments[["security", "event", "market_value_change"]].iloc[0]) == [
        "T", "merger", -1200,
    ]  # fmt: skip


@pytest.mark.parametrize("cash", ["", 2])
def test_a_stock_or_mixed_merger_issues_the_acquirers_shares_as_the_target_leaves(cash):
    result = calculate({"A": [20] * 3, "T": [10, 10]}, f"2024-01-10,T,merger,{cash},1,2,,A,")
    assert holding(result, "A", "shares") == [100, 150]
    assert levels(result) == pytest.approx([1000] * 3)


def test_a_halted_target_follows_the_deals_terms():
    actions = "2024-01-09,T,suspend,,,,,,\n2024-01-11,T,merger,1,1,2,,A,"
    result = calculate({"A": [20, 22, 24, 24], "T": [10]}, actions)
    assert holding(result, "T", "close") == [12, 13]


@pytest.mark.parametrize("cash, close", [(9, 9), (11, 10)])
def test_a_halted_cash_target_leaves_at_the_lower_of_close_and_deal(cash, close):
    actions = f"2024-01-09,T,suspend,,,,,,\n2024-01-11,T,merger,{cash},,,,,"
    assert holding(calculate({"A": [20] * 4, "T": [10]}, actions), "T", "close") == [10, close]


def test_the_target_of_a_pending_merger_is_kept_but_not_added():
    actions = "2024-04-30,OLD,merger,10,,,,,2024-01-15\n2024-04-30,NEW,merger,10,,,,,2024-01-15"
    closes = {"A": [10] * 90, "OLD": [10] * 90, "NEW": [None] * 30 + [10] * 60}
    march = markets.on(
        calculate(closes, actions, "2023-12-01", schedule={}).rebalances, "2024-03-18"
    )
    assert dict(zip(march["security"], march["reason"], strict=True)) == {
        "A": "eligible",
        "NEW": "the target of a pending merger",
        "OLD": "eligible",
    }


@pytest.mark.parametrize(
    "action, close, shares",
    [("reverse_takeover,,1,5", 50, 20), ("tender,,,", 10, 100), ("rename,,,", 10, 100)],
)
def test_a_new_symbol_keeps_the_id_and_the_divisor(action, close, shares):
    securities = "security,name,exchange,country,currency,type\nA,A,XTST,US,USD,common"
    tables = {"securities": securities, "shares": "date,security,shares,iwf\n2024-01-01,A,100,1"}
    closes = {"A": [10], "NEW": [None, close, close * 1.1]}
    result = calculate(closes, f"2024-01-09,A,{action},,NEW,", tables=tables)
    assert holding(result, "A", "shares") == [shares] * 2
    assert levels(result) == pytest.approx([1000, 1000, 1100])
    assert set(result.levels["divisor"]) == {1}


@pytest.mark.parametrize("closes, level", [([10, 1], 550), ([10], 500)])
def test_a_bankrupt_stock_leaves_at_its_close_or_else_at_zero(closes, level):
    result = calculate({"A": [10] * 3, "B": closes}, "2024-01-10,B,bankruptcy,,,,,,")
    assert levels(result) == pytest.approx([1000, level, level])


def test_an_action_on_the_day_of_a_surprise_halt_adjusts_the_carried_price():
    actions = "2024-01-09,B,suspend,,,,,,\n2024-01-09,B,split,,2,1,,,"
    result = calculate({"A": [10] * 3, "B": [10]}, actions)
    assert holding(result, "B", "close") == [5, 5]
    assert levels(result) == pytest.approx([1000] * 3)


def test_a_suspended_stock_keeps_its_index_shares_at_a_rebalance_and_is_not_added():
    shares = """date,security,shares,iwf
        2023-01-02,A,100,1\n2023-01-02,B,100,1\n2023-01-02,C,100,1
        2024-02-01,A,200,1\n2024-02-01,B,200,1"""
    closes = {"A": [10] * 90, "B": [10] * 60, "C": [None] * 30 + [10] * 30}
    actions = "2024-02-23,B,suspend,,,,,,\n2024-02-23,C,suspend,,,,,,"
    result = calculate(closes, actions, "2023-12-01", {"shares": shares}, schedule={})
    assert [holding(result, name, "shares")[-1:] for name in "ABC"] == [[200], [100], []]
    assert holding(result, "B", "index_shares")[-1] == 100
    assert holding(result, "B", "weight")[-1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "resume, deleted", [("", True), ("2024-10-15,A,resume,,,,,,2024-09-02", False)]
)
def test_sixty_days_of_suspension_delete_a_stock_unless_it_has_a_date_to_resume(resume, deleted):
    closes = {"A": [10] * 65, "B": [10] * 153}
    result = calculate(closes, f"2024-05-31,A,suspend,,,,,,\n{resume}", "2024-03-01", schedule={})
    assert levels(result)[-1] == pytest.approx(500 if deleted else 1000)


def test_a_suspension_short_of_sixty_days_at_the_review_waits_a_quarter():
    closes = {"A": [10] * 72, "B": [10] * 218}  # 59 trading days from 11 June to 30 August
    result = calculate(closes, "2024-06-11,A,suspend,,,,,,", "2024-03-01", schedule={})
    assert list(result.adjustments["date"].astype(str)) == ["2024-12-23"]


def test_an_unexpected_closure_moves_a_deletion_to_the_next_close():
    closes = {"A": [10, 10, None, 10, 10], "B": [10, 10, None, 8, 7]}
    holidays = {"holidays": "exchange,date,kind\nXTST,2024-01-10,unexpected"}
    result = calculate(closes, "2024-01-11,B,delete,,,,,,", tables=holidays)
    assert levels(result) == pytest.approx([1000, 1000, 900, 900])


@pytest.mark.parametrize("action, shares", [("delete,,,,8,,", 100), ("merger,,1,2,8,A,", 150)])
def test_an_unexpected_closure_on_the_first_day_out_moves_nothing(action, shares):
    closes = {"A": [10, 10, None, 10, 10], "B": [10, 10, None, 5, 5]}
    holidays = {"holidays": "exchange,date,kind\nXTST,2024-01-10,unexpected"}
    result = calculate(closes, f"2024-01-10,B,{action}", tables=holidays)
    assert levels(result) == pytest.approx([1000, 900, 900, 900])
    assert holding(result, "A", "shares") == [100, shares, shares]
