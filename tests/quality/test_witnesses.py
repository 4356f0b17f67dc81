"""Figures against their witnesses, and holds by effect. The first day is Monday 8 January.

Beside A stands Z, 100 shares at about 10. So 100 shares of A at 90 are 90% of the index.
"""

from datetime import date

import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.market.market import Market
from tests import markets
from tests.quality.inspecting import brief, findings, found
from tests.quality.test_day_checks import RUPEES, rates
from tests.quality.test_stock_checks import LIMITED


def second(*rows):
    return "\n".join(["date,security,source,close,shares,iwf", *rows])


def with_columns(closes, rules=None, texts=None, **columns):
    tables = markets.tables({"A": closes}, **texts or {})
    tables["prices"] = tables["prices"].assign(**columns)
    return findings(markets.definition(**rules or {}), tables)


def checks(result):
    return [(each.check, each.severity) for each in result]


@pytest.mark.parametrize(
    ("theirs", "rules", "severity", "effect"),
    [
        (0.9, {}, None, ""),
        (0.9005, {}, "warn", "0.46 bp"),  # 0.0005 of a market worth 10.91 a share
        (0.902, {}, "hold", "1.83 bp"),
        (0.902, {"gate": {"effect": 0.0002}}, "warn", "1.83 bp"),
    ],
)
def test_a_second_close_holds_by_its_effect(theirs, rules, severity, effect):
    result = found({"A": [0.9, 0.9]}, rules, second_source=second(f"2024-01-09,A,X,{theirs}"))
    assert checks(result) == ([("second_close", severity)] if severity else [])
    assert all(f"up to {effect}" in each.figures for each in result)


def test_one_source_that_agrees_is_enough_and_no_level_depends_on_any():
    rows = second("2024-01-09,A,X,95", "2024-01-09,A,Y,91")
    assert found({"A": [90, 91]}, second_source=rows) == []
    market = markets.market({"A": [100, 110]}, second_source=rows)
    first, last = markets.levels(engine.launch(markets.definition(), market))
    assert last / first == pytest.approx(1.1)


def test_a_close_that_only_the_second_source_has_holds():
    result = found({"A": [1, None]}, second_source=second("2024-01-09,A,X,1.05"))
    assert checks(result) == [("second_close", "hold"), ("missing_prices", "warn")]


def test_a_large_move_that_moves_no_level_warns():
    assert checks(found({"A": [0.001, 0.0015]})) == [("price_move", "warn")]


@pytest.mark.parametrize(("close", "held"), [(104, False), (105, False), (106, True), (98, True)])
def test_a_close_is_within_the_days_range(close, held):
    result = with_columns([100, close], low=[0, 99], high=[0, 105])
    assert checks(result) == [("day_range", "hold")] * held


@pytest.mark.parametrize(
    ("averages", "held"), [([100, 97], False), ([100, 93], True), ([0.1, 0.105], False)]
)
def test_a_close_is_near_value_over_volume_unless_the_units_differ(averages, held):
    result = with_columns([100, 105], LIMITED, value=[1000 * each for each in averages])
    assert checks(result) == [("average_price", "hold")] * held


@pytest.mark.parametrize(
    ("closes", "rules", "severity"),
    [
        ([100, 87, 88, 86, 87], LIMITED, "warn"),
        ([100, 87, 88, 86], LIMITED, "hold"),
        ([100, 87, 94, 99, 100], LIMITED, "hold"),
        ([100, 125, 124, 126, 125], {}, "warn"),
        ([100, 125, 124, 126, 125], LIMITED, "hold"),
        ([100, 50, 51, 50, 51], {}, "hold"),  # a split stays too
        ([100, 200, 201, 200, 201], {}, "hold"),
    ],
)
def test_a_move_that_stays_is_real_unless_an_action_may_be_missing(closes, rules, severity):
    assert brief(found({"A": closes}, rules)) == [("01-09", "A", "price_move", severity)]


@pytest.mark.parametrize(("previous", "severity"), [(100, "warn"), (0, "hold")])
def test_a_crash_is_real_with_a_second_close_and_the_previous_close(previous, severity):
    texts = {"second_source": second("2024-01-09,A,X,60")}
    result = with_columns([100, 60], texts=texts, prev_close=[0, previous])
    assert checks(result) == [("price_move", severity)]


