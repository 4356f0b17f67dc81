"""Past days, comparisons and benchmarks, on the hand-made store of tests/stores.py."""

import json
from dataclasses import replace

import pytest
from fastapi import HTTPException
from fastapi.testclient import TestClient
from pytest import approx

from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.orchestration.console.app import console
from indexmill.orchestration.console.forms import LARGEST_UPLOAD
from indexmill.sources.reading import Reading
from tests import markets
from tests.pages import MARKUP, Page
from tests.stores import RULES, Desk, jan, prices

pytestmark = pytest.mark.slow

OWN = {"Sec-Fetch-Site": "same-origin"}
PEERS = {"file": ("Peers.csv", "Date,Close\n2024-01-19,50\n2024-01-23,55")}


@pytest.fixture
def two():
    """A gains 10% on 23 January. It is 40% of `test`, and half of `uncapped`."""
    desk = Desk()
    desk.load(jan(24))
    desk.ingest(prices=prices(jan(23), A=1.1))
    desk.run(accept="A rose")
    desk.definition = markets.definition(**RULES | {"id": "uncapped", "name": "U", "weighting": {}})
    desk.run(accept="A rose")
    return desk


def test_a_past_day_and_other_lines(browser, two):
    page = browser.page("/test?date=2024-01-23&compare=uncapped&compare=test:USD:TR")
    assert page.rows("contributors")[0] == ["A A", "+40.56"]  # from 401.2 to 401.6 × 1.1
    assert page.rows("holdings")[0] == ["A A", "42.31%", "40%"]
    lines = json.loads(page.part("chart").get("data-chart"))["lines"]
    assert {line["name"]: line["levels"][2] for line in lines} == approx(
        {"USD PR": 1004 * 1.04, "U USD PR": 1004 * 1.05, "USD TR": 1004 * 1.04}
    )
    assert "At the close of 19 Jan 2024" in browser.page("/test?date=2024-01-21").text("close")
    for name in ("date", "from", "to", "compare", "range", "all"):
        answer = browser.get("/test", params={name: MARKUP}, headers={"Accept": "text/html"})
        assert answer.is_client_error and "<img" not in answer.text

    browser.visitor = replace(browser.visitor, may_read=lambda index: index == "test")
    assert "uncapped" not in browser.page("/test").text()
    assert browser.get("/test?compare=uncapped").status_code == 403
    for action in ("benchmark", "factsheet"):
        assert browser.ask(action, benchmark="uncapped").status_code == 403


def test_the_largest_moves_are_shown_whichever_way_they_go(browser, quick):
    closes = {f"S{n:02}": [100, 100 - n / 10 if n > 5 else 100.01] for n in range(1, 41)}
    store = Store.open()
    ingest(store, Reading(markets.tables(closes)))
    run(store, markets.definition(), jan(8), accept="made by hand")
    rows = browser.page("/test").rows("contributors")
    assert [row[0][:3] for row in rows[:30]] == [f"S{n}" for n in range(11, 41)]
    assert rows[30] == ["10 smaller moves", "−0.99"]  # each is a 40th: 0.05% less 4%, of 25 points
    assert len(browser.page("/test?all=true").rows("contributors")) == 41


def test_a_viewer_may_supply_a_benchmark_and_nothing_is_stored(browser, two):
    def files():
        return {each for each in two.store.home.rglob("*") if "cache" not in each.parts}

    version, before = two.store.version(), files()
    browser.visitor = replace(browser.visitor, may_edit=lambda _: False)
    line = browser.post("/test/benchmark", files=PEERS, headers=OWN).json()
    assert line == {"name": "Peers USD PR", "days": [19741, 19745], "levels": [50, 55]}
    sheet = Page(browser.post("/test/factsheet", files=PEERS, headers=OWN).text)
    rows = [["Index", "+4.42%"], ["Benchmark", "+10.00%"], ["Difference", "−5.58%"]]
    assert sheet.rows("Against the benchmark") == rows
    assert "U" in Page(browser.ask("factsheet", benchmark="uncapped").text).text().split()
    named = {"file": ("<img src=x>.csv", PEERS["file"][1])}
    sheet = Page(browser.post("/test/factsheet", files=named, headers=OWN).text)
    assert "<img src=x>" in sheet.text() and not sheet.all("img")
    assert (two.store.version(), files()) == (version, before)


def test_the_benchmark_routes_refuse_what_they_must(browser):
    def nobody():
        raise HTTPException(401)

    Desk().publish(jan(24))
    stranger, html = TestClient(console(nobody)), OWN | {"Accept": "text/html"}
    for path in ("/test/benchmark", "/test/factsheet"):
        assert stranger.post(path, files=PEERS, headers=OWN).status_code == 401
        for headers in ({}, {"Sec-Fetch-Site": "cross-site"}, {"Origin": "http://testserver:81"}):
            assert browser.post(path, files=PEERS, headers=headers).status_code == 403
        large = {"file": ("Peers.csv", b"0" * (LARGEST_UPLOAD + 1))}
        assert browser.post(path, files=large, headers=OWN).status_code == 413
        for name in ("benchmark", "currency", "return_type"):
            answer = browser.post(path, data={name: MARKUP}, headers=html)
            assert answer.is_client_error and "<img" not in answer.text
        for content, words in {
            "": "is empty",
            f"date,level\n2024-01-19,{MARKUP}": "is not a number",
            "date,level\n2020-01-20,1\n2020-01-21,2": "fewer than two days",
            "date,security,weight\n2024-01-22,A,1": "has weights",
        }.items():
            answer = browser.post(path, files={"file": ("Peers.csv", content)}, headers=html)
            assert answer.status_code == 400 and words in Page(answer.text).text()
            assert "<img" not in answer.text
