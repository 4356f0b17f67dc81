"""The committee hears when an index of 30 or fewer loses over a tenth of its constituents."""

from datetime import date

import pytest

from indexmill.methodology.catalog.loading import load_definition
from tests import markets
from tests.quality.inspecting import findings, nightly

SCHEDULE = load_definition("pakistan-35-20").schedule.model_dump(exclude_defaults=True)
BASE = date(2023, 12, 15)  # the next rebalance is effective on 18 March 2024


def market(stocks, deletions):
    closes = {f"S{n:02}": [100 - n + day % 2 for day in range(110)] for n in range(stocks)}
    rows = [f"{day},S{n:02},delete" for n, day in enumerate(deletions)]
    return markets.tables(closes, "2023-11-01", actions="\n".join(["date,security,type", *rows]))


def index(count, **rules):
    return markets.definition(schedule=SCHEDULE, selection={"count": count}, **rules)


def raised(found):
    return [each for each in found if each.check == "constituent_count"]


@pytest.mark.parametrize(
    ("count", "stocks", "lost", "warnings"),
    [
        (10, 12, 1, 0),  # a tenth is not over a tenth
        (10, 12, 2, 1),
        (30, 40, 3, 0),
        (30, 40, 4, 1),
        (31, 40, 4, 0),
        (30, 20, 2, 0),  # the tenth is of those selected, not of the target
        (30, 20, 3, 1),
    ],
)
def test_over_a_tenth_of_thirty_or_fewer_warns(count, stocks, lost, warnings):
    found = raised(findings(index(count), market(stocks, ["2024-01-10"] * lost), BASE))
    assert [(each.date, each.severity) for each in found] == [
        (date(2024, 1, 10), "warn")
    ] * warnings


def test_losses_add_up_from_night_to_night_until_the_next_rebalance():
    tables = market(20, ["2024-01-10", "2024-02-07", "2024-02-21", "2024-03-20"])
    whole = raised(findings(index(10), tables, BASE))
    assert [(str(each.date), each.figures) for each in whole] == [
        ("2024-02-07", "It has 8 constituents of the 10 at its last rebalance, 20.0% fewer."),
        ("2024-02-21", "It has 7 constituents of the 10 at its last rebalance, 30.0% fewer."),
    ]
    assert "committee" in whole[0].cause
    days = [date(2024, *each) for each in ((2, 6), (2, 7), (2, 8), (2, 21), (3, 19), (3, 20))]
    assert raised(nightly(index(10), tables, BASE, days)) == whole


@pytest.mark.parametrize(("stocks", "warnings"), [(12, 0), (10, 1)])
def test_a_loss_that_is_replaced_is_none(stocks, warnings):
    replacing = index(10, maintenance={"additions": "replace"})
    assert len(raised(findings(replacing, market(stocks, ["2024-01-10"] * 2), BASE))) == warnings


def test_an_index_without_a_target_count_is_judged_by_what_it_held():
    tables = market(10, ["2024-01-10"] * 5)
    assert len(raised(findings(markets.definition(schedule=SCHEDULE), tables, BASE))) == 1
