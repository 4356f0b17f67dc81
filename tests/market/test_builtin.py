"""The built-in holidays and withholding rates, against wall calendars and the countries' laws."""

import re
import subprocess
import sys
from datetime import date

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from indexmill.market.builtin import CountryFact
from indexmill.market.calendar import exchange_calendar
from indexmill.market.exchange_holidays import holidays_in
from indexmill.market.tables import TABLES
from indexmill.sources.sample import world
from indexmill.years import YEARS
from tests.conftest import ROOT

PAGE = (ROOT / "docs" / "calendars.md").read_text(encoding="utf-8")
EXCHANGES = set(pd.read_csv(ROOT / "include/indexmill/market/data/exchanges.csv")["exchange"])


@pytest.mark.parametrize(
    ("mic", "closed", "opened"),
    [
        ("XTKS", "2024-02-12", "2024-02-13"),  # Foundation Day, observed
        ("XASE", "2024-11-28", "2024-11-11"),  # Thanksgiving, but not Veterans Day
        ("XTSX", "2024-07-01", "2024-07-04"),
        ("XKOS", "2024-09-17", "2024-09-19"),  # Chuseok
        ("MTAA", "2024-08-15", "2024-04-25"),
        ("XMSM", "2024-12-26", "2024-03-18"),
        ("ROCO", "2024-10-10", "2024-10-11"),
        ("HSTC", "2024-09-02", "2024-09-04"),
        ("XADS", "2024-12-02", "2024-12-04"),
        ("DIFX", "2024-04-10", "2024-04-15"),  # Eid al-Fitr
        ("XBRA", "2024-08-29", "2024-08-30"),
        ("XBSE", "2024-05-06", "2024-04-01"),  # the Orthodox Easter Monday
        ("XCYS", "2024-10-01", "2024-10-02"),
        ("XLIM", "2024-07-29", "2024-07-30"),
        ("XLIT", "2024-02-16", "2024-02-15"),
        ("XLUX", "2024-05-01", "2024-08-15"),
        ("XRIS", "2024-11-18", "2024-11-19"),
        ("XSGO", "2024-09-18", "2024-09-23"),
        ("XTAE", "2023-09-17", "2023-09-10"),  # two Sundays, the first Rosh Hashanah
        ("MISX", "2024-06-12", "2024-06-13"),
        # Before `holidays` begins for them
        ("XSTO", "2020-06-19", "2020-06-22"),  # Midsummer Eve
        ("XBUE", "2024-07-09", "2024-07-10"),
        ("XATH", "2015-07-15", "2015-08-03"),  # the capital controls
        ("XKAR", "2015-08-14", "2015-08-17"),
    ],
)
def test_a_holiday_and_a_trading_day(mic, closed, opened):
    days = np.array([closed, opened], dtype="datetime64[D]")
    assert exchange_calendar(mic).is_open(days).tolist() == [False, True]


@pytest.mark.parametrize("mic", ["XSGO", "XCSE"])
def test_the_rules_of_exchange_calendars_give_its_own_sessions(mic):
    first, last = "2008-01-03", "2021-12-30"
    sessions = exchange_calendars.get_calendar(mic, start=first, end=last).sessions
    days = exchange_calendar(mic).days(np.datetime64(first), np.datetime64(last))
    assert days.tolist() == list(sessions.date)


@pytest.mark.parametrize("year", [YEARS[0], YEARS[-1]])
def test_a_year_that_no_library_has_has_no_holidays(year):
    assert holidays_in("XTAE", year) == []


def test_the_manual_lists_the_exchanges_without_holidays():
    table = PAGE.partition("## Exchanges without holidays")[2].partition("Neither")[0]
    without = {mic for mic in EXCHANGES if not holidays_in(mic, 2025)}
    assert without == set(re.findall(r"\b[A-Z]{4}\b", table))
    assert (len(EXCHANGES), len(without)) == (104, 30)


def test_the_manual_gives_the_first_year_of_those_that_begin_late():
    rows = re.findall(r"^\| (\d{4}) \| (.*) \|$", PAGE, re.MULTILINE)
    assert rows
    for year, listed in rows:
        for mic in listed.split(", "):
            assert holidays_in(mic, int(year)) and not holidays_in(mic, int(year) - 1), mic


def test_karachi_and_an_unknown_exchange_do_not_load_the_second_library():
    code = """if True:
        import sys
        from indexmill.market.exchange_holidays import holidays_in
        assert holidays_in("XKAR", 2016) and not holidays_in("XTST", 2016)
        assert "exchange_calendars" not in sys.modules"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_sample_world_keeps_the_days_that_stores_hold():
    market = world.generate(date(2021, 7, 22))
    prices = market["prices"].merge(market["securities"], on="security")
    traded = set(zip(prices["exchange"], prices["date"].dt.strftime("%m-%d"), strict=True))
    assert ("XTKS", "07-22") in traded  # Marine Day
    assert ("XNYS", "07-05") not in traded


@pytest.mark.parametrize(
    ("country", "day", "before", "after"),
    [
        ("PK", date(2015, 7, 1), 0.10, 0.125),
        ("PK", date(2017, 7, 1), 0.125, 0.15),
        ("RO", date(2016, 1, 1), 0.16, 0.05),
        ("RO", date(2025, 1, 1), 0.08, 0.10),
        ("RO", date(2026, 1, 1), 0.10, 0.16),
        ("BR", date(2026, 1, 1), 0, 0.10),
    ],
)
def test_a_withholding_rate_changes_on_its_day(country, day, before, after):
    rates = CountryFact("withholding", "rate", TABLES["withholding"].empty(), np.nan)
    assert rates.of(country, np.datetime64(day) + np.array([-1, 0])).tolist() == [before, after]
