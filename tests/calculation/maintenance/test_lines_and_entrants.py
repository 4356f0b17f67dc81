"""Spin-offs and replacements that meet other events, worked out by hand."""

import pytest

from indexmill import InputError
from tests.calculation.maintenance.test_coincidences import (
    DECEMBER,
    EQUAL,
    MEMBERS,
    PRICE,
    act,
    calculate,
    weights,
)
from tests.markets import levels


def spin_off(day, parent, line, **fields):
    return act(day, parent, "spin_off", other=line, **{"new": 1, "held": 1} | fields)


@pytest.mark.parametrize("rules", [None, EQUAL])
@pytest.mark.parametrize("parent_close", [60, None])
@pytest.mark.parametrize("middle, last", ["ST", "TS"])
def test_a_line_may_spin_off_another_on_its_first_day(rules, parent_close, middle, last):
    closes = {"A": [100, parent_close, 60], "B": [100] * 3, middle: [None, 25], last: [None, 15]}
    result = calculate(
        closes, spin_off("09", "A", middle), spin_off("09", middle, last), rules=rules
    )
    assert levels(result) == pytest.approx([1000] * 3)
    assert weights(result)["A"] == pytest.approx(0.5 if rules else 60 / 160)


def test_a_line_from_two_parents_goes_back_to_both():
    closes = {"A": [100, 90, 90], "B": [100, 70, 70], "C": [100] * 3, "S": [None, 10]}
    result = calculate(
        closes, spin_off("09", "A", "S"), spin_off("09", "B", "S", new=3), rules=EQUAL
    )
    assert levels(result) == pytest.approx([1000] * 3)
    assert weights(result) == pytest.approx(dict.fromkeys("ABC", 1 / 3))


def test_a_line_that_never_trades_leaves_at_zero():
    result = calculate({"A": [100] + [60] * 21, "S": [None]}, spin_off("09", "A", "S", price=40))
    assert levels(result) == pytest.approx([1000] * 20 + [600] * 2)


@pytest.mark.parametrize(
    "options",
    [
        {"members": MEMBERS + "test,A,2023-01-02,\ntest,S,2024-01-11,"},
        {"rules": {"maintenance": {"additions": "follow"}}},
    ],
)
def test_when_issued_closes_do_not_bring_a_line_in_twice(options):
    closes = {"A": [100, 100, 100, 60, 60], "S": [None, 40, 40, 40, 60]}
    result = calculate(closes, spin_off("11", "A", "S"), **options)
    assert levels(result) == pytest.approx([1000] * 4 + [1200])


@pytest.mark.parametrize("row, when_issued, cut", [(30, 35, 30), (None, 35, 35), (None, None, 40)])
def test_a_price_weighted_parent_falls_by_the_when_issued_price(row, when_issued, cut):
    result = calculate(
        {"A": [100, 60], "S": [when_issued, 40]},
        spin_off("09", "A", "S", price=row),
        members=MEMBERS + "test,A,2023-01-02,",
        rules=PRICE,
    )
    assert levels(result) == pytest.approx([1000, 1000 * 60 / (100 - cut)])


@pytest.mark.parametrize(
    "action", [act("03-11", "A", "rights", new=1, held=1, price=20), spin_off("03-11", "A", "S")]
)
def test_an_action_after_the_price_date_leaves_equal_weights_equal(action):
    result = calculate(
        {"A": [100] * 71 + [60] * 7, "B": [100] * 78, "S": [None] * 71 + [40] * 7},
        action,
        start=DECEMBER,
        members=MEMBERS + "test,A,2023-01-02,\ntest,B,2023-01-02,",
        rules=EQUAL | {"schedule": {}},
    )
    assert weights(result) == pytest.approx({"A": 0.5, "B": 0.5})


def test_a_kept_spin_off_inherits_the_weight_of_its_dropped_parent():
    result = calculate(
        {"A": [100, 60, 60], "B": [100] * 3, "S": [None, 40, 40]},
        spin_off("09", "A", "S"),
        decisions="date,decision,reason,security\n2024-01-10,drop,no longer fits,A",
        rules=EQUAL | {"maintenance": {"spin_offs": "until_rebalance"}},
    )
    assert weights(result) == pytest.approx({"B": 0.5, "S": 0.5})


@pytest.mark.parametrize("large, small", ["XY", "YX"])
@pytest.mark.parametrize("shares, expected", [(200, (0.5, 1 / 6)), (100, (1 / 3, 1 / 3))])
def test_the_largest_entrant_takes_the_heaviest_leavers_weight(large, small, shares, expected):
    rows = "test,A,2023-01-02,2024-01-09\ntest,B,2023-01-02,2024-01-09\ntest,C,2023-01-02,\n"
    result = calculate(
        {"A": [10, 5], "B": [10, 15], "C": [10] * 3, "X": [10] * 3, "Y": [10] * 3},
        counts={large: shares},
        members=MEMBERS + rows + "test,X,2024-01-10,\ntest,Y,2024-01-10,",
        rules=EQUAL,
    )
    assert (weights(result)[large], weights(result)[small]) == pytest.approx(expected)


def test_a_line_that_is_selected_after_the_price_date_is_not_counted_in_its_parent_too():
    result = calculate(
        {"A": [100] * 78, "B": [100] * 71 + [20] * 7, "S": [None] * 71 + [80] * 7},
        spin_off("03-11", "B", "S"),
        start=DECEMBER,
        counts={"A": 400},
        rules={"schedule": {}, "weighting": {"cap": 0.6}},
    )
    assert weights(result) == pytest.approx({"A": 0.6, "B": 0.08, "S": 0.32})


def test_a_stock_deal_for_a_target_without_a_share_count_is_noted():
    result = calculate(
        {"A": [10] * 2, "P": [None]},
        act("09", "P", "merger", other="A", new=1, held=2),
        shares="date,security,shares,iwf\n2023-01-02,A,100,1",
    )
    assert "A issues no shares for P" in "".join(result.notes["text"])


def test_a_price_weighted_spin_off_that_is_worth_more_than_its_parent_is_an_error():
    with pytest.raises(InputError, match="spin-off of S on 2024-01-09 is worth 150 a share of A"):
        calculate({"A": [100] * 2, "S": [None]}, spin_off("09", "A", "S", price=150), rules=PRICE)
