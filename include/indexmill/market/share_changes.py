"""Changes of share count that leave the price alone, and the day each comes into force."""

from dataclasses import dataclass
from typing import Any, assert_never

import numpy as np
from numpy.typing import NDArray

from indexmill.market.action_effects import SHARE_CHANGING, ShareEffect
from indexmill.market.actions import TYPES, Actions
from indexmill.market.arrays import Day, Days, Events, Floats, Positions
from indexmill.market.calendar import Calendar
from indexmill.market.market import Market
from indexmill.market.quarter import Quarter

_ACCELERATED_USD = 150e6
_ACCELERATED_FRACTION = 0.05
ALWAYS_ACCELERATED_USD = 1e9
_NOTICE_DAYS = 2
_DAYS_AFTER_FREEZE = 5
_FULL_FLOAT = 0.96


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

    def applied_to(self, shares: Floats, iwf: Floats) -> tuple[Floats, Floats]:
        after = np.where(np.isnan(self.total), shares * self.scale + self.issued, self.total)
        widened = np.where(np.isnan(self.floated), iwf, (shares * iwf + self.floated) / after)
        new_iwf = np.where(np.isnan(self.iwf), widened, self.iwf)
        return after, np.where(new_iwf >= self.full_from, 1.0, new_iwf)

    def make_offering(self, row: int, shares: float, usd: float) -> None:
        self.issued[row] = self.floated[row] = shares
        if usd >= ALWAYS_ACCELERATED_USD:
            self.full_from[row] = _FULL_FLOAT


def unsized_changes(day: Days, security: Positions, **given: NDArray[Any]) -> ShareChanges:
    """Changes that do nothing but what is given."""
    neutral = {"total": np.nan, "scale": 1.0, "issued": 0.0, "iwf": np.nan, "floated": np.nan}
    neutral |= {"full_from": np.inf, "action": -1}
    columns: dict[str, Any] = {name: np.full(len(day), value) for name, value in neutral.items()}
    return ShareChanges(day, security, **(columns | given))


def plan_share_changes(market: Market) -> ShareChanges:
    """When each change would apply, and to whom. Their sizes need history, and are set later."""
    actions = market.actions
    rows = np.concatenate([np.flatnonzero(actions.have(effect)) for effect in SHARE_CHANGING])
    merger = actions.have(ShareEffect.MERGER)
    rows = rows[~(merger & ((actions.other < 0) | np.isnan(actions.ratio)))[rows]]
    kinds = np.array(TYPES, dtype=object)[actions.type[rows]]
    security = np.where(merger, actions.other, actions.security)[rows]
    dates = [_dates(market, actions, row) for row in rows]
    known, day = np.array(dates, dtype="datetime64[D]").reshape(-1, 2).T
    return unsized_changes(day, security, known=known, action=rows, event=kinds).in_order()


def meets_accelerated_rule(usd: float, offered: float, shares_before: float) -> bool:
    material = usd >= _ACCELERATED_USD and offered >= _ACCELERATED_FRACTION * shares_before
    return material or usd >= ALWAYS_ACCELERATED_USD


def accelerated_day(completed: Day, calendar: Calendar) -> Day:
    """After two days' notice. What would be announced or apply in a freeze waits until after it."""
    day = calendar.shift(completed, _NOTICE_DAYS + 1)
    quarter = Quarter.of(completed)
    # In force from the first frozen day means traded at the last close before the freeze.
    if day > quarter.freeze_begins and completed <= quarter.third_friday:
        return calendar.shift(quarter.effective, _DAYS_AFTER_FREEZE)
    return day


def _dates(market: Market, actions: Actions, row: int) -> tuple[Day, Day]:
    """When the change is known, and when it is in force."""
    calendar, planned = market.calendar_of(actions.security[row]), actions.dated[row]
    match effect := actions.kind(row).shares:
        case ShareEffect.OFFERING | ShareEffect.BUYBACK:
            # Counted in trading days, which leave out any closure.
            return planned, accelerated_day(planned, calendar)
        case ShareEffect.STOCK_DIVIDEND:
            planned = max(actions.until[row], actions.day[row])
        case ShareEffect.SUBSCRIPTION:
            planned += 1
        case ShareEffect.MERGER | ShareEffect.TOTAL | ShareEffect.NONE:
            pass
        case _:
            assert_never(effect)
    return calendar.on_or_after(planned), calendar.on_or_after(calendar.postponed(planned))
