"""Companies that a spin-off brings to the market, before they trade the regular way."""

from collections.abc import Callable, Iterator

import numpy as np

from indexmill.market.actions import Actions
from indexmill.market.arrays import MIN_DATE, Day, Mask
from indexmill.market.market import Market

WHEN_ISSUED_DAYS = 31
"""A company whose first price is longer than this before the ex-date was listed already."""


def of_new_companies(market: Market, spin_offs: Actions) -> Mask:
    """Which spin-offs give a company that had, at most, when-issued prices."""
    if not len(spin_offs):
        return np.zeros(0, dtype=bool)
    market.require_history()
    first = market.prices.first_day[spin_offs.other]
    return np.asarray((first > market.prices.days[0]) & (first >= spin_offs.day - WHEN_ISSUED_DAYS))


def write_offs(
    market: Market, limit: Callable[[Day], int], after: Day, until: Day
) -> Iterator[tuple[int, Day, Day, float]]:
    """A price of zero for each new company that has not traded by its last day as a line."""
    spin_offs, prices = market.spin_offs.between(MIN_DATE, until), market.prices
    for row, (line, first) in enumerate(zip(spin_offs.other.tolist(), spin_offs.day, strict=True)):
        last = market.calendar_of(line).shift(first - 1, limit(first))
        held = (first <= prices.days) & (prices.days <= last)
        untraded = after < last <= until and not prices.traded[held, line].any()
        if untraded and of_new_companies(market, spin_offs[row : row + 1])[0]:
            close, volume = prices.matrix("close"), prices.matrix("volume")
            assert close is not None and volume is not None
            if not (np.isnan(volume[held, line]) & (close[held, line] > 0)).any():
                yield line, last, last, 0.0
