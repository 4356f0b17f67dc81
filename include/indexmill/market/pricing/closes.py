"""The close that an index uses for every security on every day, held or not."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indexmill.market.action_effects import ORDINARY_DIVIDENDS, SPIN_OFFS
from indexmill.market.arrays import MAX_DATE, MIN_DATE, Day, Days, Floats, Mask, Positions, between
from indexmill.market.calendar import Calendar
from indexmill.market.market import Market
from indexmill.market.pricing.amounts import settle_amounts
from indexmill.market.pricing.dividends import Dividends, find_dividends
from indexmill.market.pricing.ex_dates import ExDates, gather_ex_dates
from indexmill.market.pricing.exit_prices import exit_prices, on_their_way_out
from indexmill.market.rates import Fixings
from indexmill.market.symbols import distributed_in_kind, placeholder_id
from indexmill.memory import zeros
from indexmill.threads import in_blocks

SetPrices = Iterable[tuple[int, Day, Day, float]]
"""A committee's prices: the security, the first and last day, and the price."""


@dataclass
class _Unvalued:
    """A spun-off line whose value may still be inside its parent's carried close."""

    parent: int
    line: int
    per_parent_share: float


class Closes:
    """A missing close is the previous one, adjusted for the actions since.

    Row 0 of ``close`` is the time before the first day. Up to ``last``, days after the last price,
    or after ``priced_until``, carry it. ``published`` gives the closes behind a stored level,
    which later input cannot change. ``calendar`` has the days of the index.
    """

    def __init__(
        self,
        market: Market,
        calendar: Calendar,
        last: Day,
        fixings: Fixings = ("",),
        published: tuple[Day, Mapping[str, float]] | None = None,
        set_prices: SetPrices = (),
        priced_until: Day = MAX_DATE,
    ) -> None:
        self.market, self.rates = market, market.rates(fixings)
        prices = market.prices
        known = prices.days[prices.days <= last]
        first = known[-1] + 1 if len(known) else last
        ahead = np.union1d(market.possible_days(first, last), calendar.days(first, last))
        self.days: Days = np.concatenate([[MIN_DATE], known, ahead])
        used = int(known.searchsorted(priced_until, "right"))
        self.close: Floats = zeros((len(self.days), len(market.ids)))
        self.priced: Mask = zeros(self.close.shape, bool)
        self.close[0], self.close[used + 1 :] = np.nan, np.nan

        def quote(rows: slice) -> None:
            self.close[1:][rows], self.priced[1:][rows] = prices.close[rows], prices.priced[rows]

        in_blocks(quote, used, len(market.ids))
        self._mirror_placeholders()
        for security, first, until, price in set_prices:
            cells = between(self.days, first - 1, until), security
            self.close[cells], self.priced[cells] = price, not np.isnan(price)

        # These two go on after the last day, because a halt may be holding some back.
        self.actions = settle_amounts(market, self.rates, last)
        self.ex_dates = gather_ex_dates(self.actions)
        self._recognised = self.actions.between(MIN_DATE, last)
        self.spin_offs = self._recognised.of(*SPIN_OFFS)
        self._published = published
        self._rates_to: dict[str, Floats] = {}
        self._carry(calendar)
        self.ex_dates = self.ex_dates.in_the_money(self._closes_before(self.ex_dates))
        self.share_factor = self.ex_dates.factor
        self.last_market_close = self._set_exit_prices(calendar)

    def row(self, days: Day | Days) -> Positions:
        """The row of the latest close on or before each day."""
        return self.days.searchsorted(days, "right") - 1

    def on(self, day: Day) -> Floats:
        closes: Floats = self.close[self.row(day)]
        return closes

    def rates_to(self, currency: str) -> Floats:
        """For each row, the units of a currency for one of each listing currency, or NaN."""
        if currency not in self._rates_to:
            crosses = [self.rates.cross(c, currency, self.days) for c in self.market.currencies]
            self._rates_to[currency] = np.column_stack(crosses)
        return self._rates_to[currency]

    def factor_between(self, security: int, after: Day, until: Day) -> float:
        period = between(self.ex_dates.day, after, until)
        return float(self.share_factor[period][self.ex_dates.security[period] == security].prod())

    @cached_property
    def dividends(self) -> Dividends:
        return find_dividends(self.market, self._recognised, self.ex_dates)

    def _mirror_placeholders(self) -> None:
        for parent, other in distributed_in_kind(self.market.tables["actions"]):
            line, real = self.market.positions([placeholder_id(parent, other), other])
            self.close[:, line], self.priced[:, line] = self.close[:, real], self.priced[:, real]

    def _closes_before(self, events: ExDates) -> Floats:
        """Rights that precede a stock's first price are judged by that price."""
        before: Floats = self.close[self.row(events.day - 1), events.security]
        unlisted = np.isnan(before) & ~np.isin(events.security, self.spin_offs.other)
        for row in np.flatnonzero(unlisted & events.rights_ratio.any(axis=1)):
            security = events.security[row]
            first, own = self.priced[:, security].argmax(), events.of(security)
            since = own[(events.day[row] <= own.day) & (own.day <= self.days[first])]
            before[row] = self.close[first, security] * ((1 + since.bonus) * since.split).prod()
        return before

    def _carry(self, calendar: Calendar) -> None:
        close, ex_dates = self.close, self.ex_dates.between(MIN_DATE, self.days[-1])
        ex_row = self.days.searchsorted(ex_dates.day)
        unpriced_ex_rows = set(ex_row[~self.priced[ex_row, ex_dates.security]].tolist())
        spin_off_rows = set(self.days.searchsorted(self.spin_offs.day).tolist())
        complete = np.asarray(self.priced.all(axis=1)).tolist()
        published_row = int(self.row(self._published[0])) if self._published else -1
        unvalued: list[_Unvalued] = []

        for row in range(1, len(close)):
            if not complete[row]:
                np.putmask(close[row], ~self.priced[row], close[row - 1])
            if unvalued or row in unpriced_ex_rows or row in spin_off_rows:
                events = ex_dates.between(self.days[row - 1], self.days[row])
                events = events.in_the_money(close[row - 1, events.security])
                self._adjust(row, events, unvalued)
                self._spin_off(row, events, unvalued)
                unvalued = [line for line in unvalued if not self._value(row, line)]
            if row == published_row:
                self._restore_all_but_exit_prices(row, calendar)

    def _adjust(self, row: int, events: ExDates, unvalued: list[_Unvalued]) -> None:
        before = self.close[row - 1, events.security]
        carried = ~self.priced[row, events.security] & (before > 0)  # zero stays zero
        self.close[row, events.security[carried]] = np.fmax(events.adjusted(before), 0)[carried]
        for each in unvalued:
            each.per_parent_share *= events.of(each.line).factor.prod()
            each.per_parent_share /= events.of(each.parent).factor.prod()

    def _spin_off(self, row: int, events: ExDates, unvalued: list[_Unvalued]) -> None:
        """A new company is worth its indicative price, or nothing, until it has a close."""
        day, close = self.days[row], self.close[row]
        new = self.spin_offs.between(self.days[row - 1], day)
        for parent, line, dated, ratio, price in zip(
            new.security, new.other, new.dated, new.ratio, new.price, strict=True
        ):
            grown = events.factor_since(line, dated, day)
            given = _Unvalued(parent, line, ratio * grown / events.factor_since(parent, dated, day))
            if np.isnan(close[line]) and np.isnan(price) and (new.security == parent).sum() == 1:
                close[line] = self._estimate(row, events.of(parent), given)
            elif np.isnan(close[line]) or (price > 0 and not self.priced[row, line]):
                close[line] = np.nan_to_num(price) / grown
            if self.priced[row, parent] or not close[parent]:  # the value may be further up
                unvalued += [
                    _Unvalued(each.parent, line, each.per_parent_share * given.per_parent_share)
                    for each in unvalued
                    if each.line == parent
                ]
            unvalued.append(given)

    def _estimate(self, row: int, events: ExDates, given: _Unvalued) -> float:
        """A line's price from its parent's fall to the open, less what other actions explain."""
        day, parent, market = self.days[row], given.parent, self.market
        before = self.close[row - 1, parent]
        if not (self.priced[row, parent] and (opened := market.prices.opening(day, parent)) > 0):
            return 0.0
        adjusted = events.adjusted(np.full(len(events), before))[-1] if len(events) else before
        own = self._recognised.between(self.days[row - 1], day).of(*ORDINARY_DIVIDENDS)
        paid = find_dividends(market, own[own.security == parent], events).gross.sum()
        if not (fall := adjusted - paid / events.factor.prod() - opened) > 0:
            return 0.0
        source, target = map(market.currency_of, (parent, given.line))
        rate = self.rates.convert(source, target, market.calendar_of(parent).shift(day, -1))
        return float(fall * rate / given.per_parent_share)

    def _value(self, row: int, line: _Unvalued) -> bool:
        """Take a line's first value out of a parent that has had no close. Say if it is done."""
        close = self.close[row]
        if self.priced[row, line.parent]:
            return True
        if (value := close[line.line]) and close[line.parent] > 0:
            source, target = map(self.market.currency_of, (line.line, line.parent))
            rate = self.rates.convert(source, target, self.days[row])
            close[line.parent] = max(close[line.parent] - value * rate * line.per_parent_share, 0)
        return bool(value)

    def _restore_published(self, row: int) -> None:
        assert self._published
        closes = self._published[1]
        self.close[row, self.market.positions(list(closes))] = list(closes.values())

    def _restore_all_but_exit_prices(self, row: int, calendar: Calendar) -> None:
        """A deal price is no close: rights and replacements go by the market's last one."""
        leaving = on_their_way_out(self, calendar, self.days[row])
        own = self.close[row, leaving]
        self._restore_published(row)
        if (np.isnan(own) & ~np.isnan(self.close[row, leaving])).any():
            self.market.require_history()
        self.close[row, leaving] = np.where(np.isnan(own), self.close[row, leaving], own)

    def _set_exit_prices(self, calendar: Calendar) -> dict[int, float]:
        """Put in the prices at which stocks leave, and return the closes that they replace."""
        replaced = {}
        for security, row, price in exit_prices(self, calendar):
            if np.isnan(self.close[row, security]):  # it was never listed, and so cannot be bought
                continue
            replaced[security] = self.close[row, security]
            self.close[row, security], self.priced[row, security] = price, True
        if self._published:
            self._restore_published(int(self.row(self._published[0])))
        return replaced
