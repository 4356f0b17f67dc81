"""Committee decisions, the dividend review, amendments and child indices.

Prices run from 30 November 2023 to 3 April 2024, with rebalances on 18 December and 18 March.
"""

from datetime import date

import pytest

from indexmill import InputError
from indexmill.calculation.engine import advance, launch, next_open, pro_forma
from tests import markets
from tests.markets import holding, levels, on

FLAT = {name: [10] * 90 for name in "ABC"}
SECURITIES = """security,name,exchange,country,currency,type,sector
    A,A,XTST,US,USD,common,Banks\nB,B,XTST,RU,USD,common,Oil\nC,C,XTST,RU,USD,common,Oil"""
HEADER = "date,decision,reason,index,security,country,price,until,to\n"


def market(decisions="", closes=FLAT, **tables):
    tables = {"securities": SECURITIES, "decisions": HEADER + decisions} | tables
    return markets.market(closes, start="2023-11-30", counts={"A": 300, "B": 200}, **tables)


def calculate(decisions="", tables=None, **rules):
    return launch(markets.definition(schedule={}, **rules), market(decisions, **(tables or {})))


def changes(result):
    rows = result.adjustments
    return [
        f"{day:%m-%d} {'+' if after > before else '-'}{name}"
        for day, name, before, after in rows[
            ["date", "security", "index_shares_before", "index_shares_after"]
        ].itertuples(index=False)
    ]


@pytest.mark.parametrize(
    "decision, expected",
    [
        ("2024-01-10,drop,why,test,B", ["01-10 -B", "03-18 +B"]),
        ("2024-01-10,drop,why,other,B", []),
        ("2024-01-10,exclude,sanctions,,B", ["01-10 -B"]),
        (
            "2024-01-10,exclude,controls,,,RU,,2024-02-01",
            ["01-10 -B", "01-10 -C", "03-18 +B", "03-18 +C"],
        ),
    ],
)
def test_drops_and_exclusions(decision, expected):
    assert changes(calculate(decision)) == expected


@pytest.mark.parametrize("until, leaves", [("", "03-18"), ("2024-02-01", "02-02")])
def test_an_added_stock_stays_until_the_next_rebalance_or_a_date(until, leaves):
    result = calculate(f"2024-01-10,add,why,test,C,,,{until}", selection={"count": 2})
    assert changes(result) == ["01-10 +C", f"{leaves} -C"]


def test_a_dropped_stock_is_replaced_and_the_reason_is_shown():
    rules = {"selection": {"count": 2}, "maintenance": {"additions": "replace"}}
    result = calculate("2024-01-10,exclude,sanctioned,,B", **rules)
    assert changes(result) == ["01-10 -B", "01-10 +C"]
    reasons = on(result.rebalances, "2024-03-18").set_index("security")["reason"]
    assert reasons["B"] == "committee: sanctioned"


def test_a_frozen_country_keeps_its_index_shares():
    rows = [
        f"{day},{name},{n},1"
        for day, n in (("2023-01-02", 100), ("2024-01-05", 200))
        for name in "ABC"
    ]
    shares = "\n".join(["date,security,shares,iwf", *rows])
    last = calculate("2024-01-10,freeze,controls,,,RU", {"shares": shares}).constituents[-3:]
    assert list(last["shares"]) == [200, 100, 100]
    assert list(last["index_shares"]) == pytest.approx([100] * 3)  # and so their weights


def test_a_set_price_replaces_the_close():
    result = calculate("2023-12-19,set_price,no market,,A,,0,2023-12-20")
    assert levels(result)[:5] == pytest.approx([1000, 1000, 500, 500, 1000])


def test_a_moved_rebalance():
    result = calculate("2024-03-18,move_rebalance,storm,test,,,,,2024-03-25")
    assert list(result.rebalances["effective_date"].astype(str).unique()) == [
        "2023-12-18",
        "2024-03-25",
    ]


@pytest.mark.parametrize("months", [[1, 12], [1, 2, 12]], ids=["alone", "past the next"])
def test_a_rebalance_moved_by_months_is_applied_in_a_history_and_in_a_nightly_run(months):
    """A doubles before January's price date, and again before February's."""
    rules = markets.definition(schedule={"months": months}, weighting={"scheme": "equal"})
    closes = {"A": [10] * 20 + [20] * 15 + [40] * 65, "B": [10] * 100, "C": [10] * 100}
    prices = market("2024-01-22,move_rebalance,closed,test,,,,,2024-04-15", closes)
    eve = launch(rules, prices, end=date(2024, 4, 12)).state
    for result in (launch(rules, prices), advance(rules, prices, eve)):
        weights = on(result.constituents, "2024-04-15")["weight"]
        assert weights.tolist() == pytest.approx([0.5, 0.25, 0.25])


def test_a_terminated_index_has_no_later_level():
    rules, prices = markets.definition(schedule={}), market("2024-01-10,terminate,unused,test")
    state = launch(rules, prices).state
    assert state.date == date(2024, 1, 9)
    assert advance(rules, prices, state).levels.empty


