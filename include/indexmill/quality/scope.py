"""What the gate looks at: the days calculated, the constituents, and the stocks being added."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from indexmill.calculation.portfolio.result import Result
from indexmill.calculation.portfolio.state import State
from indexmill.market.arrays import (
    Day,
    Days,
    Floats,
    Mask,
    Positions,
    between,
    days_of,
    keyed,
    to_day,
)
from indexmill.memory import zeros
from indexmill.quality.control_totals import ControlTotals
from indexmill.threads import in_blocks

T = TypeVar("T")


class Intake(NamedTuple):
    """Stocks that a rebalance or an addition takes in, on their figures from ``since``."""

    date: Day  # the first day whose level depends on them
    since: Day
    cutoff: Day  # of their `shares` rows
    stocks: Positions
    new: Mask  # those that were not held already
    weight: Floats  # their targets, which an addition lacks
    rows: Positions  # of the table of rebalances, or of adjustments


class Scope:
    """``days`` are those to publish. At a launch, the first is the base date."""

    def __init__(self, totals: ControlTotals, result: Result, before: State | None) -> None:
        self.totals, self.result, self.before = totals, result, before
        self.index = index = totals.index
        self.market, self.closes, self.bounds = index.market, index.closes, index.definition.gate
        self.calendar = index.timeline.calendar
        self.first = to_day(before.date) + 1 if before else to_day(result.state.base_date)
        self.last = to_day(result.state.date)
        self.days: Days = self.calendar.days(self.first, self.last)
        self.held = totals.held
        self._measures: dict[object, Any] = {}
        if launch := self.launch:
            self.held[self.closes.row(self.first), launch.stocks[launch.new]] = True

    @property
    def launch(self) -> Intake | None:
        launched = self.before is None and self.rebalances and self.rebalances[0].date == self.first
        return self.rebalances[0] if launched else None

    @cached_property
    def rebalances(self) -> list[Intake]:
        """A wrong price after the share cut-off spoils a weight, and a missed action a count."""
        table = self.result.rebalances
        current, weight = table["current"].to_numpy(), table["weight"].to_numpy()
        intakes: list[Intake] = []
        for day, rows, stocks in self._by_day(table, "effective_date", table["selected"]):
            launch = self.before is None and day <= self.calendar.shift(self.first, 1)
            date = self.first if launch else self.calendar.on_or_after(max(day, self.first))
            cutoff = min(self.index.cutoff(day), date)
            since = min(cutoff, to_day(table["price_date"].iloc[rows[0]]))
            # A launch takes in all that is still there at the base date.
            new = ~np.isin(stocks, self.market.exits.gone(date)) if launch else ~current[rows]
            intakes.append(Intake(date, since, cutoff, stocks, new, weight[rows], rows))
        return intakes

    @cached_property
    def additions(self) -> list[Intake]:
        """Between rebalances, a stock enters at its last close."""
        table = self.result.adjustments
        entering = table["event"].isin(["addition", "replacement"])
        return [
            Intake(
                day, last, self.index.cutoff(day), own, own >= 0, np.full(len(own), np.nan), rows
            )
            for day, rows, own in self._by_day(table, "date", entering)
            for last in [self.calendar.shift(day, -1)]
        ]

    def _by_day(
        self, table: pd.DataFrame, dated: str, chosen: "pd.Series[bool]"
    ) -> Iterator[tuple[Day, Positions, Positions]]:
        """Each day of some rows, with the positions of those rows and their stocks."""
        rows = np.flatnonzero(chosen)
        days = days_of(table[dated])[rows].view(np.int64)
        stocks, order = (
            self.market.positions(table["security"][chosen]),
            days.argsort(kind="stable"),
        )
        for own in np.split(order, np.flatnonzero(np.diff(days[order])) + 1) if len(rows) else ():
            yield np.datetime64(int(days[own[0]]), "D"), rows[own], stocks[own]

    @cached_property
    def watched(self) -> Mask:
        """By row of the closes and security, the prices that touch the index."""
        watched: Mask = zeros(self.held.shape, bool)
        watched[:] = self.held
        for each in (*self.rebalances, *self.additions):
            rows = between(self.closes.days, each.since - 1, min(each.date - 1, self.last))
            watched[rows, each.stocks[each.new]] = True
        return watched

    def spoils(self, row: Positions, stock: Positions) -> Days:
        """The first day whose level each watched price bears on."""
        day = self.closes.days[row]
        dates, joining = self.calendar.on_or_after(day), ~self.held[row, stock]
        if joining.any():
            intakes = (*self.rebalances, *self.additions)
            keys = np.concatenate([keyed(each.stocks[each.new], each.date) for each in intakes])
            entries = np.concatenate([np.full(each.new.sum(), each.date) for each in intakes])
            order = keys.argsort()
            found = keys[order].searchsorted(keyed(stock[joining], day[joining]))
            dates[joining] = entries[order][found]
        return dates

    def quoted(self, row: Positions, stock: Positions) -> Floats:
        """The closes as the prices table has them. Its first day is row 1 of the index's closes."""
        prices = self.market.prices.close
        inside = (row >= 1) & (row <= len(prices))
        return np.where(inside, prices[np.where(inside, row - 1, 0), stock], np.nan)

    def weights(self, dates: Days, stocks: Positions) -> Floats:
        """At each day's close. On the first day of a rebalance it is the target."""
        close = self.closes.close[self.closes.row(dates), stocks]
        targets = self._targets(dates, stocks)
        own = self.totals.weights_per_unit(dates, stocks) * close
        return np.where(np.isnan(targets), own, targets)

    def effect(self, prices: pd.DataFrame, difference: Floats) -> Floats:
        """The part of a level that it makes, if each watched price is wrong by so much."""
        row, stock = prices["row"].to_numpy(), prices["stock"].to_numpy()
        dates = days_of(prices["date"])
        own = self.totals.weights_per_unit(dates, stock)
        target = self._targets(dates, stock) / self.closes.close[row, stock]
        joining = np.isnan(own) | (~self.held[row, stock] & ~np.isnan(target))
        return np.asarray(abs(difference) * np.where(joining, target, own))

    def measured(self, measure: Callable[["Scope"], T]) -> T:
        """A measure is taken once, however many checks read it."""
        if measure not in self._measures:
            self._measures[measure] = measure(self)
        taken: T = self._measures[measure]
        return taken

    def _targets(self, dates: Days, stocks: Positions) -> Floats:
        targets = np.full(len(stocks), np.nan)
        first_days = np.flatnonzero(np.isin(dates.view(np.int64), self._rebalance_days))
        for each in self.rebalances if len(first_days) else ():
            if len(own := first_days[dates[first_days] == each.date]):
                weights = np.full(len(self.market.ids), np.nan)
                weights[each.stocks] = each.weight
                targets[own] = weights[stocks[own]]
        return targets

    @cached_property
    def _rebalance_days(self) -> NDArray[np.int64]:
        """As integers, which NumPy looks up in a table."""
        return np.array([each.date for each in self.rebalances], "datetime64[D]").view(np.int64)

    def subjects(self, stocks: Positions) -> ExtensionArray:
        """Their ids as a measure's column."""
        subjects: ExtensionArray = self.market.ids.array.take(stocks)
        return subjects

    def names(self, stocks: Positions) -> NDArray[Any]:
        return self._ids[stocks]

    @cached_property
    def _ids(self) -> NDArray[Any]:
        return self.market.ids.to_numpy(dtype=object)


def count_by(cells: Callable[[slice], Mask], rows: int, group: Positions) -> Positions:
    """For each row, how many cells of each group of columns are set. Counted 64 at a time."""

    def words(mask: Mask) -> NDArray[np.uint64]:
        packed = np.zeros((len(mask), -(-len(group) // 64) * 8), np.uint8)
        packed[:, : -(-len(group) // 8)] = np.packbits(mask, axis=1)
        return packed.view(np.uint64)

    members = words(group == np.arange(group.max(initial=0) + 1)[:, None])

    def count(block: slice) -> Positions:
        own = words(cells(block))[:, None] & members
        counts: Positions = np.bitwise_count(own).sum(axis=2, dtype=np.uint32).astype(np.intp)
        return counts

    blocks = in_blocks(count, rows, len(group))
    return np.concatenate([np.zeros((0, len(members)), np.intp), *blocks])
