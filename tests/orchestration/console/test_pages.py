"""What each page shows of the hand-made store of tests/stores.py."""

import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from indexmill.jobs.publication import review
from tests import markets
from tests.pages import MARKUP
from tests.stores import BASE, DAYS, RULES, factor, feb, jan, prices

pytestmark = pytest.mark.slow

PAGES = ("/", "/test", "/test/rebalance", "/test/quality")
TABLES = (
    *("levels", "holdings", "sectors", "contributors", "divisors", "rebalance", "rebalances"),
    *("findings", "expectations", "restatements", "log"),
)


def set_clock(monkeypatch, *moment):
    moment = datetime(2024, *moment, tzinfo=UTC)
    monkeypatch.setattr("indexmill.orchestration.console.overview.now", lambda: moment)


def test_an_empty_store_says_how_to_start(browser):
    assert "indexmill ingest DIR" in browser.page("/").text()
    assert browser.rows("/indices.json") == []


def test_the_overview_tells_published_from_waiting_and_held(browser, local, monkeypatch):
    local.publish(jan(26))
    set_clock(monkeypatch, 1, 28, 12)  # a Sunday
    assert browser.rows("/indices.json") == [
        {"index": "test", "name": "Test", "state": "published", "holds": 0, "date": "2024-01-26"}
        | {"currency": "USD", "return_type": "PR", "level": approx(1007)}
        | {"change": approx(1 / 1006), "next_rebalance": "2024-02-19"}
    ]
    assert "1,007.00 +0.10%" in browser.page("/").text()
    set_clock(monkeypatch, 1, 29, 12)
    assert "Waiting for today's run, at 22:30 UTC" in browser.page("/").text()
    set_clock(monkeypatch, 1, 30, 12)
    assert "Waiting for 29 Jan 2024, which is overdue" in browser.page("/").text()
    local.ingest(prices=prices(jan(29), A=3, B=1, C=1, D=1))
    local.run()
    assert "Held on 29 Jan 2024" in browser.page("/").text()


def test_a_terminated_index_is_not_overdue(browser, local):
    local.load(jan(26))
    local.ingest(decisions="date,index,decision,reason\n2024-01-25,test,terminate,No users")
    local.run()
    [row] = browser.rows("/indices.json")
    assert (row["state"], row["next_rebalance"]) == ("ended", None)
    assert "Ended" in browser.page("/test").text()


def test_the_index_page_splits_the_days_move(browser, local):
    local.publish(jan(22))
    local.ingest(prices=prices(jan(23), A=1.05, B=1, C=0.9, D=1))
    local.run()
    page = browser.page("/test")
    # From 1003: A's 401.2 points become 421.68, B's 361.08 361.44, and C's 240.72 216.864.
    assert page.rows("contributors") == [
        ["A A", "+20.48"],
        ["B B", "+0.36"],
        ["C C", "−23.86"],
        ["1,003.00 to 999.98", "−3.02"],
    ]
    assert page.rows("holdings")[0] == ["A A", "42.17%", "40%"]


def test_the_chart_follows_the_currency_return_type_and_range(browser, local):
    local.definition = markets.definition(**RULES | {"currencies": ["USD", "EUR"]})
    local.load()
    rates = [f"{day},EUR,{1 / factor(day) ** 2!r}" for day in DAYS]
    local.ingest(fx="\n".join(["date,currency,rate", *rates]))
    local.ingest(actions="date,security,type,amount\n2024-02-23,A,dividend,0.5175")
    local.run()

    def ends(query):
        page = browser.page(f"/test?{query}")
        [line] = json.loads(page.part("chart").get("data-chart"))["lines"]
        levels = dict(
            zip(map(str, np.array(line["days"], "datetime64[D]")), line["levels"], strict=True)
        )
        days = (
            each.get("value") for each in page.all("input") if each.get("name") in ("from", "to")
        )
        return tuple(round(levels[day], 2) for day in days)

    assert ends("from=2024-01-22&to=2024-01-26") == (1003, 1007)
    assert ends("") == (1000, 1035)
    assert ends("range=1M") == (1004, 1035)
    assert ends("currency=EUR") == (1000, round(1000 / 1.035, 2))
    assert ends("return_type=TR") == (1000, 1039.14)  # a yield of 1% on 40% of the weight


