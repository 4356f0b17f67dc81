"""P, at 10, spins off one S for every two shares on Tuesday. B stays at 10. All have 100 shares."""

import pytest

from indexmill.calculation.engine import launch
from tests import markets
from tests.markets import holding, levels


def calculate(parent, line, action="spin_off,1,2,,S,", more="", days=None, **rules):
    market = markets.market(
        {"P": parent, "S": line, "B": [10] * (days or len(parent))},
        actions=f"date,security,type,new,held,price,other,until\n2024-01-09,P,{action}\n{more}",
    )
    return launch(markets.definition(**rules), market)


def test_the_parents_return_includes_the_line_and_the_lines_is_zero():
    day = calculate([10, 8.5], [None, 4]).constituents.set_index("security")
    assert day["price_return"].to_dict() == pytest.approx({"B": 0, "P": 0.05, "S": 0})
    assert (day["open_weight"] * day["price_return"]).sum() == pytest.approx(0.025)


def test_an_indicative_price_serves_until_the_line_trades():
    result = calculate([10, 8, 8, 8, 8], [None, None, None, 5, 6], "spin_off,1,2,4,S,")
    assert holding(result, "S", "close") == [4, 4, 5]
    assert levels(result) == pytest.approx([1000, 1000, 1000, 1025, 1025])


def test_a_line_that_never_trades_leaves_after_twenty_days_with_a_note():
    result = calculate([10] + [8] * 24, [None])
    assert holding(result, "S", "close") == [0] * 20
    assert list(result.notes["kind"]) == ["spin_off_untraded"]


def test_a_parent_without_a_close_is_not_counted_twice():
    result = calculate([10, None, None, 8], [None, None, 4, 4], days=4)
    assert holding(result, "P", "close") == [10, 8, 8]
    assert levels(result) == pytest.approx([1000] * 4)


def test_the_ratio_is_per_share_held_before_that_days_split():
    result = calculate([10, 4], [None, 4], more="2024-01-09,P,split,2,1,,,")
    assert holding(result, "S", "index_shares") == [50]
    assert levels(result) == pytest.approx([1000, 1000])


def test_a_distribution_in_kind_is_a_placeholder_until_it_is_delivered():
    result = calculate([10, 8, 8, 8, 8], [4, 4, 6, 6, 6], "in_specie,1,2,,S,2024-01-12")
    assert holding(result, "P~S", "close") == [4, 6, 6]
    assert holding(result, "S", "index_shares") == [100] * 4
    assert levels(result) == pytest.approx([1000, 1000, 1125, 1125, 1125])


def test_more_shares_of_a_constituent_come_free():
    result = calculate([10, 8, 8], [4, 4, 4])
    assert holding(result, "S", "index_shares") == pytest.approx([150, 150])
    assert levels(result) == pytest.approx([1000] * 3)
    assert set(result.levels["divisor"]) == {2.4}


@pytest.mark.parametrize("policy, days", [("drop", 1), ("if_member", 3), ("until_rebalance", 3)])
def test_what_becomes_of_a_line_that_has_traded(policy, days):
    result = calculate([10, 8, 8, 8], [None, 4, 4, 4], maintenance={"spin_offs": policy})
    assert len(holding(result, "S", "close")) == days


def test_a_payout_does_not_take_a_line_without_a_value_below_zero():
    payout = "2024-01-10,S,special_dividend,1"
    market = markets.market(
        {"P": [10, None, None, None], "S": [None, None, None, 4], "B": [10] * 4},
        actions=f"date,security,type,amount,new,held,other\n2024-01-09,P,spin_off,,1,2,S\n{payout}",
    )
    result = launch(markets.definition(), market)
    assert holding(result, "S", "close") == [0, 0, 4]
    assert holding(result, "P", "close") == [10, 10, 8]


def test_a_spun_off_company_is_not_selected_without_a_shares_row():
    market = markets.market(
        {"P": [10] * 90, "S": [None] * 27 + [4] * 63},
        start="2023-12-01",
        shares="date,security,shares,iwf\n2023-01-02,P,100,1",
        actions="date,security,type,new,held,other\n2024-01-09,P,spin_off,1,2,S",
    )
    result = launch(markets.definition(schedule={}, selection={"count": 2}), market)
    march = markets.on(result.rebalances, "2024-03-18").set_index("security")
    assert march["selected"].to_dict() == {"P": True, "S": False}
    assert march["reason"]["S"] == "no shares row by 2024-02-09"
