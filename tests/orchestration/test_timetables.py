"""The dates are read off a calendar: Karachi is 5 hours ahead of UTC all year."""

import json

import numpy as np
import pendulum
import pytest
from airflow.serialization.decoders import decode_timetable
from airflow.serialization.encoders import encode_timetable
from airflow.timetables.base import DataInterval, TimeRestriction

from indexmill.methodology.catalog.loading import load_definition
from indexmill.orchestration.clock import Clock
from indexmill.orchestration.timetables import PriceDates, TradingDays
from tests import markets

FLAGSHIP = load_definition("pakistan-35-20")
LONDON = {"exchanges": ["XLON"], "timezone": "Europe/London", "run_at": "17:00"}


def timetable(kind, definition=FLAGSHIP):
    """As the scheduler has it: by way of JSON and the plugin."""
    stored = json.dumps(encode_timetable(kind(Clock(definition).outline())))
    return decode_timetable(json.loads(stored))


def following(table, last=None, earliest=None, latest=None, catchup=True):
    last, earliest, latest = (text and pendulum.parse(text) for text in (last, earliest, latest))
    info = table.next_dagrun_info(
        last_automated_data_interval=last and DataInterval.exact(last),
        restriction=TimeRestriction(earliest, latest, catchup),
    )
    assert not info or info.run_after == info.logical_date
    return info and text_of(info.run_after)


def backfill(table, earliest, latest):
    runs = [None]
    while run := following(table, runs[-1], earliest, latest):
        runs.append(run)
    return runs[1:]


def text_of(moment):
    return moment.in_timezone("UTC").strftime("%Y-%m-%d %H:%M")


@pytest.fixture
def now(monkeypatch):
    return lambda text: monkeypatch.setattr(pendulum, "now", lambda _: pendulum.parse(text))


def test_the_daily_run_leaves_out_weekends_and_holidays():
    assert backfill(timetable(TradingDays), "2024-08-09", "2024-08-16") == [
        "2024-08-09 12:30",
        "2024-08-12 12:30",
        "2024-08-13 12:30",  # the 14th is Independence Day
        "2024-08-15 12:30",  # and a backfill that ends at midnight leaves the 16th out
    ]


def test_both_ends_of_a_backfill_count():
    runs = backfill(timetable(TradingDays), "2024-08-12 12:30", "2024-08-13 12:30")
    assert runs == ["2024-08-12 12:30", "2024-08-13 12:30"]


@pytest.mark.parametrize(
    ("first", "last", "runs"),
    [
        ("2025-03-28", "2025-04-01", ["2025-03-28 17:00", "2025-03-31 16:00"]),
        ("2025-10-24", "2025-10-28", ["2025-10-24 16:00", "2025-10-27 17:00"]),
    ],
)
def test_a_london_index_follows_londons_clocks(first, last, runs):
    assert (
        backfill(timetable(TradingDays, markets.definition(calendar=LONDON)), first, last) == runs
    )


def test_karachi_does_not_follow_londons_clocks():
    runs = backfill(timetable(TradingDays), "2025-10-24", "2025-10-28")
    assert runs == ["2025-10-24 12:30", "2025-10-27 12:30"]


@pytest.mark.parametrize("sunday", ["2025-03-30", "2025-10-26"])
def test_a_time_that_a_clock_change_skips_or_repeats_runs_once(sunday):
    calendar = {"days": ["Sun"], "timezone": "Europe/London", "run_at": "01:30"}
    table = timetable(TradingDays, markets.definition(calendar=calendar))
    assert [run[:10] for run in backfill(table, sunday, f"{sunday} 23:00")] == [sunday]


def test_an_index_whose_exchanges_only_the_market_names_runs_every_day():
    table = timetable(TradingDays, markets.definition(calendar={}))
    assert len(backfill(table, "2025-03-03", "2025-03-10")) == 7