def test_a_divisor_change_is_shown_with_its_cause(browser, local):
    local.load(jan(26))
    local.ingest(actions="date,security,type\n2024-01-24,C,delete")
    local.run(accept="C has left")
    [(day, cause, *_, change)] = browser.page("/test").rows("divisors")
    assert (day, cause, change) == ("24 Jan 2024", "Deletion C", "−24.000%")


def test_a_rebalance_goes_from_preview_to_applied(browser, local):
    def heading(query=""):
        return " ".join(browser.page(f"/test/rebalance{query}").all("h2")[0].itertext()).split()[-1]

    local.publish(jan(26))
    assert heading() == "Preview"
    assert browser.page("/test/rebalance").rows("capping") == [
        ["A A", "50.00%", "40.00%"],
        ["B B", "30.00%", "36.00%"],
        ["C C", "20.00%", "24.00%"],
    ]
    local.publish(feb(16))
    assert heading() == "Pro-forma"
    file = local.store.published_folder("test") / "pro-forma" / "2024-02-16.csv"
    assert browser.get("/test/rebalance.csv").content == file.read_bytes()
    review.finalise(local.store, local.definition)
    assert heading() == "Final"
    local.publish(feb(20))
    assert (heading("?effective=2024-02-19"), heading()) == ("Applied", "Preview")


def test_the_preview_follows_new_input_and_records_nothing(browser, local):
    local.publish(jan(26))
    assert browser.page("/test/rebalance").rows("ranking")[2:] == [
        ["3", "C C", "2,014", "−50.0%", "Stays"],
        ["↑ Top 3: the size of the index"],
        ["4", "D D", "1,007", "+100.0%"],
    ]
    local.ingest(shares="date,security,shares,iwf\n2024-01-10,D,250,1")
    version = local.store.version()
    changes = browser.page("/test/rebalance").text("changes")
    assert "Added 1 D D" in changes and "Dropped 1 C C" in changes
    assert local.store.version() == version


def test_a_preview_that_fails_says_why_and_keeps_the_rest(browser, local):
    local.publish(jan(26))
    local.ingest(decisions="date,index,security,decision,reason\n2024-02-10,test,,terminate,x")
    local.ingest(actions="date,security,type\n2024-02-01,C,delete\n2024-02-01,D,delete")
    page = browser.page("/test/rebalance")
    assert "There is no preview." in page.text()
    assert len(page.rows("history")) == 1


def test_a_correction_shows_until_it_is_restated(browser, local):
    local.publish(jan(26))
    local.ingest(prices=prices(jan(25), A=1.01))
    assert "Restatement due" in browser.page("/").text()
    assert browser.rows("/indices.json")[0]["state"] == "held"
    assert "+40.00 bp" in browser.page("/test/quality").text()
    assert "Corrected input changes test" in browser.page("/test").text()
    local.restate()
    assert "Restatement due" not in browser.page("/").text()
    assert "Reason: a correction" in browser.page("/test/quality").text("restatements")
    assert browser.rows("/test/restatements.json")[0]["first_day"] == "2024-01-25"


@pytest.mark.parametrize("rules", [{}, {"schedule": None, "selection": None}])
def test_every_page_and_table_works_on_the_base_date(browser, local, rules):
    local.definition = markets.definition(**RULES | rules)
    local.publish(BASE)
    for path in PAGES:
        assert "Test" in browser.page(path).text()
    for table in TABLES:
        assert isinstance(browser.rows(f"/test/{table}.json"), list)


