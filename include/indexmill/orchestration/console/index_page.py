"""An index: its levels, and at one close its holdings, the day's move and the divisor's changes."""

from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from indexmill.errors import InputError
from indexmill.ledger.publications import Publication
from indexmill.orchestration.console.query import Query, chosen
from indexmill.orchestration.console.reader import Reader
from indexmill.publishing import composition, performance
from indexmill.publishing.attribution import Move, attribute, restarts
from indexmill.publishing.fixings import fixing_notices

_RANGES = performance.PERIODS[1:]  # a day is too short to draw
_YEAR = timedelta(366)


class IndexPage:
    def __init__(self, reader: Reader, query: Query) -> None:
        self._reader, self._published, self.query = reader, reader.published, query
        self.currency = chosen("currency", query.currency, reader.definition.currencies)
        self.return_type = chosen("return type", query.return_type, reader.definition.return_types)
        self.range = chosen("range", query.range or "All", _RANGES)
        self.as_of = self._close_by(query.day)
        self.rules = reader.definition.on(self.as_of)

    def _close_by(self, day: date | None) -> date:
        head = self._published.head
        if not day or day >= head.last_day:
            return head.last_day
        if not (earlier := [each for each in self._days if each <= day]):
            first = min(self._days, default=head.last_day)
            raise InputError(f"{head.index} has no close by {day}. Give a day from {first} on.")
        return earlier[-1]

    @cached_property
    def _levels(self) -> pd.DataFrame:
        return self._published.levels()

    @cached_property
    def _days(self) -> list[date]:
        return sorted(self._levels["date"].drop_duplicates().dt.date)

    @cached_property
    def earlier(self) -> date | None:
        return max((each for each in self._days if each < self.as_of), default=None)

    @cached_property
    def later(self) -> date | None:
        return min((each for each in self._days if each > self.as_of), default=None)

    @cached_property
    def publication(self) -> Publication | None:
        return self._published.publication_of(self.as_of)

    @property
    def fixings(self) -> list[str]:
        return fixing_notices(self.rules, self._published.notes(last=self.as_of))

    @cached_property
    def series(self) -> pd.DataFrame:
        return self._reader.series(self._levels)

    @cached_property
    def returns(self) -> pd.DataFrame:
        return performance.period_returns(self.series)

    @property
    def ranges(self) -> list[str]:
        """Those that the history is long enough for."""
        return [each for each in _RANGES if each in self.returns or each == "All"]

    @cached_property
    def window(self) -> tuple[date, date]:
        """The days that the chart opens on."""
        days, (first, last) = self.series.index, self.query.span
        start = performance.period_start(days, self.range) or days[0]
        return first or start.date(), last or days[-1].date()

    @cached_property
    def _constituents(self) -> pd.DataFrame:
        return self._published.constituents(self.as_of, self.as_of)

    @cached_property
    def _profiles(self) -> pd.DataFrame:
        return composition.profiles(self._reader.market, self.as_of)

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """On the base date there is no close yet to hold them at, so the launch stands in."""
        rows = self._reader.rebalances
        effective = rows["effective_date"]
        so_far = rows[(effective <= pd.Timestamp(self.as_of)) | (effective == effective.min())]
        rebalance = composition.latest(so_far, self.rules.id, "effective_date")
        launched = self.as_of == self._published.head.base_date
        held = rebalance[rebalance["selected"]] if launched else self._constituents
        return composition.holdings(held, rebalance, self._profiles)

    def breakdown(self, by: str) -> pd.DataFrame:
        return composition.breakdown(self.holdings, by)

    @cached_property
    def move(self) -> Move | None:
        day = self.as_of
        if not self.earlier or self._constituents.empty:
            return None
        if self.rules.slice and len(restarts(self._published.adjustments(day, day))):
            return None
        two = self._levels[self._levels["date"].isin(pd.DatetimeIndex([self.earlier, day]))]
        return attribute(self.rules, two, self._constituents, self.currency, self.return_type)

    @cached_property
    def contributors(self) -> pd.DataFrame:
        """In index points, the largest gain first."""
        stocks = self.move.stocks.reset_index() if self.move else pd.DataFrame({"security": []})
        return composition.described(stocks, self._profiles)

    def largest_contributors(self, count: int) -> pd.DataFrame:
        """Those that moved the level most, up or down."""
        rows = self.contributors
        return rows.loc[rows["total"].abs().nlargest(count).index].sort_index()

    def divisor_changes(self) -> pd.DataFrame:
        """Those of a year."""
        adjustments = self._published.adjustments(self.as_of - _YEAR, self.as_of)
        return composition.divisor_changes(adjustments)
