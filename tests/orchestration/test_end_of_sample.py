"""The timetable goes on after the fictional market's last day. Real prices are late instead."""

from datetime import UTC, datetime, time, timedelta

import pytest

from indexmill.methodology.catalog.loading import load_definition
from indexmill.orchestration.daily_steps import DailySteps
from indexmill.orchestration.waiting import LateError, NothingToDo, NotYet
from tests.orchestration.dag_runs import MAX_DATE, write_index
from tests.stores import Desk, jan, prices

HOURS = timedelta(hours=5)


@pytest.fixture
def desk(tmp_path, quick):
    desk = Desk()
    desk.definition = load_definition(write_index(tmp_path))
    return desk


def steps(desk, *, scheduled=True, wait=HOURS, child=None):
    """Of the run for 26 January, which starts now."""
    definition, underlyings = (child, [desk.definition]) if child else (desk.definition, [])
    logical_date = datetime.combine(jan(26), time(12, 30), UTC)
    return DailySteps(
        desk.store,
        definition,
        underlyings,
        poll=lambda *_: [],
        prices_wait=wait,
        rates_wait=wait,
        started=datetime.now(UTC),
        scheduled=scheduled,
        logical_date=logical_date,
        priced=None,
    )


@pytest.mark.parametrize(
    ("sample", "options", "outcome"),
    [
        (True, {}, NothingToDo),
        (True, {"wait": MAX_DATE}, NotYet),
        (True, {"scheduled": False}, LateError),
        (False, {}, LateError),
    ],
)
def test_only_a_scheduled_run_on_the_sample_is_skipped_at_the_deadline(
    desk, sample, options, outcome
):
    desk.load(jan(23), sample=sample)
    desk.run(jan(22))
    with pytest.raises(outcome, match="2024-01-24"):
        steps(desk, **options).wait_for_prices()
    assert desk.level(jan(23)) == pytest.approx(1004)


def test_a_day_that_is_missing_within_the_sample_is_late(desk):
    desk.load(jan(23), sample=True)
    desk.run()
    desk.ingest(prices=prices(jan(25)))
    with pytest.raises(LateError, match="no XTST prices for 2024-01-24"):
        steps(desk).wait_for_prices()


def test_an_index_waits_for_its_underlying_only_as_far_as_the_sample_goes(desk, tmp_path):
    child = load_definition(write_index(tmp_path, id="child", universe={"underlying": "test.yaml"}))
    desk.load(jan(23), sample=True)
    desk.run(jan(22))
    with pytest.raises(NotYet):
        steps(desk, child=child).wait_for_underlying()
    desk.run()
    with pytest.raises(NothingToDo, match="ends before 2024-01-24"):
        steps(desk, child=child).wait_for_underlying()
    assert desk.store.head("child").last_day == jan(23)
