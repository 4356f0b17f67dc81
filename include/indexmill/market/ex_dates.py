"""What one day's splits, bonus issues, rights and special dividends do to a share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.market.action_effects import PRICE_ADJUSTING, PriceEffect
from indexmill.market.actions import TYPES, Actions
from indexmill.market.arrays import FOREVER, Days, Events, Floats


@dataclass(frozen=True)
class ExDates(Events):
    """A row for each security and day. All terms are per share held the evening before."""

    ex_date: Days
    event: NDArray[Any]  # the types, joined by "+"
    distributed: Floats
    split: Floats
    bonus: Floats
    rights_ratio: Floats  # a column for each of the day's rights issues
    rights_cost: Floats  # the subscription price, plus any dividend that the new shares miss

    def rights_taken(self, previous_close: Floats) -> Floats:
        """Only rights that are in the money count."""
        return np.where(self.rights_cost < previous_close[:, None], self.rights_ratio, 0)

    def share_factor(self, rights_taken: Floats) -> Floats:
        factor: Floats = (1 + self.bonus + rights_taken.sum(axis=1)) * self.split
        return factor

    def theoretical_ex_rights_price(self, previous_close: Floats, rights_taken: Floats) -> Floats:
        """The previous close, adjusted for all of the day's actions."""
        subscribed = (rights_taken * self.rights_cost).sum(axis=1)
        adjusted: Floats = previous_close - self.distributed + subscribed
        return adjusted / self.share_factor(rights_taken)


def gather_ex_dates(actions: Actions) -> ExDates:
    """Bonus issues and rights of one day add; splits multiply."""
    rows = actions.of(*PRICE_ADJUSTING)
    rows = rows[~(rows.have(PriceEffect.SPLIT) & np.isnan(rows.ratio))]
    rows = rows[np.lexsort((rows.security, rows.day))]
    starts = np.ones(len(rows), dtype=bool)
    starts[1:] = (rows.day[1:] != rows.day[:-1]) | (rows.security[1:] != rows.security[:-1])
    group, count = np.cumsum(starts) - 1, int(starts.sum())

    def total(values: Floats, effect: PriceEffect) -> Floats:
        return np.bincount(group, np.where(rows.have(effect), values, 0), count).astype(float)

    split, ex_date = np.ones(count), np.full(count, FOREVER)
    np.multiply.at(split, group, np.where(rows.have(PriceEffect.SPLIT), rows.ratio, 1))
    np.minimum.at(ex_date, group, rows.ex_date)

    rights, of_rights = rows.of(PriceEffect.RIGHTS), group[rows.have(PriceEffect.RIGHTS)]
    column = np.arange(len(rights)) - of_rights.searchsorted(of_rights)
    ratio, cost = np.zeros((2, count, column.max(initial=0) + 1))
    ratio[of_rights, column] = rights.ratio
    cost[of_rights, column] = rights.price + np.nan_to_num(rights.amount)

    event = np.array(TYPES, dtype=object)[rows.type[starts]]
    for row in np.flatnonzero(~starts):
        if rows.type[row] != rows.type[row - 1]:
            event[group[row]] += "+" + TYPES[rows.type[row]]
    return ExDates(
        day=rows.day[starts],
        security=rows.security[starts],
        ex_date=ex_date,
        event=event,
        distributed=total(rows.amount, PriceEffect.DISTRIBUTION),
        split=split,
        bonus=total(rows.ratio, PriceEffect.BONUS),
        rights_ratio=ratio,
        rights_cost=cost,
    )
