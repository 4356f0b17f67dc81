"""When an exchange opens and closes, by its own clock. The library is slow, and loaded late."""

from datetime import time
from functools import cache
from importlib import import_module
from importlib.util import find_spec

import pandas as pd

_SISTERS = {"XNAS": "XNYS", "XASE": "XNYS", "XJPX": "XTKS", "XNSE": "XBOM", "XSHE": "XSHG"}
_SISTERS |= {"MTAA": "XMIL", "XTSX": "XTSE", "XKOS": "XKRX", "ROCO": "XTAI", "XMSM": "XDUB"}
_ANYWHERE = (time(10), time(12, 30))  # of an exchange that the library lacks: a short day


@cache
def _rules(mic: str) -> type | None:
    code = _SISTERS.get(mic, mic)
    if not code.isalnum() or not find_spec(
        module := f"exchange_calendars.exchange_calendar_{code.lower()}"
    ):
        return None
    return getattr(import_module(module), f"{code}ExchangeCalendar", None)


def regular_hours(mic: str, day: pd.Timestamp) -> tuple[pd.Timedelta, pd.Timedelta]:
    """The open and the close of an ordinary day of that period, as times after midnight."""
    hours = _ANYWHERE
    if rules := _rules(mic):
        periods = (getattr(rules, name) for name in ("open_times", "close_times"))
        first, last = ([t for since, t in p if since is None or since <= day][-1] for p in periods)
        hours = first, last
    opens, closes = (pd.Timedelta(hours=each.hour, minutes=each.minute) for each in hours)
    return opens, closes


def close_on(mic: str, day: pd.Timestamp) -> pd.Timedelta:
    """That day's own close, which is early on the eve of some holidays."""
    if rules := _rules(mic):
        try:
            calendar = rules(day - pd.Timedelta(days=10), day + pd.Timedelta(days=10))
            close: pd.Timestamp = (
                calendar.session_close(day).tz_convert(calendar.tz).tz_localize(None)
            )
        except ValueError:  # the library has no session on that day
            return regular_hours(mic, day)[1]
        return close - day
    return regular_hours(mic, day)[1]
