"""The monthly currency hedge: sell each foreign currency forward, and value the sales daily."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from indexmill.calculation.series_rates import spot_and_forward
from indexmill.market.arrays import ONE_DAY, Day, Days, Floats, days_of
from indexmill.market.calendar import Calendar
from indexmill.market.market import Market
from indexmill.methodology.series import Hedged


class MonthlyHedge:
    """The hedges over one run of closes, which all of an index's series share.

    A month's hedge is struck at the close before it, but only when its first day is calculated:
    the holdings that it must cover are not final until then.
    """

    def __init__(
        self,
        rule: Hedged,
        days: Days,
        exposures: pd.DataFrame,
        market: Market,
        fixing: str | None,
        calendar: Calendar,
    ) -> None:
        self._rule, self._days, self._calendar = rule, days, calendar
        self._market, self._rates = market, market.rates(fixing)
        self._exposures, self._exposed_on = exposures, days_of(exposures["date"])
        self._quotes: dict[str, tuple[int, Floats, Floats]] = {}

    def levels(self, index: Floats, home: str, kept: dict[str, Any]) -> Floats:
        """One series, hedged into ``home``. ``kept`` holds its last level and its open hedge."""
        levels = np.full(len(index), kept["level"], dtype=float)
        months = self._days.astype("datetime64[M]")
        starts = np.unique(months[1:], return_index=True)[1] + 1
        for first, stop in pairwise([*starts.tolist(), len(index)]):
            maturity = self._calendar.on_or_before((months[first] + 1) - ONE_DAY)
            if "hedge" not in kept or months[first] != months[first - 1]:
                kept["hedge"] = {
                    "level": float(levels[first - 1]),
                    "index": float(index[first - 1]),
                    "sales": self._sell_forward(home, first - 1, maturity),
                }
            hedge, rows = kept["hedge"], slice(first, stop)
            growth = index[rows] / (hedge["index"] or np.inf)
            for currency, amount, proceeds in hedge["sales"]:
                growth += proceeds - amount / self._cross(currency, home, rows, maturity)[1]
            solvent = np.logical_and.accumulate(growth > 0) & (levels[first - 1] > 0)
            levels[rows] = np.where(solvent, hedge["level"] * growth, 0)
        return levels

    def _sell_forward(self, home: str, row: int, maturity: Day) -> list[list[Any]]:
        """For each unit of the level: a currency, the amount sold, and its proceeds in ``home``."""
        held = self._exposures[self._exposed_on == self._days[row]]
        if held.empty:
            raise ValueError(f"the hedge needs the exposures of {self._days[row]}")
        sales = []
        for currency, weight in sorted(zip(held["currency"], held["weight"], strict=True)):
            if currency != home and weight > 0:
                spot, forward = self._cross(currency, home, slice(row, row + 1), maturity)
                amount = float(self._rule.ratio * weight * spot[0])
                sales.append([currency, amount, float(amount / forward[0])])
        return sales

    def _cross(self, currency: str, home: str, rows: slice, maturity: Day) -> tuple[Floats, Floats]:
        """Spot, and the forward rate for ``maturity``, in ``currency`` per unit of ``home``."""
        spot, forward = self._per_usd(currency, rows) / self._per_usd(home, rows)
        day_of_month = maturity - maturity.astype("datetime64[M]") + ONE_DAY
        remaining = ((maturity - self._days[rows]) / day_of_month).clip(0, 1)
        return spot, spot + remaining * (forward - spot)

    def _per_usd(self, currency: str, rows: slice) -> Floats:
        """Rates are looked up from the first day that needs them: none need exist before it."""
        if currency not in self._quotes or rows.start < self._quotes[currency][0]:
            quotes = spot_and_forward(self._market, self._rates, currency, self._days[rows.start :])
            self._quotes[currency] = rows.start, *quotes
        first, spot, forward = self._quotes[currency]
        return np.array([each[rows.start - first : rows.stop - first] for each in (spot, forward)])
