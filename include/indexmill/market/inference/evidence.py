"""What the Pakistan Stock Exchange's files show of corporate actions, each kind by itself."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.market.arrays import to_date, to_day
from indexmill.market.market import Market

EXCHANGE = "XKAR"
PAISA = 0.0101  # the exchange rounds its previous close to one
COUNT_LAG = timedelta(days=100)  # a count that is supplied quarterly still bears witness
LONGEST_PAUSE = timedelta(days=62)  # after a longer one, a gap can have any number of causes
FLAG_LASTS = timedelta(days=21)
_BETWEEN_DIVIDENDS = timedelta(days=10)  # the least in five years
_LAST_T2_CLOSURE = date(2026, 2, 10)  # trades have settled in one day since 2026-02-09


class Gap(NamedTuple):
    """The exchange's previous close is not the stock's last close."""

    security: str
    after: date  # the day of that close
    day: date
    close: float
    prev_close: float
    flag: str  # such as XDXB. Empty too if it cannot vouch for this gap


class Announcement(NamedTuple):
    """All that a company announced for one book closure. Each figure is a percentage, or zero."""

    announced: date
    closure: date
    ex_date: date
    dividend: float  # of face value
    bonus: float
    rights: float
    premium: float  # over face value, in rupees

    def moves(self, other: "Announcement") -> bool:
        """Whether it gives the same payout another closure, before that one has come."""
        return self[3:] == other[3:] and other.announced < self.announced < other.closure

    def __str__(self) -> str:
        terms = (f"{getattr(self, k):g}% {k}" for k in self._fields[3:6] if getattr(self, k))
        return (
            f"the payouts page announced {' and '.join(terms)} on {self.announced}, with books "
            f"closed from {self.closure}"
        )


class Evidence:
    def __init__(self, market: Market) -> None:
        self._market, self._prices = market, market.prices
        self._stocks = np.flatnonzero(market.exchanges[market.exchange] == EXCHANGE)
        self._stated = market.prices.matrix("prev_close")
        self._days: list[date] = market.prices.days.tolist()

    def gaps(self) -> Iterator[Gap]:
        """By security and day. A gap over a day whose prices are missing shows nothing."""
        if self._stated is None:
            return
        prices, calendar = self._prices, self._market.calendar(EXCHANGE)
        is_open = calendar.is_open(prices.days)
        opened = np.cumsum(is_open)
        missed = np.cumsum(is_open & ~prices.priced[:, self._stocks].any(axis=1))
        column, row = np.nonzero(prices.priced[:, self._stocks].T)
        stock = self._stocks[column]
        close, stated = prices.close[row, stock][:-1], self._stated[row, stock][1:]
        apart = (stock[1:] == stock[:-1]) & (stated > 0) & (abs(close - stated) > PAISA)
        last_gap: dict[int, date] = {}
        for at in np.flatnonzero(apart).tolist():
            own, after, day = int(stock[at]), self._days[row[at]], self._days[row[at + 1]]
            if day - after <= LONGEST_PAUSE and missed[row[at]] == missed[row[at + 1]]:
                # A stock's first row may have been an ex-date, whose gap cannot be seen.
                since = day - last_gap.get(own, to_date(prices.first_day[own]))
                fall, skipped = close[at] - stated[at], opened[row[at + 1]] - opened[row[at]] > 1
                flag = self._new_flag(own, int(row[at + 1]), fall, since)
                if flag == "XD" and skipped and not _is_multiple(fall, 0.05):
                    flag = ""  # a lost row would add that day's move to the dividend
                name = str(self._market.ids[own])
                yield Gap(name, after, day, float(close[at]), float(stated[at]), flag)
            last_gap[own] = day

    def is_shown(self, security: str, day: date) -> bool | None:
        """Whether the stock's first row from a day has a previous close. None if it has no row."""
        stock, first = (
            self._market.ids.get_loc(security),
            self._prices.days.searchsorted(to_day(day)),
        )
        rows = first + np.flatnonzero(self._prices.priced[first:, stock])
        if not len(rows):
            return None
        return self._stated is not None and bool(self._stated[rows[0], stock] > 0)

    def count_ratios(self, security: str, day: date) -> list[tuple[float, str]]:
        """Each share count that follows a day, over the one before it, with that in words."""
        days, counts = self._counts.get(security, ((), ()))
        first = int(np.searchsorted(days, to_day(day))) if len(days) else 0
        later: dict[float, date] = {}
        for dated, count in zip(days[first:], counts[first:], strict=True) if first else ():
            if to_date(dated) > day + COUNT_LAG:
                break
            later.setdefault(float(count), to_date(dated))
        return [
            (count / old, f"the share count went from {old:,.0f} to {count:,.0f} by {dated}")
            for count, dated in later.items()
            if count != (old := float(counts[first - 1]))
        ]

    @cached_property
    def announcements(self) -> dict[str, list[Announcement]]:
        """By security, in order of closure. A later announcement revises an earlier one."""
        rows = self._market.tables["payout_announcements"].dropna(subset="closure")
        rows = rows[rows["security"].isin(self._market.ids[self._stocks])].sort_values("date")
        terms: dict[tuple[str, date], dict[str, float]] = defaultdict(dict)
        announced: dict[tuple[str, date], date] = {}
        columns = ["date", "security", "type", "percent", "premium", "closure"]
        for day, security, kind, percent, premium, closure in rows[columns].to_numpy():
            key = security, closure.date()
            announced.setdefault(key, day.date())
            terms[key] |= {kind: percent} | ({} if pd.isna(premium) else {"premium": premium})
        found = defaultdict(list)
        for (security, closure), given in sorted(terms.items()):
            figures = (given.get(name, 0.0) for name in Announcement._fields[3:])
            dates = announced[security, closure], closure, self._ex_date(closure)
            found[security].append(Announcement(*dates, *figures))
        return {
            security: [each for each in own if not any(later.moves(each) for later in own)]
            for security, own in found.items()
        }

    def _ex_date(self, closure: date) -> date:
        calendar = self._market.calendar(EXCHANGE)
        settlement = 2 if closure <= _LAST_T2_CLOSURE else 1
        return to_date(calendar.shift(calendar.on_or_after(to_day(closure)), -settlement))

    def _new_flag(self, stock: int, row: int, fall: float, since_last_gap: timedelta) -> str:
        """A flag stays for days, and must not vouch for a wrong close in them.

        A second dividend does come while it stays, but never at once, and as a round sum.
        """
        flag = self._flags.get((row, stock), "")
        if not flag or self._stated is None:
            return ""
        earlier = np.flatnonzero(self._stated[:row, stock] > 0)[-1:].tolist()
        before = self._flags.get((earlier[0], stock), "") if earlier else ""
        if since_last_gap > FLAG_LASTS or not set(flag) <= set(before):
            return flag
        is_another = since_last_gap >= _BETWEEN_DIVIDENDS and _is_multiple(fall, 0.25)
        return flag if flag == "XD" and is_another else ""

    @cached_property
    def _flags(self) -> dict[tuple[int, int], str]:
        table = self._market.tables["prices"]
        if "flag" not in table:
            return {}
        table = self._prices.rows(table["flag"].notna())
        rows = self._prices.days.searchsorted(table["date"].to_numpy("datetime64[D]"))
        cells = zip(rows.tolist(), self._market.positions(table["security"]).tolist(), strict=True)
        known = {text: _flag(text) for text in table["flag"].unique()}
        return dict(zip(cells, map(known.__getitem__, table["flag"].tolist()), strict=True))

    @cached_property
    def _counts(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        table = self._market.tables["shares"].sort_values("date")
        days, counts = table["date"].to_numpy("datetime64[D]"), table["shares"].to_numpy()
        groups = table.groupby("security").indices
        return {str(name): (days[rows], counts[rows]) for name, rows in groups.items()}


def _is_multiple(amount: float, step: float) -> bool:
    return abs(amount / step - round(amount / step)) < 1e-6


def _flag(text: str) -> str:
    """In one spelling: XBD is XDXB. Anything that is not the exchange's is no flag."""
    text = text.upper().replace(" ", "")
    if re.fullmatch("(?:X[DBR]+)+", text):
        return "".join(f"X{letter}" for letter in "DBR" if letter in text)
    return text if text == "XSD" else ""