def test_a_child_index_that_has_emptied_shows_no_holdings(browser, local):
    local.definition = markets.definition(**RULES | {"slice": {"sectors": ["Oil"]}})
    local.load(jan(26))
    local.ingest(attributes="date,security,sector\n2024-01-01,A,Oil\n2024-01-25,A,Gas")
    local.run(accept="A has left")
    assert "holds no stock" in browser.page("/test").text()
    assert all(browser.page(path).text() for path in PAGES)


def test_an_index_that_is_held_on_its_first_day_has_findings_only(browser, local):
    local.load(BASE)
    local.ingest(prices=prices(BASE, A=3))
    assert not local.run().published
    assert "No level yet" in browser.page("/").text()
    assert "Nothing is published yet" in browser.page("/test").text()
    assert "Nothing is published yet" in browser.page("/test/rebalance").text()
    assert "Price move, A" in browser.page("/test/quality").text("holds")
    assert browser.rows("/indices.json")[0]["level"] is None


def test_json_and_csv_hold_the_same_rows_and_mark_a_sample(browser, local):
    local.load(feb(20), sample=True)
    local.run()
    for path in ("/indices", *(f"/test/{table}" for table in TABLES)):
        rows = browser.rows(f"{path}.json")
        lines = list(csv.DictReader(browser.get(f"{path}.csv").text.splitlines()))
        for row, line in zip(rows, lines, strict=True):
            assert list(row) == list(line) and row["sample"] is True
            assert all(float(line[k]) == v for k, v in row.items() if isinstance(v, float))
    file = local.store.published_folder("test") / "levels.csv"
    assert browser.get("/test/levels.csv").content == file.read_bytes()
    assert all("This market is fictional" in browser.page(path).text() for path in PAGES)


def test_users_text_stays_text(browser, local):
    local.definition = markets.definition(**RULES | {"name": MARKUP})
    local.load(jan(26))
    header, quoted = (
        "security,name,sector,exchange,country,currency,type",
        MARKUP.replace('"', '""'),
    )
    local.ingest(securities=f'{header}\nA,"{quoted}",=1+1,XTST,US,USD,common')
    local.ingest(prices=prices(jan(26), A=3))
    browser.confirm(local.run().holds[0].id, MARKUP)
    for path in PAGES:
        page = browser.page(path)
        assert MARKUP in page.text() and not page.all("img")
    assert MARKUP in browser.page("/test").text("holdings")
    assert MARKUP in browser.page("/test/quality").text("findings")
    assert not browser.page(f"/test?currency={MARKUP}", 400).all("img")
    assert ",'=1+1," in browser.get("/test/holdings.csv").text


def test_a_wrong_address_says_what_there_is(browser, local):
    local.publish(jan(23))
    for path, status, words in [
        ("/nowhere", 404, "no index 'nowhere'"),
        ("/test?currency=GBP", 400, "only USD"),
        ("/test?range=2W", 400, "only 1M, 3M"),
        ("/test/rebalance?effective=2024-02-20", 400, "indexmill schedule test"),
        ("/test/rebalance?effective=soon", 400, "valid date"),
        ("/test/prices.csv", 404, "only levels, holdings"),
        ("/test/levels.xml", 404, ".csv or .json"),
    ]:
        assert words in browser.page(path, status).text()
        assert words in browser.get(path).json()["detail"]


def test_a_ledger_that_fails_gives_a_plain_page(browser, home):
    home.mkdir()
    (home / "ledger.db").write_text("not a database, " * 100)
    assert "Check that it can be reached" in browser.page("/", 503).text()


def test_the_index_page_names_a_fallback_fixing(browser, local):
    local.definition = markets.definition(**RULES | {"currencies": ["PKR"]})
    local.ingest(fx="date,currency,rate,fixing\n2023-12-28,PKR,280,\n2024-01-19,PKR,281,SBP_M2M")
    local.publish(BASE)
    assert "On 2024-01-19, the rate of PKR is SBP_M2M" in browser.page("/test").text()