@pytest.mark.parametrize(
    ("close", "level", "action", "effect"),
    [
        (94, 1020, "", None),  # (94 + 110) / (90 + 110)
        (95, 1020, "", "hold"),
        (86, 980, "dividend,4", None),
        (86, 1000, "dividend,4", None),
        (86, 1000, "", "hold"),
    ],
)
def test_our_prices_give_the_exchanges_index(close, level, action, effect):
    members = "index,security,start,end\ntest,A,2024-01-01,\ntest,Z,2024-01-01,"
    result = found(
        {"A": [90, close], "B": [55, 55]},
        members=members,
        actions="date,security,type,amount" + (f"\n2024-01-09,A,{action}" if action else ""),
        exchange_levels=f"date,index,level\n2024-01-08,X,1000\n2024-01-09,X,{level}",
        exchange_constituents="date,index,security,shares\n2024-01-09,X,A,1\n2024-01-09,X,B,2",
    )
    assert checks(result) == ([("exchange_index", effect)] if effect else [])


@pytest.mark.parametrize(("amount", "close", "held"), [(15, 99, True), (15, 86, False)])
def test_an_unusual_dividend_must_show_in_the_price(amount, close, held):
    actions = f"date,security,type,amount\n2023-07-03,A,dividend,2\n2024-01-09,A,dividend,{amount}"
    assert checks(found({"A": [100, close]}, actions=actions)) == [("dividend_size", "hold")] * held


@pytest.mark.parametrize(("kept", "held"), [(70, True), (90, False)])
def test_a_file_that_is_cut_short_holds(kept, held):
    closes = {f"S{n:02}": [100, 101 if n < kept else None] for n in range(100)}
    assert (("short_file", "hold") in checks(found(closes))) == held


@pytest.mark.parametrize(
    ("before", "row", "witness", "expected"),
    [
        ("100,1", "200,1", "", [("share_count", "warn")]),  # a free float, revised
        ("100,1", "100000,1", "", [("share_count", "hold")]),
        ("100,0.5", "200,0.5", "", [("share_count", "hold")]),
        ("100,0.5", "200,0.5", "200,", [("share_count", "warn")]),
        ("100,0.5", "100,0.25", "", [("iwf", "warn")]),
        ("100,0.5", "100,0.05", "", [("iwf", "hold")]),
        ("100,0.5", "100,0.45", "100,0.5", [("second_count", "hold")]),
        ("100,0.5", "100,0.45", "45,1", []),
    ],
)
@pytest.mark.parametrize("as_action", [False, True])
def test_counts_and_iwfs(before, row, witness, expected, as_action):
    shares = f"date,security,shares,iwf\n2020-01-01,A,{before}\n2020-01-01,Z,2000,1"
    texts = {"shares": f"{shares}\n2024-01-10,A,{row}"}
    if as_action:
        change = f"date,security,type,shares,iwf\n2024-01-10,A,share_change,{row}"
        texts = {"shares": shares, "actions": change}
        if row == "200,0.5":  # as a merger may
            expected = [("share_count", "warn")]
    if witness:
        texts["second_source"] = second(f"2024-01-10,A,X,,{witness}")
    result = found({"A": [10, 10, 10]}, **texts)
    assert checks(result) == expected
    assert not any("split" in each.cause for each in result)


@pytest.mark.parametrize(
    ("values", "severities"),
    [
        ((200, 240, 241, 240, 242), ["warn"]),
        ((200, 208, 200, 200, 200), ["hold", "warn"]),
        ((200, 0.005, 0.005, 0.005, 0.005), ["hold"]),
        ((200, 20, 20, 20, 20), ["hold"]),
    ],
)
def test_a_rate_that_stays_is_real(values, severities):
    result = found({"A": [100] * 5}, RUPEES, fx=rates(*values))
    assert [each.severity for each in result] == severities


