"""Missing and repeated prices, and exchange rates. The first day is Monday 8 January."""

import pandas as pd
import pytest

from tests import markets
from tests.quality.inspecting import brief, findings, found

RUPEES = {"currencies": ["USD", "PKR"]}


def rates(*values):
    days = pd.bdate_range(markets.MONDAY, periods=len(values))
    rows = [f"{day:%F},PKR,{rate}" for day, rate in zip(days, values, strict=True) if rate]
    return "\n".join(["date,currency,rate", *rows])


def gate(closes, **tables):
    return findings(markets.definition(), markets.tables(closes, **tables))


@pytest.mark.parametrize(("other", "severity"), [(201, "warn"), (200, "hold")])
def test_a_missing_price_warns_and_a_third_of_the_weight_holds(other, severity):
    result = gate({"A": [100, None], "B": [199, other]})
    assert brief(result) == [("01-09", "A", "missing_prices", severity)]


def test_the_base_date_needs_prices_too():
    tables = markets.tables({"A": [100, None, 99], "B": [100, 101, 102]})
    result = findings(markets.definition(), tables, pd.Timestamp("2024-01-09").date())
    assert brief(result) == [("01-09", "A", "missing_prices", "hold")]


def test_a_suspended_stock_needs_no_price():
    actions = "date,security,type\n2024-01-09,A,suspend\n2024-01-10,A,resume"
    result = found({"A": [100, None, None]}, actions=actions)
    assert brief(result) == [("01-10", "A", "missing_prices", "hold")]


def test_a_closed_exchange_needs_no_prices():
    securities = """security,name,exchange,country,currency,type
        A,,XAAA,US,USD,common
        Z,,XTST,US,USD,common"""
    holidays = "exchange,date,kind\nXAAA,2024-01-09,holiday"
    assert found({"A": [100, None, 101]}, securities=securities, holidays=holidays) == []
    assert brief(found({"A": [100, None, 101]}, securities=securities)) == [
        ("01-09", "A", "missing_prices", "hold")
    ]


def test_a_day_without_trades_warns():
    tables = markets.tables({"A": [100, 100], "B": [100, 101]})
    tables["prices"].loc[1, "volume"] = 0
    assert brief(findings(markets.definition(), tables)) == [("01-09", "A", "no_trades", "warn")]


def test_the_day_befores_prices_hold():
    assert brief(gate({"A": [100, 101, 101], "B": [50, 50, 50]})) == [
        ("01-10", "", "repeated_prices", "hold")
    ]


@pytest.mark.parametrize(("count", "holds"), [(4, False), (5, True)])
def test_one_exchanges_repeated_file_holds(count, holds):
    names = "ABCDE"[:count]
    rows = [f"{name},,{'XTST' if name == 'Z' else 'XAAA'},US,USD,common" for name in f"{names}Z"]
    securities = "\n".join(["security,name,exchange,country,currency,type", *rows])
    result = found({name: [100, 100] for name in names}, securities=securities)
    assert ["XAAA" in each.figures for each in result] == [True] * holds


@pytest.mark.parametrize(
    ("rate", "severity", "cause"),
    [
        (206, None, ""),
        (207, "warn", "devaluation"),
        (220, "warn", "devaluation"),
        (221, "hold", "false tick"),
        (179, "hold", "false tick"),
        (0.005, "hold", "looks inverted"),
        (2000, "hold", "decimal point"),
    ],
)
def test_a_rates_move(rate, severity, cause):
    result = found({"A": [100, 101]}, RUPEES, fx=rates(200, rate))
    assert brief(result) == ([("01-09", "PKR", "rate_move", severity)] if severity else [])
    assert all(cause in each.cause for each in result)


def test_a_carried_rate_warns_and_holds_on_its_fifth_trading_day():
    result = found({"A": [100] * 7}, RUPEES, fx=rates(200, 0, 0, 0, 0, 0, 201))
    assert brief(result) == [
        *((f"01-{day:02}", "PKR", "rate_age", "warn") for day in (9, 10, 11, 12)),
        ("01-15", "PKR", "rate_age", "hold"),
    ]


def test_a_rate_that_converts_nothing_is_not_checked():
    assert found({"A": [100, 101]}, fx=rates(200, 900)) == []


def test_a_lone_constituent_may_stand_still_while_its_exchange_moves():
    members = "index,security,start,end\ntest,A,2024-01-01,"
    result = gate({"A": [100, 100, 100], "B": [50, 51, 51]}, members=members)
    assert brief(result) == [("01-10", "", "repeated_prices", "hold")]
