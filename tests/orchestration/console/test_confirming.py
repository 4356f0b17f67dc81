"""Who may confirm a finding, and from where."""

from dataclasses import replace

import pytest

from tests import markets
from tests.stores import RULES, feb, jan, prices


@pytest.fixture
def hold(local):
    local.load(jan(23))
    local.ingest(prices=prices(jan(23), A=3))
    return local.run().holds[0].id


def test_a_confirmation_is_logged_under_the_login_and_lets_the_day_through(browser, local, hold):
    assert hold in [each.get("value") for each in browser.page("/test/resolve").all("input")]
    page = browser.page(browser.confirm(hold, "A takeover bid").headers["location"])
    assert f"Finding {hold} is confirmed" in page.text()
    assert "A takeover bid ada" in page.text("findings")
    entry = local.store.log()[0]
    assert (entry.action, entry.who, entry.reason) == ("confirm", "ada", "A takeover bid")
    assert browser.rows("/test/findings.json")[0]["confirmed_by"] == "ada"
    assert local.run().days == (jan(23), jan(23))


def test_a_confirmation_needs_a_reason_and_a_finding_of_that_index(browser, local, hold):
    local.definition = markets.definition(**RULES | {"id": "other"})
    local.run()
    assert "reason is empty" in browser.confirm(hold, " ").json()["detail"]
    assert "has no finding" in browser.confirm(hold, index="other").json()["detail"]
    assert not local.store.findings.confirmed()


def test_only_a_form_of_the_console_or_a_token_can_confirm(browser, local, hold):
    for headers in [
        {},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": "http://testserver"},
        {"Origin": "http://testserver:81"},
        {"Origin": "null"},
        {"Authorization": "Bearer "},
        {"Authorization": "Basic YTpi"},
    ]:
        assert browser.confirm(hold, headers=headers).status_code == 403
    assert not local.store.findings.confirmed()
    for headers in ({"Origin": "http://testserver"}, {"Authorization": "Bearer token"}):
        assert browser.confirm(hold, headers=headers).status_code == 303


def test_rights_are_given_index_by_index(browser, local, hold):
    browser.visitor = replace(browser.visitor, may_edit=lambda index: index == "other")
    assert not browser.page("/test/resolve").all("form")
    assert browser.confirm(hold).status_code == 403
    assert not local.store.findings.confirmed()
    browser.visitor = replace(browser.visitor, may_read=lambda index: index == "other")
    assert browser.rows("/indices.json") == []
    for path in ("", "/rebalance", "/quality", "/levels.csv", "/report.html"):
        assert browser.get(f"/test{path}").status_code == 403


def test_a_hold_that_waits_for_approval_has_no_form(browser, local):
    local.definition = markets.definition(**RULES | {"approval": True})
    [hold] = local.publish(feb(19)).holds
    page = browser.page("/test/quality")
    assert "--approved-by NAME" in page.text("holds") and not page.all("form")
    assert browser.confirm(hold.id).status_code == 400
