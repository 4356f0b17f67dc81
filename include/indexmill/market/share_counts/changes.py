"""Changes of share count that leave the price alone, and the day each comes into force."""

from dataclasses import dataclass, replace
from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray

from indexmill.market.action_effects import SHARE_CHANGING, ShareEffect
from indexmill.market.actions import TYPES, Actions
from indexmill.market.arrays import (
    MAX_DATE,
    MIN_DATE,
    Day,
    Days,
    Events,
    Floats,
    Mask,
    Positions,
    ratio,
)
from indexmill.market.attributes import RECEIPTS
from indexmill.market.calendar import Calendar
from indexmill.market.market import Market
from indexmill.market.quarter import Quarter

_ACCELERATED_USD = 150e6
_ACCELERATED_FRACTION = 0.05
ALWAYS_ACCELERATED_USD = 1e9
_NOTICE_DAYS, _US_NOTICE_DAYS = 2, 1
_DAYS_AFTER_FREEZE = 5
FULL_FLOAT = 0.96


@dataclass(frozen=True)
class ShareChanges(Events):
    """New shares are ``total``, or else old shares × ``scale`` + ``issued``."""

    known: Days  # a `shares` row of this date or later already counts the change
    action: Positions  # its row in the market's actions
    event: NDArray[Any]
    total: Floats
    scale: Floats
    issued: Floats
    iwf: Floats
    floated: Floats  # new shares that all go to the float; NaN leaves the IWF alone
    full_from: Floats  # an IWF that reaches this is rounded up to 1
    waits: Mask  # like a `shares` row, it counts only from a cut-off on or after `known`

    def applied_to(self, shares: Floats, iwf: Floats) -> tuple[Floats, Floats]:
        after = np.where(np.isnan(self.total), shares * self.scale + self.issued, self.total)
        floating = np.minimum(ratio(shares * iwf + self.floated, after), 1)
        new_iwf = np.where(
            np.isnan(self.iwf), np.where(np.isnan(floating), iwf, floating), self.iwf
        )
        return after, np.where(new_iwf >= self.full_from, 1.0, new_iwf)

    def over(self, factor: Floats) -> "ShareChanges":
        """The same changes, counted in shares as they were before a share factor."""
        counts = {name: getattr(self, name) / factor for name in ("total", "issued", "floated")}
        return replace(self, **counts)


def unsized_changes(day: Days, security: Positions, **given: NDArray[Any]) -> ShareChanges:
    """Changes that do nothing but what is given."""
    neutral: dict[str, Any] = {
        "total": np.nan,
        "scale": 1.0,
        "issued": 0.0,
        "iwf": np.nan,
        "floated": np.nan,
    }
    neutral |= {"full_from": np.inf, "action": -1, "waits": False, "event": None}
    columns: dict[str, Any] = {name: np.full(len(day), value) for name, value in neutral.items()}
    return ShareChanges(day, security, **(columns | given))


def plan_share_changes(market: Market) -> ShareChanges:
    """When each change would apply, and to whom. Their sizes need history, and are set later."""
    actions = market.actions
    rows = np.concatenate([np.flatnonzero(actions.have(effect)) for effect in SHARE_CHANGING])
    merger = actions.have(ShareEffect.MERGER)
    for_cash = merger & ((actions.other < 0) | (np.isnan(actions.ratio) & np.isnan(actions.iwf)))
    rows = rows[(~for_cash & (actions.day < MAX_DATE))[rows]]
    kinds = np.array(TYPES, dtype=object)[actions.type[rows]]
    security = np.where(merger, actions.other, actions.security)[rows]
    dates = [_dates(market, actions, row) for row in rows]
    known, day = np.array(dates, dtype="datetime64[D]").reshape(-1, 2).T
    return unsized_changes(day, security, known=known, action=rows, event=kinds).in_order()


def meets_accelerated_rule(usd: float, offered: float, shares_before: float) -> bool:
    material = usd >= _ACCELERATED_USD and offered >= _ACCELERATED_FRACTION * shares_before
    return material or usd >= ALWAYS_ACCELERATED_USD


def accelerated_day(completed: Day, calendar: Calendar, notice: int = _NOTICE_DAYS) -> Day:
    """After the notice. What would be announced or apply in a freeze waits until after it."""
    day = calendar.shift(completed, notice + 1)
    quarter = Quarter.of(completed)
    # In force from the first frozen day means traded at the last close before the freeze.
    if day > quarter.freeze_begins and completed <= quarter.third_friday:
        return calendar.shift(quarter.effective, _DAYS_AFTER_FREEZE)
    return day


def _notice_days(market: Market, security: int) -> int:
    listed_in, kind = (
        market.attributes.on(MIN_DATE, n)[security] for n in ("listing_country", "type")
    )
    return _US_NOTICE_DAYS if listed_in == "US" and kind not in RECEIPTS else _NOTICE_DAYS


def _dates(market: Market, actions: Actions, row: int) -> tuple[Day, Day]:
    """When the change is known, and when it is in force."""
    calendar, planned = market.calendar_of(actions.security[row]), actions.dated[row]
    match effect := actions.kind(row).shares:
        case ShareEffect.OFFERING | ShareEffect.SALE | ShareEffect.BUYBACK:
            # Counted in trading days, which leave out any closure.
            notice = _notice_days(market, actions.security[row])
            return planned, accelerated_day(planned, calendar, notice)
        case ShareEffect.MERGER | ShareEffect.PLACEMENT:  # as the target leaves, open or not
            return planned, calendar.postponed(planned)
        case ShareEffect.STOCK_DIVIDEND:
            planned = max(actions.until[row], actions.day[row])
        case ShareEffect.SUBSCRIPTION:
            planned += 1
        case ShareEffect.TOTAL | ShareEffect.NONE:
            pass
        case _:
            assert_never(effect)
    return calendar.on_or_after(planned), calendar.on_or_after(calendar.postponed(planned))
