from datetime import date
from decimal import Decimal

import pytest

from indexmill.errors import InputError
from indexmill.jobs.analysis.explain import explain
from indexmill.publishing.prose import Table
from tests import markets
from tests.clients import FRI, MON, TABLES, THU, TUE, WED, copy_of_week, publish_week
from tests.stores import RULES, Desk, feb, jan

pytestmark = pytest.mark.usefixtures("quick")


def tables(passages):
    """Each as a mapping from its first column to the rest, by header."""
    return [
        {row[0]: dict(zip(each.header[1:], row[1:], strict=True)) for row in each.rows}
        for each in passages
        if isinstance(each, Table)
    ]


def number(text):
    return Decimal(text.replace(",", ""))


def test_a_week_is_explained_as_worked_by_hand(home):
    published = copy_of_week(home).published("test")

    series, stocks = tables(explain(published, TUE, return_type="ntr"))
    assert list(map(number, series["USD TR"].values())) == [1000, 50, 50, 10, 1110]
    # In euros the dollar stocks lose a fifth, and the dividend is worth that much less.
    assert list(map(number, series["EUR TR"].values())) == [1000, 50, -170, 8, 888]
    moved = {"A": ("price", 50), "E": ("currency", 50), "B": ("dividend", 7)}
    for name, (part, points) in moved.items():
        assert number(stocks[name][part]) == number(stocks[name]["total"]) == points

    _, stocks, changes = tables(explain(published, THU))
    assert (number(stocks["B"]["total"]), number(stocks["N"]["total"])) == (10, 0)
    assert changes["N"]["event"] == "spin_off"

    passages = explain(published, FRI)
    assert "The USD divisor went from 10.000000 to 9.377778 (-6.222222%)." in passages
    left = tables(passages)[2]["N"]
    assert (left["value in USD"], left["USD divisor"]) == ("-700.00", "-0.622222")
    assert "The USD divisor stayed at 10.000000." in explain(published, WED)
    assert "starts from 1,000" in explain(published, MON)[0]


def test_the_printed_figures_add_up_exactly():
    """Each stock gains a third of a point, which no number of decimals holds."""
    closes = {name: [30, 30.03] for name in "ABC"}
    listing = "\n".join(f"{name},,XTST,US,USD,common" for name in closes)
    store = publish_week(
        TUE,
        closes,
        securities=f"{TABLES['securities'].splitlines()[0]}\n{listing}",
        actions="date,security,type",
    )
    series, stocks = tables(explain(store.published("test"), TUE))
    assert sorted(stocks[name]["total"] for name in closes) == ["+0.3333", "+0.3333", "+0.3334"]
    for row in series.values():
        *parts, after = map(number, row.values())
        assert sum(parts) == after


def test_what_a_series_adds_is_shown_apart():
    rules = {"currencies": ["USD"], "series": {"kind": "leveraged", "factor": 2}}
    rates = "date,currency,rate\n2000-01-03,USD,0"
    published = publish_week(TUE, rules=rules, interest_rates=rates).published("test")
    row = tables(explain(published, TUE))[0]["USD PR"]
    assert [number(row[name]) for name in ("prices", "currency", "other")] == [50, 50, 100]


def test_a_securitys_place_is_given_with_figures_and_thresholds():
    desk = Desk()
    screens = [{"measure": "fmc", "min": 1500}]
    desk.definition = markets.definition(
        **RULES | {"screens": screens, "selection": {"count": 2}, "weighting": {"cap": 0.6}}
    )
    desk.load()
    desk.ingest(
        actions="date,security,type\n2024-02-21,B,delete",
        decisions="date,decision,security,reason\n2024-02-22,exclude,C,Sanctioned.",
    )
    desk.run()

    def why(security, day):
        return " ".join(explain(desk.published, day, security))

    # The reference date, 31 January, is twelve days after the base date.
    capped = why("A", feb(20))
    assert "It is in the index on 2024-02-20, and weighs 60.00%" in capped
    assert "uncapped weight was 62.50%, against a cap of 60.00%" in capped
    assert "USD 1,012, which fails the minimum of USD 1,500" in why("D", feb(20))
    passed_over = why("C", feb(20))
    assert "It ranked 3 of 3 eligible by FMC, with USD 2,024." in passed_over
    assert "Rank 2 was B, with USD 3,036." in passed_over
    deleted = why("B", feb(22))
    assert "It is not in the index on 2024-02-22." in deleted
    assert "It left before the open of 2024-02-21" in deleted
    assert "its delete on 2024-02-21" in deleted
    assert "`exclude` from 2024-02-22: Sanctioned." in why("C", feb(22))


def test_a_child_index_that_stops_and_starts_again_says_so(local, cli):
    local.definition = markets.definition(parent="whole", slice={"countries": ["US"]})
    local.ingest(
        members="""index,security,start,end
        whole,A,2024-01-01,2024-01-22
        whole,B,2024-01-01,
        whole,A,2024-01-25,""",
        attributes="date,security,country\n2023-01-02,B,GB",
    )
    local.publish(jan(23))
    assert "no constituent that day, and so no level" in cli("run", "test", "--to", jan(23)).stdout
    local.publish(jan(25))
    again, move, *_ = explain(local.published, jan(25))
    assert "starts again as a new series" in again
    assert "from 1,000.0000 at the open to 1,000.9950" in move  # 1.006 / 1.005


def test_a_stock_outside_a_child_index_is_told_what_the_child_takes():
    store = publish_week(TUE, rules={"slice": {"countries": ["US"]}, "parent": "whole"})
    said = explain(store.published("test"), TUE, "E")
    assert said[-1].endswith("not in the universe, which is the part of whole with countries US.")


def test_what_cannot_be_explained_is_refused_with_what_can(cli):
    published = publish_week(actions=TABLES["actions"] + "\n2024-01-10,E,rename,,,,EPS").published(
        "test"
    )
    with pytest.raises(InputError, match="such as 2024-01-12"):
        explain(published, date(2024, 1, 13))
    with pytest.raises(InputError, match="Did you mean A"):
        explain(published, TUE, "a")
    with pytest.raises(InputError, match="one of: USD, EUR"):
        explain(published, TUE, currency="JPY")
    assert explain(published, THU, "EPS")[0] == "E is Epsilon."
    assert "It entered before the open of 2024-01-11" in " ".join(explain(published, THU, "N"))
    assert "+100.0000 points" in cli("explain", "test", "--date", TUE).stdout
