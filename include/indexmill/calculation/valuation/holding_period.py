"""A run of days with the same holdings, as day-by-holding matrices."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.calculation.portfolio.index import Index
from indexmill.market.arrays import Day, Days, Floats, Mask, Positions, picked


class Payments(NamedTuple):
    """Cash for the index's whole holding, in the stock's currency."""

    row: Positions  # into the days
    column: Positions  # into the holdings
    gross: Floats
    net: Floats


@dataclass
class HoldingPeriod:
    """Vectors have an entry for each holding; matrices also have a row for each day."""

    index: Index
    closed: Day  # the close before the first day
    days: Days
    stocks: Positions
    shares: Floats
    iwf: Floats
    awf: Floats
    spun_off: Mask
    opening: Floats  # the last closes, adjusted for the first day's actions
    payments: list[Payments] = field(default_factory=list)

    @property
    def security(self) -> NDArray[Any]:
        return self.index.market.ids.take(self.stocks).to_numpy(dtype=object)

    @cached_property
    def index_shares(self) -> Floats:
        return self.shares * self.iwf * self.awf

    @property
    def close(self) -> Floats:
        return picked(self.index.closes.close, self.rows[1:], self.stocks)

    @property
    def priced(self) -> Mask:
        return picked(self.index.closes.priced, self.rows[1:], self.stocks)

    @property
    def open_price(self) -> Floats:
        return np.vstack([self.opening, self.close])[:-1]

    @property
    def dividend(self) -> Floats:
        """Per share after the day's share factor; adjustments count on the day they are paid."""
        return self._per_share("gross")

    @property
    def net_dividend(self) -> Floats:
        return self._per_share("net")

    @property
    def fx_rate(self) -> Floats:
        """Units of the index's first currency for one of the stock's."""
        return self._rates(self.rows[1:])

    @property
    def open_fx_rate(self) -> Floats:
        return self._rates(self.rows[:-1])

    @cached_property
    def rows(self) -> Positions:
        """Of the closes: first the close before, then each day."""
        return self.index.closes.row(np.concatenate([[self.closed], self.days]))

    def columns(self) -> dict[str, NDArray[Any]]:
        close, opening, dividend = self.close, self.open_price, self.dividend
        rate, open_rate = self.fx_rate, self.open_fx_rate
        start, end = opening * open_rate * self.index_shares, close * rate * self.index_shares
        paid = dividend * rate * self.index_shares
        for line, parent in self._new_lines:
            # A line opens at zero, so it has no return: its first value is its parent's gain.
            moved = np.where(start[:, line] == 0, 1.0, 0.0)
            end[:, parent] += moved * end[:, line]
            paid[:, parent] += moved * paid[:, line]
        price_return = np.divide(end, start, out=np.ones(end.shape), where=start > 0) - 1
        income = np.divide(paid, start, out=np.zeros(end.shape), where=start > 0)
        matrices = {
            "date": self.days.astype("datetime64[s]")[:, None],
            "security": self.stocks,
            "close": close,
            "shares": self.shares,
            "iwf": self.iwf,
            "awf": self.awf,
            "index_shares": self.index_shares,
            "weight": _weights(close * rate * self.index_shares),
            "currency": self.index.market.currency[self.stocks],
            "fx_rate": rate,
            "priced": self.priced,
            "spun_off": self.spun_off,
            "open_price": opening,
            "open_fx_rate": open_rate,
            "open_weight": _weights(start),
            "dividend": dividend,
            "net_dividend": self.net_dividend,
            "price_return": price_return,
            "total_return": price_return + income,
        }
        return {name: np.broadcast_to(each, close.shape).ravel() for name, each in matrices.items()}

    @property
    def _new_lines(self) -> list[tuple[int, int]]:
        """The columns of each spun-off line and of its parent, or of the largest holding."""
        spin_offs, pairs = self.index.closes.spin_offs, []
        for line in np.flatnonzero(self.spun_off).tolist():
            parents = spin_offs.security[spin_offs.other == self.stocks[line]]
            held = np.flatnonzero(np.isin(self.stocks, parents) & (self.opening > 0))
            pairs.append(
                (line, int(held[0] if len(held) else (self.opening * self.index_shares).argmax()))
            )
        return pairs

    def _rates(self, rows: Positions) -> Floats:
        currency = self.index.market.currency[self.stocks]
        rates = self.index.currency_rates[rows]
        if rates.shape[1] == 1:
            return np.broadcast_to(rates, (len(rows), len(currency)))
        return rates.take(currency, axis=1)

    def _per_share(self, kind: str) -> Floats:
        cash = np.zeros((len(self.days), len(self.stocks)))
        for paid in self.payments:
            np.add.at(cash, (paid.row, paid.column), getattr(paid, kind))
        return np.divide(cash, self.index_shares, out=cash, where=self.index_shares > 0)


def constituents_frame(index: Index, periods: list[HoldingPeriod]) -> pd.DataFrame:
    if not periods:
        no_days, none = np.array([], dtype="datetime64[D]"), np.zeros(0)
        closed, stocks = index.closes.days[-1], none.astype(np.intp)
        periods = [HoldingPeriod(index, closed, no_days, stocks, none, none, none, none > 0, none)]
    parts = [period.columns() for period in periods]
    columns: dict[str, Any] = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    columns["security"] = index.market.ids.array.take(columns["security"])
    columns["currency"] = pd.array(index.market.currencies, dtype="str").take(columns["currency"])
    frame = pd.DataFrame(columns, copy=False)
    frame.insert(1, "index", index.definition.id)
    return frame


def _weights(values: Floats) -> Floats:
    total = values.sum(axis=1, keepdims=True)
    weights: Floats = values / np.where(total > 0, total, 1)
    return weights
