"""The days on which an exchange is shut: from `holidays`, or else from `exchange_calendars`.

Each library is slow to import, so it is loaded only for an exchange and a year that need it.
"""

from datetime import date
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from holidays import HolidayBase

_SISTERS = {
    "DIFX": "XDFM",
    "HSTC": "XSTC",
    "MTAA": "XMIL",
    "ROCO": "XTAI",
    "XADS": "XDFM",
    "XASE": "XNYS",
    "XKOS": "XKRX",
    "XMSM": "XDUB",
    "XTKS": "XJPX",
    "XTSX": "XTSE",
}
"""The code under which `holidays` has the same exchange, or one that shuts with it."""

_ONLY_IN_EXCHANGE_CALENDARS = (
    *("MISX", "XBRA", "XBSE", "XCYS", "XLIM"),
    *("XLIT", "XLUX", "XRIS", "XSGO", "XTAE"),
)
_EXCHANGE_CALENDARS_CODES = {"MISX": "XMOS", "XATH": "ASEX"}
_EXCHANGE_CALENDARS_YEARS = range(2000, 2100)


def holidays_in(mic: str, year: int) -> list[date]:
    """Empty where neither library has that exchange in that year.

    A country's public holidays do not stand in: on some of them its exchange trades, and a run
    would then carry the closes instead of asking for that day's prices.
    """
    code = _SISTERS.get(mic, mic)
    known = _from_holidays(code)
    if known is not None and year >= known.start_year:
        known.get(date(year, 1, 1))  # works the year out
        return [day for day in known if day.year == year]
    listed = known is not None or code in _ONLY_IN_EXCHANGE_CALENDARS
    if listed and year in _EXCHANGE_CALENDARS_YEARS:
        days = _from_exchange_calendars(_EXCHANGE_CALENDARS_CODES.get(code, code), year // 10 * 10)
        return [day for day in days if day.year == year]
    return []


@cache
def _from_holidays(code: str) -> "HolidayBase | None":
    import holidays

    try:
        return holidays.financial_holidays(code)
    except NotImplementedError:
        return None


@cache
def _from_exchange_calendars(code: str, decade: int) -> list[date]:
    if not find_spec(module := f"exchange_calendars.exchange_calendar_{code.lower()}"):
        return []
    kind = getattr(import_module(module), f"{code}ExchangeCalendar")
    rules = kind.__new__(kind)  # its constructor would work out two centuries of sessions
    days: list[date] = list(rules.adhoc_holidays)
    if (regular := rules.regular_holidays) is not None:
        days += list(regular.holidays(date(decade, 1, 1), date(decade + 9, 12, 31)))
    first = kind.bound_min() or date.min
    dates = (pd.Timestamp(day).date() for day in days)
    return [day for day in dates if day.year >= first.year]
