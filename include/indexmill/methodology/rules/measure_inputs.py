"""What measures are worked out from: a window of trading that ends at a reference date."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from indexmill.errors import InputError
from indexmill.market.arrays import Day, Days, Floats, Mask, Positions, add_months, between, ratio
from indexmill.market.calendar import Calendar
from indexmill.market.gaps import Gaps
from indexmill.market.pricing.closes import Closes
from indexmill.market.share_counts.register import ShareRegister

if TYPE_CHECKING:
    from indexmill.methodology.rules.screens import Measure

_STOCK_MONTHS = 20_000  # measured at a time, so that a window stays in the processor's cache


def window_start(reference: Day, months: int, calendar: Calendar) -> Day:
    """Whole calendar months if the reference is a month's last trading or business day."""
    next_month = (reference.astype("datetime64[M]") + 1).astype("datetime64[D]")
    following = calendar.days(reference + 1, next_month - 1)
    month_end = not np.is_busday(following).any()
    return add_months(next_month, -months) if month_end else add_months(reference, -months) + 1


@dataclass(frozen=True)
class Window:
    """A row for each day and a column for each stock."""

    days: Days
    open: Mask  # the stock's exchange was open
    listed: Mask  # and the stock had had its first price
    traded: Mask
    value: Floats

    def __getitem__(self, rows: slice) -> "Window":
        return Window(*(column[rows] for column in vars(self).values()))

    @property
    def days_listed(self) -> Positions:
        return _count(self.listed)

    @property
    def days_traded(self) -> Positions:
        return _count(self.traded)

    def annualised(self, total: Floats | Positions) -> Floats:
        """What a new listing would have reached had it been listed throughout."""
        return ratio(total * _count(self.open), self.days_listed)


def _count(days: Mask) -> Positions:
    """For each stock. Narrow integers add several times as quickly."""
    counts: Positions = days.view(np.uint8).sum(0, dtype=np.uint16).astype(np.intp)
    return counts


class Measures:
    """``known`` is the last day with prices: a preview's windows end there."""

    def __init__(
        self, closes: Closes, register: ShareRegister, calendar: Calendar, gaps: Gaps, known: Day
    ) -> None:
        self.closes, self._register = closes, register
        self.calendar, self.gaps, self._known = calendar, gaps, known

    def of(self, rule: "Measure", stocks: Positions, reference: Day, cutoff: Day) -> Floats:
        reference = min(reference, self._known)
        parts = np.array_split(stocks, len(stocks) * (rule.months or 0) // _STOCK_MONTHS + 1)
        inputs = (MeasureInputs(self, self.closes, rule, each, reference, cutoff) for each in parts)
        return np.concatenate([*map(rule.kind.compute, inputs)])

    def capitalization(
        self, stocks: Positions, day: Day, cutoff: Day, currency: str = "USD"
    ) -> tuple[Floats, Floats]:
        """Total and float-adjusted. A stock whose first count came later is measured by that."""
        counts = self._register.roll(stocks, min(cutoff, day), day, late=cutoff)
        rate = self.rates(stocks, np.array([day]), currency)[0]
        total = counts.shares * self.closes.on(day)[stocks] * rate
        return total, total * counts.iwf

    def rates(self, stocks: Positions, days: Days, currency: str) -> Floats:
        """Units of ``currency`` for one of each stock's own, from the stock's first price."""
        market, closes, rows = self.closes.market, self.closes, self.closes.row(days)
        cross = closes.rates_to(currency)[rows].take(market.currency[stocks], axis=1)
        if len(lacking := np.flatnonzero(np.isnan(cross[0]))):
            priced = closes.close[rows].take(stocks[lacking], axis=1) > 0
            for row, column in np.argwhere(priced & np.isnan(cross[:, lacking]))[:1]:
                source = market.currency_of(stocks[lacking[column]])
                closes.rates.convert(source, currency, closes.days[rows[row]])
        return cross


@dataclass(frozen=True)
class MeasureInputs:
    """One measure's stocks and dates."""

    measures: Measures
    closes: Closes
    rule: "Measure"
    stocks: Positions
    reference: Day
    cutoff: Day  # for share counts

    @property
    def start(self) -> Day:
        return window_start(self.reference, self.rule.months or 0, self.measures.calendar)

    def fmc(self, day: Day) -> Floats:
        return self.measures.capitalization(self.stocks, day, self.cutoff, self.rule.currency)[1]

    def window(self, with_value: bool = False) -> Window:
        """A count of days leaves out the value traded, and so needs no exchange rates."""
        market, stocks, start, end = self.closes.market, self.stocks, self.start, self.reference
        market.require_history()
        prices = market.prices
        if (needed := self.measures.calendar.on_or_after(start)) < prices.days[0]:
            raise InputError(
                f"The {self.rule.label} at {end} needs prices from {needed}, and they begin on "
                f"{prices.days[0]}. Add the earlier prices, or start later."
            )
        self.measures.gaps.refuse(stocks, start - 1, end)
        rows = between(prices.days, start - 1, end)
        days = prices.days[rows]
        is_open = market.open_on(market.exchange[stocks], rows)
        listed = is_open & (
            np.arange(len(days))[:, None] >= days.searchsorted(prices.first_day[stocks])
        )
        if with_value:
            value = prices.value.picked(rows, stocks)
            value *= self.measures.rates(stocks, days, self.rule.currency)
            np.putmask(value, ~listed, 0)
        else:
            value = np.zeros(listed.shape)
        return Window(days, is_open, listed, prices.traded[rows].take(stocks, axis=1), value)

    def periods(self, months: int, with_value: bool = False) -> Iterator[Window]:
        """The window, in parts of so many months."""
        window, start, length = self.window(with_value), self.start, self.rule.months or 0
        ends = [add_months(start, offset) - 1 for offset in range(0, length + months, months)]
        parts = (window[between(window.days, *period)] for period in pairwise(ends))
        return (part for part in parts if len(part.days))
