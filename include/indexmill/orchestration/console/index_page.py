"""An index at its last close: levels, holdings, the day's move and the divisor's changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from indexmill.errors import InputError
from indexmill.orchestration.console.reader import Reader
from indexmill.phrases import listed
from indexmill.publishing import composition, performance
from indexmill.publishing.attribution import Move, attribute

_RANGES = performance.PERIODS[1:]  # a day is too short to draw


@dataclass(frozen=True)
class Choice:
    """A page's query. What is left out is the definition's first, and the whole history."""

    currency: str | None = None
    return_type: str | None = None
    range: str = "All"


class IndexPage:
    def __init__(self, reader: Reader, choice: Choice) -> None:
        self._reader, self._published = reader, reader.published
        self.as_of = self._published.head.last_day
        self.rules = reader.definition.on(self.as_of)
        self.currency = _chosen("currency", choice.currency, self.rules.currencies)
        self.return_type = _chosen("return type", choice.return_type, self.rules.return_types)
        self.range = _chosen("range", choice.range, _RANGES)

    @cached_property
    def levels(self) -> pd.DataFrame:
        return self._published.levels()

    @cached_property
    def series(self) -> pd.DataFrame:
        return self._reader.series(self.levels)

    @cached_property
    def returns(self) -> pd.DataFrame:
        return performance.period_returns(self.series)

    @property
    def ranges(self) -> list[str]:
        """Those that the history is long enough for."""
        return [each for each in _RANGES if each in self.returns or each == "All"]

    @cached_property
    def line(self) -> pd.DataFrame:
        start = performance.period_start(self.series.index, self.range)
        return self.series.loc[start:, [(self.currency, self.return_type)]].dropna()

    @cached_property
    def _constituents(self) -> pd.DataFrame:
        return self._published.constituents(self.as_of)

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """On the base date there is no close yet to hold them at, so the launch stands in."""
        rebalance = composition.latest(self._reader.rebalances, self.rules.id, "effective_date")
        launched = self.as_of == self._published.head.base_date
        held = rebalance[rebalance["selected"]] if launched else self._constituents
        return composition.holdings(held, rebalance, self._reader.profiles)

    def breakdown(self, by: str) -> pd.DataFrame:
        return composition.breakdown(self.holdings, by)

    @cached_property
    def move(self) -> Move | None:
        if len(self.series) < 2 or self._constituents.empty:
            return None
        last_two = self.levels[self.levels["date"] >= self.series.index[-2]]
        return attribute(self.rules, last_two, self._constituents, self.currency, self.return_type)

    @cached_property
    def contributors(self) -> pd.DataFrame:
        """In index points, the largest gain first."""
        stocks = self.move.stocks.reset_index() if self.move else pd.DataFrame({"security": []})
        return composition.described(stocks, self._reader.profiles)

    def divisor_changes(self, days: int | None = None) -> pd.DataFrame:
        first: date | None = self.as_of - timedelta(days) if days else None
        return composition.divisor_changes(self._published.adjustments(first))


def _chosen(what: str, asked: str | None, offered: Sequence[str]) -> str:
    if asked and asked not in offered:
        raise InputError(f"There is no {what} {asked!r} here, only {listed(offered)}.")
    return asked or offered[0]
