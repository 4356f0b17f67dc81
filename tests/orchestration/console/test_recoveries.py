"""From an alert's link to the right published level, in Chromium, on one real scheduler.

The days follow each other on the store of `tests.stores`, where a level is 1000 times the factor.
"""

import re
from urllib.parse import unquote

from playwright.sync_api import expect
from pytest import approx, mark

from indexmill.jobs.publication.status import last_published
from indexmill.methodology.catalog.loading import load_definition
from tests.airflows import checkout, started, until
from tests.orchestration.dag_runs import drop, write_index
from tests.orchestration.notes import Notes
from tests.orchestration.test_make import write_dag_file
from tests.pages import Page, chromium
from tests.stores import Desk, jan, prices

pytestmark = mark.slow
MOST_CLICKS = 5


def closes(day, **moves):
    """A is split two for one on the first of these days."""
    return prices(day, **{"A": 0.5, "B": 1, "C": 1, "D": 1} | moves)


class OnCall:
    def __init__(self, api, page, desk, notes):
        self.api, self.page, self.desk, self.notes = api, page, desk, notes
        page.set_default_timeout(120_000)
        page.goto(api.url)
        page.fill("[name=username]", "admin")
        page.fill("[name=password]", api.passwords["admin"])
        page.click("[type=submit]")
        page.get_by_role("link", name="Indices").wait_for()
        page.goto("about:blank")

    def alerted(self, name, text, subject, task):
        """A file comes, a task goes red, and the alert's link is opened."""
        before = len(self.notes.lines)
        drop(self.desk.store, name, text)
        [alert, *_] = until(lambda: [x for x in self.notes.lines[before:] if x.startswith(subject)])
        run = until(self.idle)[-1]
        failed = self.api.tasks(state="failed")
        assert (run["dag_run_id"], task) in [(t["dag_run_id"], t["task_id"]) for t in failed]
        self.page.goto(re.search(r"Put it right at (http[^'\"]+)", alert)[1])
        self.clicks = 0

    def press(self, button, **typed):
        form = self.page.locator("form", has=self.page.get_by_role("button", name=button)).first
        for name, value in typed.items():
            field = form.locator(f"[name={name}], [name='row.{name}']")
            field.set_input_files(value) if name == "file" else field.fill(value)
        with self.page.expect_navigation():
            form.locator("button").click()
        self.clicks += 1 + ("file" in typed)  # choosing a file is a click

    def sees(self, level):
        expect(self.page.locator(".option.main .level").first).to_have_text(level)

    def publishes(self, day, level):
        until(lambda: last_published(self.desk.store, "test") == day)
        assert self.desk.level(day) == approx(level)
        self.is_green()

    def is_green(self):
        assert self.clicks <= MOST_CLICKS
        until(lambda: (runs := self.idle()) and runs[-1]["state"] == "success")

    def idle(self):
        runs = self.api.runs("test_daily")
        return all(run["end_date"] for run in runs) and runs


def a_missing_split(me):
    me.alerted("prices.csv", closes(jan(23)), "test is held", "validate")
    me.sees("1,004.00")
    me.press("Add the 2-for-1 split", reason="As the exchange announced")
    me.publishes(jan(23), 1004)


def the_page_leads_to_the_run_that_published(me):
    page = Page(me.api.client("viewer").get("/indexmill/test").text)
    [link] = [each.get("href") for each in page.part("close").iter("a") if each.get("title")]
    runs = [each for each in me.api.runs("test_daily") if each["state"] == "success"]
    assert unquote(link) in [f"/dags/test_daily/runs/{each['dag_run_id']}" for each in runs[1:]]


def a_false_close(me):
    me.alerted("prices.csv", closes(jan(24), B=1.3), "test is held", "validate")
    me.press("Preview", close="30.15")
    me.sees("1,005.00")
    me.press("Apply", reason="The exchange's own close")
    me.publishes(jan(24), 1005)


def a_refused_file(me):
    text = closes(jan(25))
    me.alerted("prices.csv", text.replace(",B,", ",Z,"), "test has a refused", "find_problems")
    file = {"name": "thursday.csv", "mimeType": "text/csv", "buffer": text.encode()}
    me.press("Upload and preview", file=file)
    me.sees("1,006.00")
    me.press("Apply", reason="With the right symbol")
    me.publishes(jan(25), 1006)


def a_wrong_confirmation_that_was_published(me):
    me.desk.ingest(prices=closes(jan(26), C=0.5))
    me.desk.run(accept="It looks fine")
    assert me.desk.level(jan(26)) == approx(1007 * 0.88)
    me.alerted("prices.csv", closes(jan(29)), "test is held", "validate")
    me.press("Preview", close="20.14")
    me.sees("1,010.00")
    me.press("Apply", reason="The close of the 26th was false")
    me.press("Restate", reason="A false close")
    me.publishes(jan(29), 1010)
    assert me.desk.level(jan(26)) == approx(1007)


def a_late_dividend(me):
    """B weighs 36% at 30, so a dividend of 0.1 is 1.2 points."""
    row = "date,security,type,amount\n2024-01-26,B,dividend,0.1"
    me.alerted("actions.csv", row, "test is held", "find_problems")
    me.press("Restate", reason="A late dividend")
    until(lambda: len(me.desk.published.restatements) == 2)
    assert me.desk.published.state.levels["USD", "TR"] == approx(1008.2 * 1010 / 1007)
    me.is_green()


def test_five_recoveries_with_no_shell(home, tmp_path, quick):
    clone, index, notes = checkout(tmp_path / "clone"), write_index(tmp_path), Notes(tmp_path / "n")
    desk = Desk()
    desk.definition = load_definition(index)
    desk.load(jan(22), sample=True)  # so that no later day is overdue
    desk.run()
    write_dag_file(clone, f"[{str(index)!r}], notifiers=[Notes({str(notes.path)!r})]")

    with started(clone, "up", home) as api, chromium() as chrome:
        me = OnCall(api, chrome.new_page(), desk, notes)
        until(me.idle)
        a_missing_split(me)
        the_page_leads_to_the_run_that_published(me)
        a_false_close(me)
        a_refused_file(me)
        a_wrong_confirmation_that_was_published(me)
        a_late_dividend(me)

        def emitted():
            events = api.call("GET", "assets/events", params={"source_dag_id": "test_restate"})
            extras = sorted(
                (e["extra"] for e in events["asset_events"]), key=lambda e: e["version"]
            )
            return len(extras) == 2 and extras

        assert [(e["first_day"], e["last_day"], e["version"]) for e in until(emitted)] == [
            ("2024-01-26", "2024-01-26", desk.published.restatements[1].entry),
            ("2024-01-26", "2024-01-29", desk.published.restatements[0].entry),
        ]
    by_hand = ("correct", "dismiss", "request_restatement", "restate")
    assert {each.who for each in desk.store.log() if each.action in by_hand} == {"admin"}
