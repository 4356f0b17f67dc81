"""Actions from the exchange's evidence. Every previous close here is worked out by hand."""

import warnings
from datetime import date
from itertools import permutations

import pandas as pd
import pytest

import indexmill
from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.intake.proposals import proposed_actions
from indexmill.jobs.intake.withdraw import withdraw_rows
from indexmill.jobs.publication.run import run
from indexmill.sources.reading import Reading
from tests import markets
from tests.sources.files import save

SECURITIES = """security,name,exchange,country,currency,type
    A,A,XKAR,PK,PKR,common
    B,B,XKAR,PK,PKR,common"""
SHARES = "date,security,shares,iwf\n2024-02-26,A,1000,1\n2024-02-26,B,1000,1"
PAGE = "date,security,type,percent,premium,closure\n"
ACTIONS = "date,security,type,amount,new,held,price\n"
EX = "2024-03-05"  # a Tuesday, and so the ex-date of books that close on Thursday the 7th
DEFINITION = markets.definition(currencies=["PKR"])


def prices(*rows, start="2024-03-04"):
    """A's close, previous close and flag on each weekday, or None. B stays at 100."""
    lines = ["date,security,close,volume,prev_close,flag"]
    for day, row in zip(pd.bdate_range(start, periods=len(rows)), rows, strict=True):
        lines.append(f"{day.date()},B,100,1,100,")
        lines += [f"{day.date()},A,{row[0]},1,{row[1]},{row[2]}"] if row else []
    return "\n".join(lines)


def gap(prev_close, flag=""):
    return prices((100, 100, ""), (prev_close + 1, prev_close, flag))


def count(shares):
    return {"shares": f"date,security,shares,iwf\n{EX},A,{shares},1"}


def page(*rows, closure="2024-03-07"):
    return {"payout_announcements": PAGE + "\n".join(f"2024-02-20,A,{r},{closure}" for r in rows)}


def terms(rows):
    rows = rows.sort_values(["date", "type"])[["type", "amount", "new", "held", "price"]]
    return [tuple(row.dropna()) for _, row in rows.iterrows()]


@pytest.fixture
def desk(local):
    local.ingest(securities=SECURITIES, shares=SHARES)
    local.entered = lambda: terms(local.store.inputs.table("actions"))
    local.proposed = lambda: terms(proposed_actions(local.store))
    return local


@pytest.mark.parametrize(
    ("prev_close", "flag", "more", "entered"),
    [
        (95.5, "XD", {}, [("dividend", 4.5)]),
        (88.89, "XB", {}, [("bonus", 12.5, 100)]),
        (97, "", page("dividend,60,"), [("dividend", 3)]),  # of a face value of 5
        (20, "", count(5000), [("split", 5, 1)]),
        (200, "", count(500), [("split", 1, 2)]),
        (48, "XD", count(2000), [("dividend", 4), ("split", 2, 1)]),
        (76, "XDXB", count(1250), [("bonus", 25, 100), ("dividend", 5)]),
        (76, "XDXB", page("dividend,50,", "bonus,25,"), [("bonus", 25, 100), ("dividend", 5)]),
        (76, "XB", page("bonus,25,"), [("bonus", 25, 100), ("dividend", 5)]),
        (80, "XR", page("rights,50,30"), [("rights", 50, 100, 40)]),
        (80, "XR", page("rights,50,"), [("rights", 50, 100, 40)]),
        (80, "XR", count(1500), [("rights", 50, 100, 40)]),
    ],
)
def test_two_kinds_of_evidence_enter_an_action(desk, prev_close, flag, more, entered):
    done = desk.ingest(prices=gap(prev_close, flag), **more)
    assert (desk.entered(), desk.proposed()) == (entered, [])
    evidence = f"The previous close on {EX} is {prev_close}, after a close of 100; the"
    assert evidence in str(done)
    assert evidence in desk.store.log()[0].reason


@pytest.mark.parametrize(
    ("prev_close", "flag", "more", "proposed"),
    [
        (95.5, "", {}, [("dividend", 4.5)]),
        (20, "", {}, [("split", 5, 1)]),
        (20, "XD", {}, [("split", 5, 1)]),
        (20, "", count(3000), [("split", 5, 1)]),
        (95.5, "", page("dividend,60,"), [("dividend", 4.5)]),
        (48.5, "XDXB", {}, [("bonus", 100, 100), ("dividend", 3)]),
        (70, "XR", {}, [("rights", 50, 100, 10)]),
        (88.18, "XB", {}, [("bonus", 10, 100), ("dividend", 3)]),
        (70, "XSD", {}, [("special_dividend", 30)]),
        (103, "XD", {}, []),
    ],
)
def test_one_kind_only_proposes_it(desk, prev_close, flag, more, proposed):
    desk.ingest(prices=gap(prev_close, flag), **more)
    assert (desk.entered(), desk.proposed()) == ([], proposed)


