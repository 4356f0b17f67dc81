"""The closes that a rule or a committee gives in place of the market's."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from indexmill.market.arrays import FOREVER, Day, Floats
from indexmill.quality.second_calculation.actions import SPIN_OFFS, Actions
from indexmill.quality.second_calculation.prices import Input, Quotes

_LONG_HALT = 60  # trading days, after which a review may delete the stock at zero


class Stated(NamedTuple):
    stock: int
    first: Day
    last: Day
    price: float = 0.0
    currency: Any = None
    rule: Literal["price", "at most", "if unpriced", "may be", "as published"] = "price"


class StatedPrices:
    def __init__(self, stated: Iterable[Stated], quotes: Quotes) -> None:
        self._all, self._quotes = list(stated), quotes
        self._first = np.array([each.first for each in self._all], dtype="datetime64[D]")
        self._last = np.array([each.last for each in self._all], dtype="datetime64[D]")

    def closes(self, after: Day, day: Day, carried: Floats, published: Floats) -> Floats:
        """The market's closes, or else those carried, unless a price is stated."""
        close = self._quotes.closes(after, day)
        np.copyto(close, carried, where=(unpriced := np.isnan(close)))
        for number in ((self._first <= day) & (day <= self._last)).nonzero()[0]:
            stock, _, _, price, currency, rule = self._all[number]
            if price:
                price *= self._quotes.cross(day, currency, self._quotes.currency[stock])
            close[stock] = {
                "price": price,
                "at most": min(close[stock], price),
                "if unpriced": price if unpriced[stock] else close[stock],
                "may be": price if published[stock] == price else close[stock],
                "as published": np.fmax(published[stock], 0),
            }[rule]
        return close


def of_spin_offs(market: Input, actions: Actions, days: int) -> Iterator[Stated]:
    """A line may be written off after ``days``. Until its parent has a close, it is part of it."""
    prices = market.prices
    for each in actions.of(*SPIN_OFFS):
        if each.day < FOREVER:
            last = market.calendar_of(each.line).shift(each.day - 1, days)
            yield Stated(each.line, last, last + 31, rule="may be")
            since = prices.days.searchsorted(each.day)
            priced = min(
                prices.days[since:][prices.priced[since:, each.stock]][:1], default=FOREVER
            )
            yield Stated(each.stock, each.day + 1, priced - 1, rule="as published")


def of_exits(market: Input, actions: Actions) -> Iterator[Stated]:
    for halt in actions.halts:
        long = market.calendar_of(halt.stock).shift(halt.first - 1, _LONG_HALT)
        yield Stated(halt.stock, long, min(long + 200, halt.resumes + 31), rule="may be")
    for each in actions.of("delete", "merger", "bankruptcy"):
        halts = [halt for halt in actions.halts if halt.stock == each.stock]
        if not (halts or each.price >= 0 or each.type == "bankruptcy"):
            continue
        calendar = market.calendar_of(each.stock)
        out = calendar.postponed(each.date)
        last_day = each.stock, calendar.shift(out, -1), out - 1
        halted = [halt.first for halt in halts if halt.first <= last_day[1] < halt.resumes]
        if halted and each.type == "merger" and each.ratio > 0:
            first = np.fmax(min(halted), each.announced)
            yield Stated(each.stock, first, out - 1, rule="as published")
        if each.price >= 0:
            yield Stated(*last_day, each.price, each.currency)
        elif halted and each.type != "merger":
            yield Stated(*last_day)
        elif halted and not each.ratio > 0:
            yield Stated(*last_day, each.amount, each.currency, "at most")
        elif each.type == "bankruptcy":
            yield Stated(*last_day, rule="if unpriced")
