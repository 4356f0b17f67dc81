"""The close that an index uses for every security on every day, held or not."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indexmill.market.action_effects import SPIN_OFFS
from indexmill.market.arrays import DAWN, FOREVER, Day, Days, Floats, Mask, Positions, between
from indexmill.market.dividends import Dividends, find_dividends, in_own_currency
from indexmill.market.ex_dates import gather_ex_dates
from indexmill.market.exit_prices import exit_prices
from indexmill.market.market import Market
from indexmill.market.symbols import distributed_in_kind, placeholder_id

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
    which later input cannot change.
    """

    def __init__(
        self,
        market: Market,
        last: Day,
        fixing: str | None = None,
        published: tuple[Day, Mapping[str, float]] | None = None,
        set_prices: SetPrices = (),
        priced_until: Day = FOREVER,
    ) -> None:
        self.market, self.rates = market, market.rates(fixing)
        prices = market.prices
        known = prices.days[prices.days <= last]
        ahead = market.possible_days(known[-1] + 1 if len(known) else last, last)
        self.days: Days = np.concatenate([[DAWN], known, ahead])
        used = int(known.searchsorted(priced_until, "right"))
        unpriced = np.full((len(self.days) - used, len(market.ids)), np.nan)
        self.close: Floats = np.concatenate([unpriced[:1], prices.close[:used], unpriced[1:]])
        self._mirror_placeholders()
        for security, first, until, price in set_prices:
            self.close[between(self.days, first - 1, until), security] = price
        self.priced: Mask = self.close == self.close  # not NaN

        self.actions = in_own_currency(market, market.actions.between(DAWN, last), self.rates)
        self.spin_offs = self.actions.of(*SPIN_OFFS)
        self.ex_dates = gather_ex_dates(self.actions)
        self._published = published
        self._rates_to: dict[str, Floats] = {}
        self._carry()
        before = self.close[self.row(self.ex_dates.day - 1), self.ex_dates.security]
        self.rights_taken = self.ex_dates.rights_taken(before)
        self.share_factor = self.ex_dates.share_factor(self.rights_taken)
        self.last_market_close = self._set_exit_prices()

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
        return find_dividends(self.market, self.actions)

    def _mirror_placeholders(self) -> None:
        for parent, other in distributed_in_kind(self.market.tables["actions"]):
            line, real = self.market.positions([placeholder_id(parent, other), other])
            self.close[:, line] = self.close[:, real]

    def _carry(self) -> None:
        close, ex_dates = self.close, self.ex_dates
        ex_row = self.days.searchsorted(ex_dates.day)
        unpriced_ex_rows = set(ex_row[~self.priced[ex_row, ex_dates.security]].tolist())
        spin_off_rows = set(self.days.searchsorted(self.spin_offs.day).tolist())
        complete = np.asarray(self.priced.all(axis=1)).tolist()
        published_row = int(self.row(self._published[0])) if self._published else -1
        unvalued: list[_Unvalued] = []

        for row in range(1, len(close)):
            if not complete[row]:
                np.copyto(close[row], close[row - 1], where=~self.priced[row])
            if row in spin_off_rows:
                unvalued += self._spin_off(row)
            if unvalued or row in unpriced_ex_rows:
                self._adjust(row, unvalued)
                unvalued = [line for line in unvalued if not self._value(row, line)]
            if row == published_row:
                self._restore_published(row)

    def _spin_off(self, row: int) -> Iterable[_Unvalued]:
        """A new company is worth its indicative price, or nothing, until it has a close."""
        events = self.spin_offs.between(self.days[row - 1], self.days[row])
        for parent, line, ratio, price in zip(
            events.security, events.other, events.ratio, events.price, strict=True
        ):
            if np.isnan(self.close[row, line]) or (price > 0 and not self.priced[row, line]):
                self.close[row, line] = np.nan_to_num(price)
            yield _Unvalued(parent, line, ratio)

    def _adjust(self, row: int, unvalued: list[_Unvalued]) -> None:
        events = self.ex_dates.between(self.days[row - 1], self.days[row])
        before = self.close[row - 1, events.security]
        taken = events.rights_taken(before)
        carried = ~self.priced[row, events.security] & (before > 0)  # zero stays zero
        adjusted = events.theoretical_ex_rights_price(before, taken)
        self.close[row, events.security[carried]] = adjusted[carried]
        factor = dict(zip(events.security.tolist(), events.share_factor(taken), strict=True))
        for line in unvalued:
            line.per_parent_share *= factor.get(line.line, 1) / factor.get(line.parent, 1)

    def _value(self, row: int, line: _Unvalued) -> bool:
        """Take a line's first value out of a parent that has had no close. Say if it is done."""
        if self.priced[row, line.parent]:
            return True
        if value := self.close[row, line.line]:
            source, target = map(self.market.currency_of, (line.line, line.parent))
            rate = self.rates.convert(source, target, self.days[row])
            self.close[row, line.parent] -= value * rate * line.per_parent_share
        return bool(value)

    def _restore_published(self, row: int) -> None:
        assert self._published
        closes = self._published[1]
        self.close[row, self.market.positions(list(closes))] = list(closes.values())

    def _set_exit_prices(self) -> dict[int, float]:
        """Put in the prices at which stocks leave, and return the closes that they replace."""
        replaced = {}
        for security, rows, price in list(
            exit_prices(self.market, self.days, self.close, self.priced, self.rates)
        ):
            replaced[security] = self.close[rows.stop - 1, security]
            self.close[rows, security], self.priced[rows, security] = price, True
        if self._published:
            self._restore_published(int(self.row(self._published[0])))
        return replaced
