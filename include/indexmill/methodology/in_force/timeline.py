"""An index's rebalances over the years, as its amendments and its committee left them."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from indexmill.market.arrays import MAX_DATE, Day, to_date, to_day
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.index_rows import about
from indexmill.methodology.in_force.scope import index_calendar
from indexmill.methodology.rules.schedule import RebalanceDates, rebalance_dates

_SLACK = timedelta(days=62)  # how far a planned effective date may lie from its month
_LONGEST_GAP = 430  # days between two rebalances of an annual schedule, unless one is moved


class Timeline:
    def __init__(self, definition: Definition, market: Market | None) -> None:
        self.calendar = index_calendar(definition, market)
        self._definition = definition
        self._moved: dict[date, date] = {}
        if market and len(table := market.tables["decisions"]):
            own = about(table, definition.lineage)
            moves = table[own & (table["decision"] == "move_rebalance")]
            self._moved = dict(zip(moves["date"].dt.date, moves["to"].dt.date, strict=True))
        delays = (abs(to - planned).days for planned, to in self._moved.items())
        self._longest_gap = _LONGEST_GAP + sum(delays)
        self._in_month = cache(self._work_out)

    def between(self, first: Day, last: Day) -> list[RebalanceDates]:
        """The rebalances whose effective dates are from ``first`` to ``last``."""
        start, end = to_date(first), to_date(last)
        months = set(_months_near(start, end))
        for planned in self._moved:  # a committee may move one any distance from its month
            months.update(_months_near(planned, planned))
        found = filter(None, map(self._in_month, sorted(months)))
        due = (dates for dates in found if start <= dates.effective <= end)
        return sorted(due, key=lambda dates: dates.effective)

    def in_force(self, day: Day) -> RebalanceDates | None:
        """The latest rebalance that is effective by a day."""
        return next(reversed(self.between(day - self._longest_gap, day)), None)

    def following(self, day: Day) -> RebalanceDates | None:
        return next(iter(self.between(day + 1, day + self._longest_gap)), None)

    def next_effective(self, day: Day) -> Day:
        dates = self.following(day)
        return to_day(dates.effective) if dates else MAX_DATE

    def _work_out(self, number: int) -> RebalanceDates | None:
        """A month's rebalance follows the schedule that is in force on its effective date."""
        month = date(number // 12, number % 12 + 1, 1)
        for since, rules in reversed(self._definition.versions):
            if rules.schedule and month.month in rules.schedule.months and since <= month + _SLACK:
                dates = rebalance_dates(rules.schedule, month, self.calendar, self._moved)
                if self._definition.on(dates.effective).schedule == rules.schedule:
                    return dates
        return None


def rebalances(
    definition: Definition, market: Market | None, first: date, last: date
) -> list[RebalanceDates]:
    """The rebalances whose effective dates are from ``first`` to ``last``."""
    return Timeline(definition, market).between(np.datetime64(first), np.datetime64(last))


def _months_near(first: date, last: date) -> range:
    return range(_month_number(first - _SLACK), _month_number(last + _SLACK) + 1)


def _month_number(day: date) -> int:
    return day.year * 12 + day.month - 1
