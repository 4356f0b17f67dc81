"""Trading halts, from `suspend` to `resume`."""

from dataclasses import dataclass, replace

import numpy as np

from indexmill.market.action_effects import (
    ORDINARY_DIVIDENDS,
    PRICE_ADJUSTING,
    SPIN_OFFS,
    ListingEffect,
    PriceEffect,
)
from indexmill.market.actions import Actions
from indexmill.market.arrays import FOREVER, Day, Days, Events, Positions


@dataclass(frozen=True)
class Suspensions(Events):
    """``day`` is the first day halted."""

    announced: Days
    resumes: Days  # FOREVER while no `resume` follows
    resumption_announced: Days

    def on(self, day: Day) -> Positions:
        return self.security[(self.day <= day) & (day < self.resumes)]


def find_suspensions(actions: Actions) -> Suspensions:
    halts, resumptions = actions.of(ListingEffect.HALT), actions.of(ListingEffect.RESUMPTION)
    resumes, announced = np.full(len(halts), FOREVER), np.full(len(halts), FOREVER)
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

    One day's terms are per share held the evening before, so the terms of each action are restated
    for the splits and bonus issues that now share its day.
    """
    if not len(suspensions):
        return actions
    day = actions.day.copy()
    amount, ratio, price = np.array([actions.amount, actions.ratio, actions.price])
    deferrable = actions.have(*ORDINARY_DIVIDENDS, *PRICE_ADJUSTING, *SPIN_OFFS)
    cash, spin_off = (
        actions.have(*ORDINARY_DIVIDENDS, PriceEffect.DISTRIBUTION),
        actions.have(*SPIN_OFFS),
    )
    bonus, rights, splits = (
        actions.have(PriceEffect.BONUS),
        actions.have(PriceEffect.RIGHTS),
        actions.have(PriceEffect.SPLIT),
    )
    for row, security in enumerate(suspensions.security):
        start, resumes = suspensions.day[row], suspensions.resumes[row]
        known = day >= start if suspensions.announced[row] < start else day > start
        held_back = deferrable & (actions.security == security) & known & (day <= resumes)
        grown = split = 1.0
        for ex_date in np.unique(day[held_back]):
            rows = held_back & (day == ex_date)
            amount[rows & cash] *= grown * split
            ratio[rows & spin_off] *= grown * split
            ratio[rows & (bonus | rights)] *= grown
            amount[rows & rights] *= split
            price[rows & rights] *= split
            grown += ratio[rows & bonus].sum()
            split *= np.nanprod(ratio[rows & splits])
        day[held_back] = resumes
    deferred = replace(actions, day=day, amount=amount, ratio=ratio, price=price)
    return deferred[day < FOREVER].in_order()
