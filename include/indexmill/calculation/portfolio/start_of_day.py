"""The time between two closes, and the record of what changes in it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from indexmill.calculation.portfolio.adjustments import Adjustment, Bookkeeping
from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.portfolio.treatments import treatment_of
from indexmill.market.arrays import Day, Floats, Positions, read_only

Columns = dict[str, NDArray[Any]]


class Change(NamedTuple):
    security: Positions
    event: NDArray[Any]
    price_before: Floats
    price_after: Floats
    index_shares_before: Floats
    index_shares_after: Floats


LACKING_INPUT = "lacking_input"  # the kind of a note about the whole index


class Note(NamedTuple):
    """Something that the rules settled, and a person should know."""

    date: Day
    security: int
    kind: str
    text: str


class StartOfDay:
    """``price`` starts as the last closes, and ends as the prices at which the day opens."""

    def __init__(self, index: Index, closed: Day, day: Day) -> None:
        self.index, self.closed, self.day = index, closed, day
        self.market, self.holdings, self.rules = index.market, index.holdings, index.rules(day)
        self.treatment = treatment_of(self.rules)
        self._price = index.closes.on(closed).copy()
        self.price: Floats = read_only(self._price)
        self.changes: list[Change] = []
        self.notes: list[Note] = []
        self.rebalance: Columns | None = None

    def apply(self, change: Adjustment | Bookkeeping) -> None:
        """The one place where holdings and opening prices change, and a change is recorded."""
        if isinstance(change, Bookkeeping):
            self.holdings.write(change)
            return
        stocks = change.stocks
        price, shares = self.price[stocks], self.holdings.index_shares(stocks)
        self.holdings.write(change)
        if change.price is not None:
            self._price[stocks] = change.price
        new_price, new_shares = self.price[stocks], self.holdings.index_shares(stocks)
        moved = (price != new_price) | ~(abs(new_shares - shares) <= 1e-14 * shares)
        if change.event is not None and moved.any():
            events = np.empty(len(stocks), dtype=object)
            events[:] = change.event
            columns = (stocks, events, price, new_price, shares, new_shares)
            self.changes.append(Change(*(column[moved] for column in columns)))

    def rates(self, stocks: Positions, day: Day | None = None) -> Floats:
        """The first currency's units for one of each stock's, by default at the last close."""
        index, day = self.index, day or self.closed
        rates: Floats = index.currency_rates[index.closes.row(day)][self.market.currency[stocks]]
        for security in stocks[np.isnan(rates)][:1]:
            index.closes.rates.convert(
                self.market.currency_of(security), self.rules.currencies[0], day
            )
        return rates

    def value(self, stocks: Positions) -> Floats:
        return self.holdings.index_shares(stocks) * self.price[stocks] * self.rates(stocks)

    def note(self, security: int, kind: str, text: str, day: Day | None = None) -> None:
        text = f"{self.market.ids[security]} {text}"
        self.notes.append(Note(day or self.day, security, kind, text))
