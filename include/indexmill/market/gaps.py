"""Trading days for which an exchange has no prices at all."""

import numpy as np

from indexmill.errors import InputError
from indexmill.market.arrays import Day, Events, Positions
from indexmill.market.market import Market

_LONG_GAP = np.timedelta64(31, "D")


class Gaps:
    """From an exchange's first price up to ``last``.

    Among several exchanges, one that lists a single security is exempt: that stock may simply not
    have traded.
    """

    def __init__(self, market: Market, exchanges: Positions, last: Day) -> None:
        self._market = market
        prices, listings = market.prices, np.bincount(market.exchange)
        days, codes = [np.array([], dtype="datetime64[D]")], [np.array([], dtype=np.intp)]
        possible = market.possible_days(prices.days[0], last) if len(prices.days) else days[0]
        for code in exchanges:
            priced = prices.days[prices.exchange_priced[:, code]]
            if len(priced) and (listings[code] > 1 or len(exchanges) == 1):
                unpriced = np.setdiff1d(possible[possible >= priced[0]], priced)
                days.append(unpriced[market.calendar(market.exchanges[code]).is_open(unpriced)])
                codes.append(np.full(len(days[-1]), code))
        self._missing = Events(np.concatenate(days), np.concatenate(codes)).in_order()

    def first(self, securities: Positions, after: Day, until: Day) -> tuple[Day, str] | None:
        """The first day and exchange in the period that one of the securities lacks prices from."""
        if not len(self._missing):
            return None
        missing, market = self._missing.between(after, until), self._market
        for day, code in zip(missing.day, missing.security, strict=True):
            trading = np.setdiff1d(securities, market.suspensions.on(day))
            if (market.exchange[np.setdiff1d(trading, market.exits.gone(day))] == code).any():
                return day, str(market.exchanges[code])
        return None

    def refuse(self, securities: Positions, after: Day, until: Day) -> None:
        if gap := self.first(securities, after, until):
            day, mic = gap
            raise InputError(
                f"There are no {mic} prices for {day}, which is a trading day. Add them, or "
                f"if the exchange was closed, add the row {mic},{day},holiday to the holidays "
                f"table.{self._beyond(day, mic)}"
            )

    def _beyond(self, day: Day, mic: str) -> str:
        """A long gap comes from a mistyped date, or from asking past the end of the prices."""
        prices, code = self._market.prices, list(self._market.exchanges).index(mic)
        priced = prices.days[prices.exchange_priced[:, code]]
        before, after = priced[priced < day][-1], priced[priced > day][:1]
        if not len(after):
            return f" Its prices end on {before}: to stop there, give --to {before}."
        if after[0] - before > _LONG_GAP:
            return f" It has none between {before} and {after[0]}: check those two dates."
        return ""
