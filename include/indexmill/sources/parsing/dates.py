"""Dates as people write them. Whether day or month comes first is a fact of a whole column."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from indexmill.sources.formats.sheet import EXACT
from indexmill.sources.parsing.stamps import epoch
from indexmill.sources.problems import BadCell

ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_EPOCH = date(1899, 12, 30)
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    short: number
    for number, name in enumerate(_NAMES.split(), 1)
    for short in (name, name[:3], name[:4] if number == 9 else name)
}
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,5})?\s*(?:[+-]\d\d?(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,4})\s*([-/. ])\s*(\d{1,2})\s*\2\s*(\d{1,4})\.?")
_NAMED = re.compile(r"(?:(\d{1,4})[-/., ]*)?([a-z]{3,9})[-/., ]*(?:(\d{1,2})[-/., ]+)?'?(\d{1,4})")
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")

Readings = dict[str, date]
"""The date that a text means in each order that it can be read in. Empty if it is no date."""


@lru_cache(maxsize=1 << 14)
def readings(text: str) -> Readings:
    if len(text) > 80:
        return {}
    if moment := epoch(text):
        return dict.fromkeys(ORDERS, moment.date())
    text = _WEEKDAY.sub("", _TIME.sub("", text.removeprefix(EXACT).lower()))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?", "", " ".join(text.split()))
    if found := _NUMERIC.fullmatch(text):
        a, _, b, c = found.groups()
        if len(a) == 4:
            return _certain(a, b, c)
        return _possible(dmy=(c, b, a), mdy=(c, a, b), ymd=(a, b, c))
    if found := _SERIAL.fullmatch(text):
        return dict.fromkeys(ORDERS, _EXCEL_EPOCH + timedelta(int(found[1])))
    if re.fullmatch(r"\d{8}", text):
        year_first = _certain(text[:4], text[4:6], text[6:])
        if year_first and text[:2] in ("19", "20", "21", "99"):
            return year_first
        return _possible(dmy=(text[4:], text[2:4], text[:2]), mdy=(text[4:], text[:2], text[2:4]))
    if (found := _NAMED.fullmatch(text)) and found[2] in _MONTHS:
        before, name, between, last = found.groups()
        month = str(_MONTHS[name])
        if bool(before) == bool(between):
            return {}
        if before and len(before) == 4:
            return _certain(before, month, last)
        return _certain(last, month, before or between)
    return {}


def _possible(**orders: tuple[str, str, str]) -> Readings:
    return {order: day for order, parts in orders.items() if (day := _date(*parts))}


def _certain(year: str, month: str, day: str) -> Readings:
    return _possible(**dict.fromkeys(ORDERS, (year, month, day)))


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    if full and 1 <= int(month) <= 12 and 1 <= int(day) <= calendar.monthrange(full, int(month))[1]:
        return date(full, int(month), int(day))
    return None


def likely_orders(texts: Iterable[str]) -> list[str]:
    """The orders that read the most of these texts."""
    read = [each for each in map(readings, texts) if each]
    counts = {order: sum(order in each for each in read) for order in ORDERS}
    orders = [order for order in ORDERS if counts[order] == max(counts.values())]
    if "ymd" in orders and len(orders) > 1 and read:
        # 13/01/24 can be read year first, but then a month of days spreads over decades.
        days = {order: [each[order] for each in read if order in each] for order in orders}
        spans = {order: max(each) - min(each) for order, each in days.items()}
        if spans["ymd"] > 2 * min(spans.values()):
            orders.remove("ymd")
    return orders


def form_of(texts: list[str], orders: list[str]) -> str:
    first = next((text.removeprefix(EXACT) for text in texts if readings(text)), "")
    order = "time since 1970" if epoch(first) else orders[0] if len(orders) == 1 else ""
    return f"{order}, as {first}".removeprefix(", ") if first else ""


def order_of(option: str) -> str | None:
    """The order that a ``--date-format`` names: ``dmy``, ``DD/MM/YYYY`` or ``%d/%m/%Y``."""
    letters = "".join(re.findall("%-?([dmbByY])", option)) if "%" in option else option
    order = "".join(dict.fromkeys(re.findall("[a-z]", letters.lower().replace("b", "m"))))
    return order if order in ORDERS or ("%" in option and sorted(order) == list("dmy")) else None


def by_pattern(text: str, pattern: str) -> date | None:
    with suppress(ValueError, re.error):
        return datetime.strptime(text, pattern).date()
    return None


def parse_date(text: str, orders: list[str]) -> date:
    """``orders`` are those that the column might be in, and they must agree on this text."""
    possible = readings(text)
    if not possible:
        raise BadCell("is not a date. Write it as YYYY-MM-DD.")
    days = {possible[order]: order for order in reversed(orders) if order in possible}
    if not days:
        raise BadCell(
            f"is not a date in the order {orders[0]}, which the other dates or --date-format give. "
            "Write all the dates one way, best as YYYY-MM-DD."
        )
    if len(days) > 1:
        choices = " or ".join(f"{day} (--date-format {days[day]})" for day in reversed(days))
        raise BadCell(f"could be {choices}, and nothing in the file says which. Give that option.")
    return next(iter(days))
