"""Closes and exchange rates, as the input gives them."""

from typing import Any, Protocol

import numpy as np
import pandas as pd

from indexmill.market.arrays import Day, Floats, between, days_of
from indexmill.market.calendar import Calendar
from indexmill.market.prices import Prices

_WORTH = {"GBX": ("GBP", 0.01), "ILA": ("ILS", 0.01), "KWF": ("KWD", 0.001), "ZAC": ("ZAR", 0.01)}


class Input(Protocol):
    """All that the fund may know of a market."""

    tables: dict[str, pd.DataFrame]
    securities: pd.DataFrame

    @property
    def fx(self) -> pd.DataFrame: ...
    @property
    def prices(self) -> Prices: ...
    def calendar(self, mic: str) -> Calendar: ...
    def calendar_of(self, security: int) -> Calendar: ...


class Quotes:
    def __init__(self, market: Input, fixings: tuple[str, ...], currency: str) -> None:
        self._prices, listed, fx = market.prices, market.securities, market.fx
        lines = np.flatnonzero(listed["type"] == "placeholder")  # each is named PARENT~OTHER
        real = [listed.index.get_loc(each.rpartition("~")[2]) for each in listed.index[lines]]
        self._mirrors = lines, np.array(real, dtype=np.intp)

        fx = fx.assign(rank=fx["fixing"].fillna("").map({f: n for n, f in enumerate(fixings)}))
        fx = fx.dropna(subset="rank").sort_values("rank").drop_duplicates(["date", "currency"])
        fx = fx.pivot(index="date", columns="currency", values="rate").ffill()
        self._days = days_of(fx.index.to_series())
        # The last entry serves the days before the first rate.
        self._per_usd: dict[Any, Floats] = {c: np.append(fx[c].to_numpy(), np.nan) for c in fx}
        self._per_usd["USD"] = np.ones(len(fx) + 1)
        self.currency = listed["currency"].to_numpy(object)
        self._code, self._currencies = pd.factorize(self.currency)
        crosses = [self._history(each, currency) for each in self._currencies]
        self._to_index = np.nan_to_num(np.column_stack(crosses))

    def closes(self, after: Day, until: Day) -> Floats:
        """Each security's last close in a period, or NaN."""
        rows = self._prices.close[between(self._prices.days, after, until)]
        closes: Floats = rows[-1] if len(rows) else np.full(len(self._code), np.nan)
        for earlier in rows[-2::-1]:
            np.putmask(closes, np.isnan(closes), earlier)
        closes[self._mirrors[0]] = closes[self._mirrors[1]]
        return closes

    def opening(self, day: Day, stock: int) -> float:
        return self._prices.opening(day, stock)

    def rates(self, day: Day, published: dict[str, float] | None = None) -> Floats:
        """The units of the index's first currency for one of each security's, or zero."""
        rates: Floats = self._to_index[self._days.searchsorted(day, "right") - 1]
        if published:
            rates = np.array(list(map(published.get, self._currencies, rates)))
        return rates.take(self._code)

    def cross(self, days: Any, source: Any, target: str) -> Any:
        """The units of ``target`` for one of ``source``. An empty source is the target."""
        rows = self._days.searchsorted(days, "right") - 1
        return self._history(target if pd.isna(source) else source, target)[rows]

    def _history(self, source: str, target: str) -> Floats:
        (main, worth), (other, its_worth) = (_WORTH.get(c, (c, 1.0)) for c in (source, target))
        if main == other:
            return self._per_usd["USD"] * worth / its_worth
        lacking = np.full(len(self._days) + 1, np.nan)
        return self._per_usd.get(target, lacking) / self._per_usd.get(source, lacking)
