"""Trading halts, from `suspend` to `resume`."""

from dataclasses import dataclass, replace

import numpy as np

from indexmill.market.action_effects import (
    ORDINARY_DIVIDENDS,
    PRICE_ADJUSTING,
    SPIN_OFFS,
    ListingEffect,
)
from indexmill.market.actions import Actions
from indexmill.market.arrays import MAX_DATE, Day, Days, Events, Positions


@dataclass(frozen=True)
class Suspensions(Events):
    """``day`` is the first day halted."""

    announced: Days
    resumes: Days  # MAX_DATE while no `resume` follows
    resumption_announced: Days

    def on(self, day: Day) -> Positions:
        return self.security[(self.day <= day) & (day < self.resumes)]

    def open_ended(self, evaluated: Day, last_close: Day) -> Positions:
        """Those halted at some time between two days, with no date for trading to resume."""
        unknown = self.resumption_announced > np.maximum(self.day, evaluated)
        return self.security[unknown & (self.day <= last_close)]


def find_suspensions(actions: Actions) -> Suspensions:
    halts, resumptions = actions.of(ListingEffect.HALT), actions.of(ListingEffect.RESUMPTION)
    resumes, announced = np.full(len(halts), MAX_DATE), np.full(len(halts), MAX_DATE)
    for row, (security, day) in enumerate(zip(halts.security, halts.day, strict=True)):
        later = resumptions[(resumptions.security == security) & (resumptions.day >= day)]
        if len(later):
            resumes[row], announced[row] = later.day[0], np.fmin(later.announced[0], later.day[0])
    found = Suspensions(halts.day, halts.security, halts.announced, resumes, announced)
    # A second `suspend` during a halt starts nothing new.
    _, first = np.unique([halts.security, resumes.astype(np.intp)], axis=1, return_index=True)
    return found[np.sort(first)]


def defer_while_suspended(actions: Actions, suspensions: Suspensions) -> Actions:
    """Move the market actions of a halt that was known beforehand to the day trading resumes.

    That is MAX_DATE while there is no `resume`.
    """
    if not len(suspensions):
        return actions
    day = actions.day.copy()
    deferrable = actions.have(*ORDINARY_DIVIDENDS, *PRICE_ADJUSTING, *SPIN_OFFS)
    for row, security in enumerate(suspensions.security):
        start, resumes = suspensions.day[row], suspensions.resumes[row]
        known = day >= start if suspensions.announced[row] < start else day > start
        day[deferrable & (actions.security == security) & known & (day <= resumes)] = resumes
    return replace(actions, day=day).in_order()