@pytest.mark.parametrize(("rate", "severity"), [(195, "hold"), (208, "warn"), (212, "hold")])
def test_a_rate_against_its_quiet_year(rate, severity):
    year = [f"{day:%F},PKR,200" for day in pd.bdate_range("2023-01-02", "2024-01-05")]
    result = found({"A": [100, 101]}, RUPEES, fx="\n".join([rates(200, rate), *year]))
    assert checks(result) == [("rate_move", severity)]


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (200, 200.9, []),
        (200, 202, [("second_rate", "hold")]),
        (240, 240.5, [("rate_move", "warn")]),
        (0, 200.4, [("rate_age", "warn")]),
        (0, 200.5, [("second_rate", "hold"), ("rate_age", "warn")]),
    ],
)
def test_a_rate_against_another_fixing(ours, theirs, expected):
    fx = rates(200, ours).replace("rate", "rate,fixing")
    fx += f"\n2024-01-08,PKR,200.4,OTHER\n2024-01-09,PKR,{theirs},OTHER"
    assert checks(found({"A": [100, 101]}, RUPEES, fx=fx)) == expected


@pytest.mark.parametrize(("theirs", "held"), [(203, False), (205, True)])
def test_a_fixing_that_has_lately_been_far_may_be_twice_as_far(theirs, held):
    fx = "date,currency,rate,fixing\n2024-01-05,PKR,200\n2024-01-08,PKR,200\n2024-01-09,PKR,200"
    fx += f"\n2024-01-05,PKR,202,OTHER\n2024-01-09,PKR,{theirs},OTHER"
    assert checks(found({"A": [100, 101]}, RUPEES, fx=fx)) == [("second_rate", "hold")] * held


@pytest.mark.parametrize(
    ("row", "gate", "expected"),
    [
        ("", {}, []),
        ("2024-01-09,AED,3.673", {}, []),
        ("2024-01-09,AED,3.7", {}, [("peg", "hold")]),
        ("2024-01-08,AED,3.7\n2024-01-09,AED,3.7", {"unpegged": ["AED"]}, []),
    ],
)
def test_a_pegged_currency_needs_no_row_and_must_keep_its_peg(row, gate, expected):
    rules = {"currencies": ["USD", "AED"], "gate": gate}
    assert checks(found({"A": [100, 101]}, rules, fx=f"date,currency,rate\n{row}")) == expected


def test_a_cross_rate_follows_from_its_anchor_and_is_checked_against_it():
    fx = "date,currency,rate\n2024-01-08,EUR,0.9\n2024-01-09,EUR,0.91"
    rules = {"currencies": ["USD", "XOF"]}
    market = Market(markets.tables({"A": [100, 100]}, fx=fx))
    first, last = markets.levels(engine.launch(markets.definition(**rules), market), "XOF")
    assert last / first == pytest.approx(0.91 / 0.9)
    result = found({"A": [100, 101]}, rules, fx=f"{fx}\n2024-01-09,XOF,605")
    assert checks(result) == [("peg", "hold")]
    assert "596.9209" in result[0].figures  # 0.91 × 655.957


@pytest.mark.parametrize(
    ("start", "holidays", "late"),
    [
        ("2024-06-27", "", True),
        ("2024-06-28", "", False),  # Pakistan's banks close on 1 July
        ("2024-12-24", "", False),
        ("2024-06-27", "PKR,2024-06-28,holiday", False),
    ],
)
def test_no_rate_is_late_on_a_day_without_a_fixing(start, holidays, late):
    result = found(
        {"A": [100, 101]},
        RUPEES,
        start=start,
        fx=f"date,currency,rate\n{start},PKR,200",
        holidays=f"exchange,date,kind\n{holidays}",
    )
    assert checks(result) == [("rate_age", "warn")] * late


def test_ids_are_those_that_stores_have_confirmed():
    """As the first release gives them."""
    shares = "date,security,shares,iwf\n2020-01-01,A,100,1\n2020-01-01,Z,100,1\n2024-01-09,A,900,1"
    result = found({"A": [100, 50]}, RUPEES, fx=rates(200, 300), shares=shares)
    assert {each.date for each in result} == {date(2024, 1, 9)}
    assert {each.check: each.id for each in result} == {
        "price_move": "65d5b1c57149",
        "share_count": "4e1489fba5b7",
        "rate_move": "5e710005a2ec",
    }
