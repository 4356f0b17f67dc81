"""What fails the daily run's `find_problems`, and how a changed definition is taken up."""

import os
from dataclasses import replace
from datetime import date

import pytest

from indexmill.errors import HeldError, InputError
from indexmill.jobs.intake.inbox import sweep
from indexmill.jobs.provisional.definitions import definition_of, take_up
from indexmill.jobs.publication.run import run
from indexmill.methodology.catalog.loading import load_definition
from indexmill.orchestration.indices import underlyings_among
from indexmill.orchestration.rebalance_steps import RebalanceSteps
from indexmill.orchestration.waiting import LateError, RefusedError
from indexmill.publishing.approval import approval_table
from indexmill.sources.sample.writer import write_sample
from tests.orchestration.dag_runs import MAX_DATE, drop, write_index
from tests.orchestration.test_end_of_sample import desk, steps  # noqa: F401
from tests.stores import feb, jan, prices

# ruff: noqa: F811


def find_problems(desk, **options):
    """In a run that an asset started."""
    replace(steps(desk, **options), logical_date=None).find_problems()


def test_an_overdue_day_fails_a_run_that_has_nothing_to_publish(desk):
    desk.publish(jan(22))
    find_problems(desk, wait=MAX_DATE)
    with pytest.raises(LateError, match="2024-01-23 is overdue"):
        find_problems(desk)


def test_the_end_of_the_sample_or_of_the_index_is_not_overdue(desk):
    desk.load(jan(22), sample=True)
    desk.run()
    find_problems(desk)
    desk.ingest(prices=prices(jan(24)))
    with pytest.raises(LateError):
        find_problems(desk)
    desk.ingest(decisions="date,index,decision,reason\n2024-01-23,test,terminate,No users")
    find_problems(desk)


def test_a_correction_fails_the_run_until_it_is_restated(desk):
    desk.publish(jan(23))
    desk.ingest(prices=prices(jan(23), A=1.01))
    with pytest.raises(HeldError, match="indexmill restate test"):
        find_problems(desk, wait=MAX_DATE)
    desk.restate()
    find_problems(desk, wait=MAX_DATE)


def test_a_refused_file_is_cleared_by_its_correction_and_not_by_the_next_days(desk, cli):
    def deliver(text):
        drop(desk.store, "prices.csv", text)
        sweep(desk.store)

    desk.publish(jan(22))
    deliver(prices(jan(23)).replace(",B,", ",Z,"))
    with pytest.raises(RefusedError, match="csv was refused"):
        find_problems(desk, wait=MAX_DATE)
    deliver(prices(jan(23)))
    find_problems(desk, wait=MAX_DATE)

    deliver(prices(jan(24)).replace(",B,", ",Z,"))
    os.utime(next(desk.store.inbox.rglob("*.reason.txt")), (0, 0))
    deliver(prices(jan(25)))
    assert "prices.csv was refused" in cli("status").stderr
    assert cli("dismiss", "prices.csv", "--reason", "Not needed").returncode == 0
    find_problems(desk, wait=MAX_DATE)
    assert cli("dismiss", "prices.csv", "--reason", "Not needed").returncode == 2


def test_a_changed_rule_is_refused_with_the_remedy_though_no_day_is_due(desk, tmp_path):
    desk.publish(jan(22))
    desk.definition = load_definition(write_index(tmp_path, weighting={"cap": 0.5}))
    with pytest.raises(InputError, match="`effective` date after 2024-01-22"):
        find_problems(desk, wait=MAX_DATE)


def test_the_flagship_takes_up_a_file_that_extends_it_under_its_own_id(desk, tmp_path, cli):
    store, flagship = desk.store, load_definition("pakistan-35-20")
    write_sample(tmp_path / "market", to=date(2023, 7, 5))
    cli("ingest", tmp_path / "market")
    run(store, flagship, end=date(2023, 7, 4))
    (path := tmp_path / "own.yaml").write_text(
        "extends: pakistan-35-20\nid: pakistan-35-20\napproval: true\n"
    )
    own = load_definition(path)
    assert underlyings_among(own, [own]) == []
    assert run(store, own).days == (date(2023, 7, 5), date(2023, 7, 5))
    [said] = [each.summary for each in store.log() if each.action == "define"]
    assert "approval" in said and said.endswith("applies to the days after 2023-07-04.")
    assert definition_of(store, "pakistan-35-20").approval
    assert take_up(store, definition_of(store, "pakistan-35-20")) == ""
    take_up(store, flagship)
    assert not definition_of(store, "pakistan-35-20").approval


def test_the_dag_takes_the_second_approval_only_from_another_user(desk, tmp_path):
    desk.definition = load_definition(write_index(tmp_path, four_eyes=True))
    desk.publish(feb(16))
    moment = steps(desk).logical_date.replace(month=2, day=7)
    results = {
        name: {"responded_by_user": {"name": "ada"}} for name in ("approve", "approve_again")
    }
    tasks = RebalanceSteps(desk.store, desk.definition, moment, results.get, lambda _: None)
    results["request_approval"] = tasks.request_approval()
    assert "| A     | Stays  | 40.00% | 40.00% |" in results["request_approval"]["text"]
    tasks.record_approval()
    for step in (tasks.finalise, tasks.record_second_approval):
        with pytest.raises(HeldError, match="ada"):
            step()
    results["approve_again"] = {"responded_by_user": {"name": "bo"}}
    tasks.record_second_approval()
    tasks.finalise()
    final = desk.store.reviews.latest("test", "final").rows
    assert r"\<b\>\|" in approval_table(final.assign(security="<b>|"), "")