def test_the_order_of_the_files_does_not_matter(desk, tmp_path):
    files = [
        {"prices": prices((100, 100, ""))},
        {"prices": prices((77, 76, "XDXB"), start=EX)},
        page("dividend,50,", "bonus,25,"),
    ]
    for number, order in enumerate(permutations(files)):
        other = type(desk)(type(desk.store)(tmp_path / str(number)))
        for tables in ({"securities": SECURITIES}, *order):
            other.ingest(**tables)
        assert terms(other.store.inputs.table("actions")) == [("bonus", 25, 100), ("dividend", 5)]


@pytest.mark.parametrize("typed_first", [True, False])
@pytest.mark.parametrize(
    ("row", "counted"),
    [
        (f"{EX},A,dividend,4.4,,,", [("dividend", 4.4)]),
        (f"{EX},A,special_dividend,4.5,,,", [("special_dividend", 4.5)]),
        (f"{EX},A,bonus,,5,100,", [("bonus", 5, 100)]),
        ("2024-03-11,A,dividend,4.5,,,", [("dividend", 4.5)]),
        ("2024-06-11,A,dividend,2,,,", [("dividend", 4.5), ("dividend", 2)]),
    ],
)
def test_the_users_row_wins_and_nothing_counts_twice(desk, row, counted, typed_first):
    files = [{"actions": ACTIONS + row}, {"prices": gap(95.5, "XD")}]
    for tables in files if typed_first else files[::-1]:
        desk.ingest(**tables)
    assert desk.ingest(prices=gap(95.5, "XD")).batch is None
    assert (desk.entered(), desk.proposed()) == (counted, [])


def test_the_half_that_the_user_left_out_is_added(desk):
    desk.ingest(actions=f"{ACTIONS}{EX},A,dividend,5,,,", prices=gap(76, "XDXB"), **count(1250))
    assert desk.entered() == [("bonus", 25, 100), ("dividend", 5)]


def test_a_flag_that_is_left_over_does_not_vouch_for_a_wrong_close(desk):
    desk.ingest(prices=prices((100, 100, ""), (96, 95, "XD"), (99, 96, "XD"), (97, 97, "XD")))
    assert (desk.entered(), desk.proposed()) == ([("dividend", 5)], [("dividend", 2)])


def test_a_second_dividend_under_the_same_flag(desk):
    desk.ingest(prices=prices((100, 100, ""), *[(95, 95, "XD")] * 10, (93, 93.25, "XD")))
    assert desk.entered() == [("dividend", 5), ("dividend", 1.75)]


def test_a_gap_over_a_missing_day_waits_for_that_day(desk):
    desk.ingest(prices=prices((100, 100, "")))
    desk.ingest(prices=prices((90, 92, "XD"), start="2024-03-06"))
    assert (desk.entered(), desk.proposed()) == ([], [])
    desk.ingest(prices=prices((95, 100, ""), start=EX))
    assert desk.entered() == [("dividend", 3)]


@pytest.mark.parametrize(("more", "day"), [({}, 6), (page("dividend,30,"), 5)])
def test_a_stock_that_did_not_trade_shows_its_gap_on_its_next_row(desk, more, day):
    desk.ingest(prices=prices((100, 100, ""), None, (98, 97, "XD")), **more)
    assert desk.store.inputs.table("actions")["date"].tolist() == [pd.Timestamp(2024, 3, day)]


def test_an_odd_gap_over_a_day_without_a_row_is_only_proposed(desk):
    desk.ingest(prices=prices((100, 100, ""), None, (98, 95.63, "XD")))
    assert (desk.entered(), desk.proposed()) == ([], [("dividend", 4.37)])


def test_a_corrected_close_corrects_the_action(desk):
    desk.ingest(prices=gap(95.5, "XD"))
    desk.ingest(prices=f"date,security,close,volume\n{EX},A,97,1")
    assert desk.entered() == [("dividend", 4.5)]
    desk.ingest(prices=gap(95.5, "XD"))
    desk.ingest(prices=prices((99, 100, "")))
    assert desk.entered() == [("dividend", 3.5)]
    desk.ingest(prices=prices((95.5, 100, "")))
    assert desk.entered() == []
    desk.ingest(prices=prices((100, 100, "")))
    assert desk.entered() == [("dividend", 4.5)]


def test_what_a_person_withdraws_is_not_entered_again(desk):
    desk.ingest(prices=gap(95.5, "XD"))
    withdraw_rows(desk.store, "actions", [EX, "A", "dividend"], "It was no dividend")
    desk.ingest(prices=prices((96, 96.5, "XD"), start="2024-03-06"))
    assert (desk.entered(), desk.proposed()) == ([], [("dividend", 4.5)])


