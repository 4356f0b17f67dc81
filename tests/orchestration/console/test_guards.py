"""Every route that puts an index right, tried in each way that it must refuse or withstand."""

from dataclasses import replace

import pytest
from fastapi import HTTPException
from fastapi.testclient import TestClient

from indexmill.jobs.intake.inbox import sweep
from indexmill.orchestration.console.app import console
from indexmill.orchestration.console.forms import LARGEST_UPLOAD
from indexmill.orchestration.console.resolving import routes
from tests import markets
from tests.orchestration.dag_runs import drop
from tests.pages import MARKUP
from tests.stores import RULES, jan, prices

RESOLVE, OWN = "/test/resolve", {"Sec-Fetch-Site": "same-origin"}
WRITES = [each.path.format(index="test") for each in routes.routes if "POST" in each.methods]
FIELDS = "reason finding file table withdraw key batch upload replaces restatement rebalance"


@pytest.fixture
def troubled(local):
    """It has a refused file, a held day and a correction that awaits restatement."""
    local.publish(jan(29))
    local.ingest(prices=prices(jan(30), A=0.5, B=1, C=1, D=1))
    local.run()
    local.ingest(actions="date,security,type,amount\n2024-01-23,A,dividend,0.1")
    drop(
        local.store, "<img src=x class=injected>.csv", f"date,security,close,volume\n1,{MARKUP},1,1"
    )
    sweep(local.store)
    return local


def is_text(page):
    return not page.all("img") and "49" not in page.text().split()


def test_no_route_serves_a_stranger_a_viewer_another_origin_or_a_large_file(browser, troubled):
    def nobody():
        raise HTTPException(401)

    version, stranger = troubled.store.version(), TestClient(console(nobody))
    form = {"reason": "x", "finding": troubled.store.findings.holds("test")[0].id, "batch": "1"}
    large = {"file": ("prices.csv", b"0" * (LARGEST_UPLOAD + 2**17))}
    assert len(WRITES) == 8 and stranger.get(RESOLVE).status_code == 401
    for path in WRITES:
        assert stranger.post(path, data=form, headers=OWN).status_code == 401
        for headers in ({}, {"Sec-Fetch-Site": "cross-site"}, {"Origin": "http://testserver:81"}):
            assert browser.post(path, data=form, headers=headers).status_code == 403
        answer = browser.post(path, data=form, files=large, headers=OWN)
        assert answer.status_code == 413 and "at most 20 MB" in answer.text
    browser.visitor = replace(browser.visitor, may_edit=lambda _: False)
    assert not browser.page(RESOLVE).all("form")
    assert browser.get(f"{RESOLVE}?batch=1").status_code == 403
    assert {browser.post(path, data=form, headers=OWN).status_code for path in WRITES} == {403}
    assert troubled.store.version() == version
    assert not (troubled.store.home / "cache" / "uploads").exists()


def test_the_limit_of_an_upload_is_exact(browser, troubled):
    for size, status in (LARGEST_UPLOAD, 303), (LARGEST_UPLOAD + 1, 413):
        file = {"file": ("prices.csv", b"0" * size)}
        assert browser.post("/test/upload", files=file, headers=OWN).status_code == status


def test_input_is_changed_only_with_the_right_to_edit_every_index(browser, troubled):
    troubled.definition = markets.definition(**RULES | {"id": "other"})
    troubled.run()
    browser.visitor = replace(browser.visitor, may_edit=lambda index: index == "test")
    for action in ("upload", "correct", "dismiss"):
        assert "share the input" in browser.ask(action, reason="x", batch="1").json()["detail"]


def test_markup_in_any_field_is_refused_as_text(browser, troubled):
    version, names = troubled.store.version(), FIELDS.split()
    for name in names:
        assert is_text(
            browser.page(str(browser.build_request("GET", RESOLVE, params={name: MARKUP}).url))
        )
        for path in WRITES:
            form = {name: MARKUP} if name == "reason" else {name: MARKUP, "reason": "x"}
            answer = browser.post(path, data=form, headers=OWN | {"Accept": "text/html"})
            assert answer.status_code == 400 and "<img" not in answer.text, (path, name)
    page = browser.page(RESOLVE)
    for form in (each for each in page.all("form") if each.get("method") == "get"):
        cells = {each.get("name"): MARKUP for each in form.iter() if "row." in each.get("name", "")}
        shown = browser.submit(form, **cells)
        assert "nothing was stored" in shown.text() and is_text(shown)
    assert troubled.store.version() == version


def test_markup_that_is_stored_stays_text(browser, troubled):
    page = browser.press(browser.page(RESOLVE), "Dismiss", reason=MARKUP)
    name = "../../<img src=x class=injected>.csv"
    upload = browser.press(page, "Upload and preview", file=(name, prices(jan(31))))
    assert "Ingest <img" in upload.text() and is_text(upload)
    assert [each.parent.parent.name for each in troubled.store.home.glob("cache/**/<*")] == [
        "uploads"
    ]
    browser.press(upload, "Apply", reason=MARKUP)
    for button in ("Confirm", "Revoke", "Restate", "Cancel"):
        extra = {"approved_by": MARKUP} if button == "Restate" else {}
        page = browser.press(page, button, reason=MARKUP, **extra)
        entry = troubled.store.log()[0]
        assert (entry.who, entry.reason) == ("ada", MARKUP) and is_text(page)
    assert all(is_text(browser.page(path)) for path in ("/", "/test/quality"))