@pytest.mark.parametrize(
    "approach, news, out",
    [
        ("A", "2023-12-21,B,dividend_reduced", "01-01"),
        ("A", "2023-12-22,B,dividend_omitted", "02-01"),
        ("B", "2024-02-18,B,dividend_ceased", "03-01"),
        ("B", "2024-02-19,B,dividend_reduced", "04-01"),
        ("B", "2024-01-10,B,dividend_omitted", None),
        ("C", "2024-01-10,B,dividend_omitted", "02-01"),
        ("C", "2024-01-10,B,dividend_reduced", None),
    ],
)
def test_the_monthly_dividend_review(approach, news, out):
    tables = {"actions": f"date,security,type\n{news}"}
    result = calculate(tables=tables, maintenance={"dividend_review": approach})
    assert changes(result)[:1] == ([f"{out} -B"] if out else [])


def test_an_amendment_leaves_history_its_rules():
    amendment = {"effective": "2024-02-01", "reason": "Narrower", "selection": {"count": 2}}
    assert changes(calculate(amendments=[amendment])) == ["03-18 -C"]


def test_a_change_of_domicile_takes_a_stock_out_of_a_countrys_index():
    tables = {"attributes": "date,security,country\n2024-01-10,B,CY"}
    assert changes(calculate(tables=tables, universe={"countries": ["RU"]})) == ["01-10 -B"]


def test_a_child_index_starts_stops_and_starts_again_from_its_base_value():
    moves = "date,security,sector\n2024-01-10,A,Oil\n2024-02-01,B,Banks"
    closes = FLAT | {"A": [10] * 20 + [11] * 70, "B": [10] * 60 + [12] * 30}
    parent = markets.definition(schedule={})
    child = markets.definition(id="banks", schedule={}, slice={"sectors": ["Banks"]})
    prices = market(closes=closes, attributes=moves)
    alone = launch(child, prices)
    series = alone.levels.query("return_type == 'PR'").set_index("date")["level"]
    assert list(series["2024-01-09":"2024-02-01"]) == pytest.approx([1100, 1000])
    assert series.iloc[-1] == pytest.approx(1200)
    assert changes(alone) == ["01-10 -A", "02-01 +B"]
    together = launch(parent, prices, children=[child]).levels.query("index == 'banks'")
    assert list(together["level"]) == pytest.approx(list(alone.levels["level"]))


def test_a_pro_forma_is_the_rebalance_on_what_is_known():
    rules = markets.definition(schedule={}, weighting={"cap": 0.4})
    state = launch(rules, market(), end=date(2024, 3, 8)).state
    rows = pro_forma(rules, market(), state)
    assert set(rows["effective_date"].astype(str)) == {"2024-03-18"}
    assert list(rows["weight"]) == pytest.approx([0.4, 0.4, 0.2])
    with pytest.raises(InputError, match="The next is effective on 2024-03-18"):
        pro_forma(rules, market(), state, date(2024, 3, 19))


def test_the_next_open_has_adjusted_closes():
    rules = markets.definition()
    prices = markets.market(
        {"A": [10, 12]}, actions="date,security,type,new,held\n2024-01-10,A,split,2,1"
    )
    opening = next_open(rules, prices, launch(rules, prices).state)
    assert opening.date == date(2024, 1, 10)
    assert (holding(opening, "A", "close"), holding(opening, "A", "shares")) == ([6], [200])
    assert opening.divisors == {"USD": 1}


LINES = """security,name,exchange,country,currency,type,company
    A,A,XTST,US,USD,common,One\nB,B,XTST,US,USD,common,One\nC,C,XTST,US,USD,common,"""


@pytest.mark.parametrize(
    "approach, tables, kept",
    [
        ("all", {}, "ABC"),
        ("designated", {}, "AC"),
        ("designated", {"attributes": "date,security,designated\n2023-01-02,B,1"}, "BC"),
        ("highest_yield", {"actions": "date,security,type,amount\n2024-01-10,B,dividend,1"}, "BC"),
        ("highest_yield", {}, "AC"),
    ],
)
def test_share_classes(approach, tables, kept):
    rules = markets.definition(schedule={}, share_classes=approach)
    result = launch(rules, market(securities=LINES, **tables), date(2024, 3, 15))
    assert "".join(result.state.closes) == kept


@pytest.mark.parametrize("price, kept", [(17.9, "AC"), (18.1, "BC")])
def test_a_designated_listing_yields_only_to_a_line_a_fifth_larger_and_more_liquid(price, kept):
    closes = {"A": [10] * 220, "B": [9] * 70 + [price] * 150, "C": [10] * 220}
    rules = markets.definition(schedule={}, share_classes="designated")
    result = launch(rules, market(closes=closes, securities=LINES), date(2024, 3, 15))
    assert "".join(result.state.closes) == kept


def test_a_pro_forma_ignores_prices_after_its_close():
    rules, prices = (
        markets.definition(schedule={}),
        market(closes=FLAT | {"A": [10] * 72 + [20] * 18}),
    )
    state = launch(rules, prices, end=date(2024, 3, 8)).state
    assert list(pro_forma(rules, prices, state)["weight"]) == pytest.approx([1 / 2, 1 / 3, 1 / 6])