def test_an_exchange_of_the_universe_gives_its_own_week():
    saudi = markets.definition(calendar={}, universe={"exchanges": ["XSAU"]})
    runs = backfill(timetable(TradingDays, saudi), "2025-01-09", "2025-01-13")
    assert runs == ["2025-01-09 22:30", "2025-01-12 22:30"]  # Thursday and Sunday


@pytest.mark.parametrize(
    ("moment", "last", "run"),
    [
        ("2024-08-15 12:29", None, "2024-08-13 12:30"),
        ("2024-08-15 12:30", None, "2024-08-15 12:30"),
        ("2024-08-15 13:00", "2024-07-01 12:30", "2024-08-15 12:30"),
        ("2024-08-15 13:00", "2024-08-15 12:30", "2024-08-16 12:30"),
    ],
)
def test_without_catchup_only_the_latest_run_is_made_up(now, moment, last, run):
    now(moment)
    assert following(timetable(TradingDays), last, catchup=False) == run


def test_a_start_date_to_come_is_waited_for(now):
    now("2024-08-15 13:00")
    run = following(timetable(TradingDays), earliest="2024-10-01", catchup=False)
    assert run == "2024-10-01 12:30"


@pytest.mark.parametrize(
    ("kind", "moment", "run"),
    [
        (TradingDays, "2024-08-15 12:30", "2024-08-15 12:30"),
        (TradingDays, "2024-08-15 05:00", "2024-08-13 12:30"),
        (TradingDays, "2024-08-18 20:00", "2024-08-16 12:30"),
        (PriceDates, "2024-12-11 12:29", "2024-09-11 12:30"),
        (PriceDates, "2024-12-20 15:00", "2024-12-11 12:30"),
    ],
)
def test_a_manual_run_has_the_interval_of_the_last_scheduled_one(kind, moment, run):
    interval = timetable(kind).infer_manual_data_interval(run_after=pendulum.parse(moment))
    assert text_of(interval.start) == text_of(interval.end) == run


def test_the_rebalance_starts_on_the_wednesday_before_the_second_friday():
    assert backfill(timetable(PriceDates), "2024-01-01", "2025-01-01") == [
        "2024-03-06 12:30",
        "2024-06-12 12:30",
        "2024-09-11 12:30",
        "2024-12-11 12:30",
    ]


@pytest.mark.parametrize(
    ("holiday", "start"),
    [
        ("2024-11-15", "2024-12-11"),  # the share cut-off
        ("2024-11-29", "2024-12-11"),  # the reference date
        ("2024-12-11", "2024-12-10"),  # the price date
        ("2024-12-13", "2024-12-11"),  # the first pro-forma
        ("2024-12-20", "2024-12-11"),  # the last close
        ("2024-12-23", "2024-12-11"),  # the effective date
    ],
)
def test_a_holiday_on_a_key_date(monkeypatch, holiday, start):
    closed = np.array([holiday], dtype="datetime64[D]")
    monkeypatch.setattr("indexmill.market.calendar._public_holidays", lambda *_: closed)
    assert backfill(timetable(PriceDates), "2024-11-01", "2025-01-01") == [f"{start} 12:30"]
    days = [run[:10] for run in backfill(timetable(TradingDays), "2024-11-01", "2025-01-01")]
    assert holiday not in days
    assert len(days) == 21 + 22 - 1


def test_the_rebalance_follows_an_amended_schedule():
    amendment = {"effective": "2024-07-01", "reason": "yearly", "schedule": {"months": [10]}}
    amended = markets.definition(calendar=LONDON, schedule={}, amendments=[amendment])
    runs = backfill(timetable(PriceDates, amended), "2024-01-01", "2026-01-01")
    assert [run[:10] for run in runs] == ["2024-03-06", "2024-06-12", "2024-10-09", "2025-10-08"]


def test_the_ui_describes_the_timetable():
    assert timetable(TradingDays).summary == "Each trading day at 17:30 Asia/Karachi"
