"""When a security leaves every index: a deletion, a merger, a bankruptcy or a long suspension."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.market.action_effects import EXITS, ListingEffect
from indexmill.market.actions import Actions
from indexmill.market.arrays import FOREVER, Day, Days, Events, Floats, Mask, Positions
from indexmill.market.calendar import Calendar
from indexmill.market.quarter import Quarter
from indexmill.market.suspensions import Suspensions

LONG_SUSPENSION_DAYS = 60
_NOTICE_DAYS = 2  # a stock that resumes this many days before its deletion is spared
_BARRED_QUARTERS = 2


@dataclass(frozen=True)
class Exits(Events):
    """``day`` is the first day out."""

    last_day: Days
    returns: Days  # when it may be a member again
    effect: NDArray[Any]  # a long suspension ends in a deletion at zero
    price: Floats
    cash: Floats
    acquirer: Positions
    ratio: Floats
    announced: Days

    def gone(self, day: Day) -> Positions:
        return self.security[(self.day <= day) & (day < self.returns)]

    def pending_targets(self, day: Day) -> Positions:
        pending: Mask = (
            (self.effect == ListingEffect.MERGER) & (self.announced <= day) & (day < self.day)
        )
        return self.security[pending]


def find_exits(
    actions: Actions, suspensions: Suspensions, calendar_of: Callable[[int], Calendar]
) -> Exits:
    given = actions.of(*EXITS)
    rows: list[tuple[Any, ...]] = [
        (given.dated[row], security, FOREVER, given.kind(row).listing, given.price[row],
         given.amount[row], given.other[row], given.ratio[row], given.announced[row])
        for row, security in enumerate(given.security)
    ]  # fmt: skip
    for security, quarter in _long_suspensions(suspensions, given, calendar_of):
        returns = quarter.later(_BARRED_QUARTERS).effective
        rows.append(
            (
                quarter.effective,
                security,
                returns,
                ListingEffect.DELETION,
                0,
                np.nan,
                -1,
                np.nan,
                None,
            )
        )

    planned, securities, returning, effect, price, cash, acquirer, ratio, announced = (
        zip(*rows, strict=True) if rows else [()] * 9
    )
    calendars = [calendar_of(security) for security in securities]
    first_out = [c.on_or_after(c.postponed(day)) for c, day in zip(calendars, planned, strict=True)]
    last_in = [c.shift(day, -1) for c, day in zip(calendars, first_out, strict=True)]
    return Exits(
        day=np.array(first_out, dtype="datetime64[D]"),
        security=np.array(securities, dtype=np.intp),
        last_day=np.array(last_in, dtype="datetime64[D]"),
        returns=np.array(returning, dtype="datetime64[D]"),
        effect=np.array(effect, dtype=object),
        price=np.array(price, dtype=float),
        cash=np.array(cash, dtype=float),
        acquirer=np.array(acquirer, dtype=np.intp),
        ratio=np.array(ratio, dtype=float),
        announced=np.array(announced, dtype="datetime64[D]"),
    ).in_order()


def _long_suspensions(
    suspensions: Suspensions, given: Actions, calendar_of: Callable[[int], Calendar]
) -> Iterator[tuple[int, Quarter]]:
    """Each stock that the review at the end of a quarter's second month deletes, and when."""
    for row, security in enumerate(suspensions.security):
        calendar = calendar_of(security)
        long_from = calendar.shift(suspensions.day[row] - 1, LONG_SUSPENSION_DAYS)
        quarter = Quarter.of(long_from)
        if long_from >= quarter.month:
            quarter = quarter.later(1)
        deadline = calendar.shift(quarter.effective, -1 - _NOTICE_DAYS)
        # A stock with a date to resume, or with an exit of its own announced, is left alone.
        own = given[given.security == security]
        settled = np.fmin(own.announced, own.day) <= deadline
        leaving = own.day <= quarter.effective
        if suspensions.resumption_announced[row] > deadline and not (settled | leaving).any():
            yield security, quarter
