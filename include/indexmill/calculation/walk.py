"""From close to close: all that happens to an index and its underlyings overnight, in order."""

from collections.abc import Iterator

import numpy as np

from indexmill.calculation.adjustments import Bookkeeping, Step
from indexmill.calculation.broad_market import fast_track_candidates
from indexmill.calculation.corporate_actions import apply_corporate_actions
from indexmill.calculation.index import Index
from indexmill.calculation.membership import maintain_membership
from indexmill.calculation.night import Night
from indexmill.calculation.rebalance import rebalance
from indexmill.calculation.spin_offs import review_spun_off_lines
from indexmill.market.arrays import DAWN, Day, Days, between, to_date, to_day
from indexmill.methodology.schedule import RebalanceDates


class Walk:
    """Underlyings take each step first, on the days of the index that is built on them."""

    def __init__(self, index: Index, after: Day) -> None:
        self.index = index
        self.below = [Walk(each, after) for each in index.underlyings.values() if each.followed]
        self._rebalances = index.timeline.between(after + 1, index.period.last)
        self._effective = np.array([d.effective for d in self._rebalances], dtype="datetime64[D]")
        self._listings = fast_track_candidates(index)
        self._change_days = np.union1d(index.change_days(), self._listings.day)
        self._waiting = True  # for an addition; at first, for whatever input came late

    def stretches(self, after: Day, until: Day) -> Iterator[tuple[Night, Days]]:
        """Each night in which something may happen, and the days until the next such night."""
        days = self.index.timeline.calendar.days(after + 1, until)
        stops = np.unique(np.append(days.searchsorted(self._event_days()), len(days)))
        first = 0
        while first < len(days):
            night = self.step(days[first - 1] if first else after, days[first])
            stop = first + 1 if self._restless else stops[stops.searchsorted(first, "right")]
            yield night, days[first:stop]
            first = stop

    def step(self, closed: Day, day: Day) -> Night:
        versions = [each.index.holdings.version for each in self.below]
        night = self._start(closed, day)
        if self.index.holdings.rebalanced > DAWN:
            moved_below = versions != [each.index.holdings.version for each in self.below]
            for change in self._maintain(night, moved_below):
                night.apply(change)
        return night

    def launch(self, closed: Day, day: Day) -> Night:
        """The start of the step after the base date, taken early to give that close holdings."""
        night = self._start(closed, day)
        for each in self._all_below():
            Night(each.index, closed, day).apply(Bookkeeping(opened=day))
        return night

    def _start(self, closed: Day, day: Day) -> Night:
        for each in self.below:
            if each.index.holdings.opened < day:
                each.step(closed, day)
        night = Night(self.index, closed, day)
        for change in self._rebalance(night):
            night.apply(change)
        return night

    def _rebalance(self, night: Night) -> Step[None]:
        index, holdings, closed, day = self.index, night.holdings, night.closed, night.day
        self._waiting |= yield from review_spun_off_lines(night)
        after = max(closed, holdings.rebalanced, index.start - 1)
        due = self._rebalances[between(self._effective, after, day)]
        if not due and holdings.rebalanced == DAWN and index.start <= day:
            due = [_unscheduled_launch(closed, day)]
        for dates in due:
            yield from rebalance(night, dates)
            self._waiting = True

    def _maintain(self, night: Night, moved_below: bool) -> Step[None]:
        index, news = self.index, between(self._change_days, night.closed, night.day)
        if self._waiting or moved_below or news.start < news.stop:
            listings = self._listings.between(night.closed, night.day).security
            self._waiting = yield from maintain_membership(night, listings)
            for name in index.inherits:
                inherited = np.where(night.holdings.held, index.label(name), np.nan)
                yield Bookkeeping(labels={name: inherited})
        yield from apply_corporate_actions(night)

    def _all_below(self) -> Iterator["Walk"]:
        for each in self.below:
            yield each
            yield from each._all_below()

    @property
    def _restless(self) -> bool:
        waiting = self._waiting and self.index.holdings.rebalanced > DAWN
        return bool(waiting or self.index.holdings.lines) or any(w._restless for w in self.below)

    def _event_days(self) -> Days:
        index = self.index
        days = [
            np.array([index.start]),
            self._effective,
            self._change_days,
            index.closes.ex_dates.day,
            index.closes.spin_offs.day,
            index.register.planned.day,
            *(each._event_days() for each in self.below),
        ]
        if any(index.takes_rows_at_once(to_day(since)) for since, _ in index.definition.versions):
            days.append(index.register.given.day)
        return np.concatenate(days)


def _unscheduled_launch(closed: Day, day: Day) -> RebalanceDates:
    close, first = to_date(closed), to_date(day)
    return RebalanceDates(
        first.replace(day=1), close, close, close, close, close, first, first, True
    )