def test_a_copy_of_an_inferred_row_is_the_users_own(desk):
    desk.ingest(prices=gap(95.5, "XD"))
    ingest(desk.store, Reading({"actions": desk.store.inputs.table("actions").assign(amount=4.0)}))
    assert desk.entered() == [("dividend", 4)]


@pytest.mark.parametrize(
    ("closure", "ex_date"),
    [
        ("2026-02-10", "2026-02-06"),  # two days before
        ("2026-02-11", "2026-02-10"),  # one
        ("2026-03-23", "2026-03-19"),  # Eid
    ],
)
def test_an_announcement_alone_is_proposed_for_its_ex_date(desk, closure, ex_date):
    desk.ingest(**page("dividend,60,", closure=closure))
    assert (desk.entered(), desk.proposed()) == ([], [("dividend", 6)])
    assert proposed_actions(desk.store)["date"].tolist() == [pd.Timestamp(ex_date)]


def test_a_flagged_gap_that_the_announcement_contradicts_is_only_proposed(desk):
    desk.ingest(prices=gap(96.07, "XD"), **page("dividend,60,"))
    assert (desk.entered(), desk.proposed()) == ([], [("dividend", 3.93)])
    assert "yet the payouts page announced 60%" in proposed_actions(desk.store)["evidence"].item()


def test_withdrawing_ones_own_row_brings_back_the_action_that_it_displaced(desk):
    desk.ingest(prices=gap(95, "XD"))
    desk.ingest(actions=f"{ACTIONS}{EX},A,dividend,2,,,")
    assert "Entered" in withdraw_rows(desk.store, "actions", [EX, "A", "dividend"], "mistyped").text
    assert desk.entered() == [("dividend", 5)]


def test_face_value_is_learned_from_the_last_dividend_and_the_splits_since(desk):
    desk.ingest(prices=gap(97, "XD"), **page("dividend,60,"))
    desk.ingest(
        actions=f"{ACTIONS}2024-05-02,A,split,,5,1,",
        payout_announcements=f"{PAGE}2024-08-01,A,dividend,80,,2024-08-09",
    )
    assert desk.proposed() == [("dividend", 0.8)]


def test_a_proposal_holds_its_day_until_it_is_accepted(desk, cli):
    assert "2024-03-05 A split 5 for 1" in desk.ingest(prices=gap(20)).warnings[0]
    held = run(desk.store, DEFINITION, date(2024, 3, 4))
    assert {(hold.date.isoformat(), hold.security) for hold in held.holds} == {(EX, "A")}
    assert f"A split 5 for 1. If that is right, type: indexmill accept {EX} A." in str(held.holds)
    assert f"{EX},A,split,,5,1," in cli("proposals").stdout
    assert cli("accept", EX, "B").returncode == 2
    assert cli("accept", EX, "A").returncode == 0
    assert not run(desk.store, DEFINITION).holds
    assert markets.levels(desk.published.result(), "PKR") == pytest.approx([1000, 1025])


def test_the_listed_proposals_are_an_actions_file(desk, cli, tmp_path):
    desk.ingest(prices=gap(48.5, "XDXB"))
    assert cli("ingest", save(tmp_path / "actions.csv", cli("proposals").stdout)).returncode == 0
    assert (desk.entered(), desk.proposed()) == ([("bonus", 100, 100), ("dividend", 3)], [])


@pytest.mark.parametrize(("percent", "holds"), [(60, True), (0.1, False)])
def test_an_announcement_that_no_previous_close_can_confirm_holds_if_it_matters(
    desk, percent, holds
):
    closes = "2024-03-04,A,100,1\n2024-03-04,B,100,1\n2024-03-05,A,99,1\n2024-03-05,B,101,1"
    desk.ingest(prices=f"date,security,close,volume\n{closes}", **page(f"dividend,{percent},"))
    outcome = run(desk.store, DEFINITION, date(2024, 3, 4))
    assert bool(outcome.holds) == holds
    assert f"indexmill accept {EX} A" in str([*outcome.holds, *outcome.warnings])


def test_calc_counts_what_an_ingest_would_enter(tmp_path):
    texts = {"securities": SECURITIES, "shares": SHARES, "prices": gap(95.5, "XD")}
    index = save(tmp_path / "test.yaml", "name: Test\ncurrencies: [PKR]")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = indexmill.calculate(index, {n: markets.table(n, t) for n, t in texts.items()})
    assert markets.levels(result, "PKR", "TR") == pytest.approx([1000, 1005])
    assert "2024-03-05 A dividend 4.5" in str(caught[0].message)
