"""The closes that a rule or a committee gives in place of the market's."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from indexmill.market.arrays import MAX_DATE, Day, Floats, between
from indexmill.market.calendar import Calendar
from indexmill.quality.second_calculation.actions import SPIN_OFFS, Actions
from indexmill.quality.second_calculation.prices import Input, Quotes

_LONG_HALT = 60  # trading days, after which a review may delete the stock at zero


class Stated(NamedTuple):
    stock: int
    first: Day
    last: Day
    price: float = 0.0
    currency: Any = None
    rule: Literal["price", "at most", "may be", "as published"] = "price"


class StatedPrices:
    def __init__(self, stated: Iterable[Stated], quotes: Quotes) -> None:
        self._all, self._quotes = list(stated), quotes
        self._first = np.array([each.first for each in self._all], dtype="datetime64[D]")
        self._last = np.array([each.last for each in self._all], dtype="datetime64[D]")

    def closes(self, day: Day, close: Floats, carried: Floats, published: Floats) -> Floats:
        """Complete the market's closes with those carried, and put in the stated prices."""
        np.putmask(close, np.isnan(close), carried)
        for number in ((self._first <= day) & (day <= self._last)).nonzero()[0]:
            stock, _, _, price, currency, rule = self._all[number]
            if price:
                price *= self._quotes.cross(day, currency, self._quotes.currency[stock])
            close[stock] = {
                "price": price,
                "at most": min(close[stock], price),
                "may be": price if published[stock] == price else close[stock],
                "as published": np.fmax(published[stock], 0),
            }[rule]
        return close


def of_spin_offs(market: Input, actions: Actions, days: int) -> Iterator[Stated]:
    """A line may be written off after ``days``. Until its parent has a close, it is part of it."""
    prices, spin_offs = market.prices, actions.of(*SPIN_OFFS)
    for each in spin_offs:
        if each.day < MAX_DATE:
            last = market.calendar_of(each.line).shift(each.day - 1, days)
            yield Stated(each.line, last, last + 31, rule="may be")
            since = prices.days.searchsorted(each.day)
            priced = min(
                prices.days[since:][prices.priced[since:, each.stock]][:1], default=MAX_DATE
            )
            chain = any(own.stock == each.line and own.day == each.day for own in spin_offs)
            yield Stated(each.stock, each.day + (not chain), priced - 1, rule="as published")


def of_exits(market: Input, actions: Actions, index_days: Calendar) -> Iterator[Stated]:
    for halt in actions.halts:
        long = market.calendar_of(halt.stock).shift(halt.first - 1, _LONG_HALT)
        yield Stated(halt.stock, long, min(long + 200, halt.resumes + 31), rule="may be")
    for each in actions.of("delete", "merger", "bankruptcy"):
        halts = [halt for halt in actions.halts if halt.stock == each.stock]
        if not (halts or each.price >= 0 or each.type == "bankruptcy"):
            continue
        calendar = market.calendar_of(each.stock)
        out = calendar.postponed(each.date)
        own_last = calendar.shift(out, -1)
        last = min(own_last, index_days.shift(out, -1))
        span = each.stock, last, out - 1
        halted = [halt.first for halt in halts if halt.first <= own_last < halt.resumes]
        if halted and each.type == "merger" and each.ratio > 0:
            first = min(np.fmax(min(halted), each.announced), last)
            yield Stated(each.stock, first, out - 1, rule="as published")
        if (
            halted
            and actions.are_held_back(each.stock, last, each.date)
            and (each.price > 0 or each.type == "merger")
        ):
            yield Stated(*span, rule="as published")
        elif each.price >= 0:
            yield Stated(*span, each.price, each.currency)
        elif halted and each.type != "merger":
            yield Stated(*span)
        elif halted and not each.ratio > 0:
            yield Stated(*span, each.amount, each.currency, "at most")
        elif each.type == "bankruptcy":
            session = calendar.on_or_before(last)
            if not market.prices.priced[
                between(market.prices.days, session - 1, session), each.stock
            ].any():
                yield Stated(*span)
