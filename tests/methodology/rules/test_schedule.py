"""Rebalance dates, against the table in the rules and a printed calendar."""

from datetime import date

import pytest

from indexmill.market.arrays import to_day
from indexmill.methodology.catalog.loading import load_definition
from indexmill.methodology.in_force.timeline import Timeline, rebalances
from tests import markets

NAMES = ("share_cutoff", "reference", "prices", "pro_forma", "last_close", "effective", "first_day")


def december(holiday=""):
    market = markets.market({"A": [10]}, holidays=f"exchange,date,kind\n{holiday}")
    rules = markets.definition(schedule={})
    (dates,) = rebalances(rules, market, date(2024, 12, 1), date(2024, 12, 31))
    return tuple(getattr(dates, name).day for name in NAMES)


def test_the_flagship_in_december_2024():
    flagship = load_definition("pakistan-35-20")
    (dates,) = rebalances(flagship, None, date(2024, 12, 1), date(2024, 12, 31))
    assert [f"{getattr(dates, name):%d %b}" for name in NAMES[:6]] == [
        "15 Nov", "29 Nov", "11 Dec", "13 Dec", "20 Dec", "23 Dec",
    ]  # fmt: skip


@pytest.mark.parametrize(
    "holiday, days",
    [
        ("XTST,2024-11-15,holiday", (15, 29, 11, 13, 20, 23, 23)),
        ("XTST,2024-11-29,holiday", (15, 28, 11, 13, 20, 23, 23)),
        ("XTST,2024-12-11,holiday", (15, 29, 10, 13, 20, 23, 23)),
        ("XTST,2024-12-20,holiday", (15, 29, 11, 13, 19, 23, 23)),
        ("XTST,2024-12-23,holiday", (15, 29, 11, 13, 20, 23, 24)),
        ("XTST,2024-12-20,unexpected", (15, 29, 11, 13, 23, 24, 24)),
        ("XTST,2024-12-23,unexpected", (15, 29, 11, 13, 20, 23, 24)),
    ],
)
def test_a_closure_on_each_key_date(holiday, days):
    assert december(holiday) == days


def test_an_annual_rebalance_stays_in_force_however_long_the_next_is_put_off():
    moved = "date,decision,reason,index,to\n2024-03-18,move_rebalance,closed,test,2024-09-23"
    market = markets.market({"A": [10]}, decisions=moved)
    timeline = Timeline(markets.definition(schedule={"months": [3]}), market)
    assert timeline.in_force(to_day("2024-09-20")).effective == date(2023, 3, 20)
    assert timeline.following(to_day("2023-03-20")).effective == date(2024, 9, 23)


def test_the_command_lists_a_year(cli):
    lines = cli("schedule", "pakistan-35-20", "--year", 2024).stdout.splitlines()
    assert len(lines) == 5
    assert lines[-1].split()[:6] == [
        "2024-11-15", "2024-11-29", "2024-12-11", "2024-12-13", "2024-12-20", "2024-12-23",
    ]  # fmt: skip
