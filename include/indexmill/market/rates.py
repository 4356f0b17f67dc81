"""Exchange rates, in units per US dollar: at PKR 280, PKR 560 is USD 2."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.market.arrays import MIN_DATE, Day, Days, Floats, days_of
from indexmill.market.subunits import fixed_cross

Fixings = tuple[str, ...]
"""In order of preference. The empty name stands for the rows that name no fixing."""


class Rates:
    """A day's rate is the latest on or before it. Of one date's rates, the preferred one counts."""

    def __init__(self, fx: pd.DataFrame, fixings: Fixings) -> None:
        self._fixings, self._fixing = fixings, fixings[0]
        rank = pd.Index(fixings).get_indexer(pd.Index(fx["fixing"].fillna("")))
        usable, days = np.flatnonzero(rank >= 0), days_of(fx["date"])
        # The preferred row of a day sorts last, and so is found.
        order = usable[np.lexsort((-rank[usable], days[usable]))]
        self._ranks = rank[order]
        self.has_fallbacks = bool((self._ranks > fixings.index("")).any())
        codes, self._currencies = pd.factorize(fx["currency"])
        self._codes, self._days, self._rates = (
            codes[order],
            days[order],
            fx["rate"].to_numpy()[order],
        )
        self._series: dict[str, tuple[Days, Floats]] = {"USD": (np.array([MIN_DATE]), np.ones(1))}

    def per_usd(self, currency: str, days: Any) -> Any:
        self.require([currency], np.min(days))
        return self._known(currency, days)

    def dated(self, currency: str, days: Any) -> Any:
        """The date of the rate that each day uses, or NaT."""
        dates, _ = self.history(currency)
        if currency == "USD":
            return days
        return np.append(dates, np.datetime64("NaT"))[dates.searchsorted(days, "right") - 1]

    def fixing_of(self, currency: str, days: Days) -> Any:
        """The fixing of the rate that each day uses: empty if its row names none, or is lacking."""
        rows = self._codes == self._currencies.get_indexer(pd.Index([currency]))[0]
        names = np.append(np.array(self._fixings, dtype=object)[self._ranks[rows]], "")
        return names[self._days[rows].searchsorted(days, "right") - 1]

    def cross(self, source: str, target: str, days: Any) -> Any:
        """Units of ``target`` for one of ``source``; NaN where a rate is lacking."""
        if fixed := fixed_cross(source, target):
            return np.full(np.shape(days), fixed)
        return self._known(target, days) / self._known(source, days)

    def convert(self, source: str, target: str, day: Day) -> float:
        if not fixed_cross(source, target):
            self.require([source, target], day)
        return float(self.cross(source, target, day))

    def require(self, currencies: Iterable[str], day: Day) -> None:
        for currency in currencies:
            if np.isnan(self._known(currency, day)):
                fixing = f", with `fixing` empty or {self._fixing}" if self._fixing else ""
                raise InputError(
                    f"There is no {currency} rate on or before {day}. "
                    f"Add one to the fx table, in {currency} per US dollar{fixing}."
                )

    def _known(self, currency: str, days: Any) -> Any:
        dates, rates = self.history(currency)
        return np.append(rates, np.nan)[dates.searchsorted(days, "right") - 1]

    def history(self, currency: str) -> tuple[Days, Floats]:
        """The dates and rates of a currency's rows, oldest first."""
        if currency not in self._series:
            rows = self._codes == self._currencies.get_indexer(pd.Index([currency]))[0]
            self._series[currency] = self._days[rows], self._rates[rows]
        return self._series[currency]
