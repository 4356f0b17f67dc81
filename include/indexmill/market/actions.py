"""The actions table as arrays, and the types that the calculation treats alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.market.arrays import Day, Days, Events, Floats, Mask, Positions, days_of, texts_of
from indexmill.market.symbols import placeholder_id
from indexmill.market.tables import ACTION_FIELDS, NEW_SYMBOL_ACTIONS

TYPES = tuple(ACTION_FIELDS)
ORDINARY_DIVIDENDS = ("dividend", "scrip_dividend", "hybrid_dividend", "estimated_dividend")
DISTRIBUTIONS = ("special_dividend", "return_of_capital", "hybrid_special_dividend", "other_rights")
"""Value that leaves the share on the ex-date: the price is cut by it, and the divisor moves."""
EXITS = ("delete", "merger", "bankruptcy")
SPLITS = ("split", "reverse_takeover")
SPIN_OFFS = ("spin_off", "in_specie")
PRICE_ADJUSTING = (*DISTRIBUTIONS, *SPLITS, "bonus", "rights")


@dataclass(frozen=True)
class Actions(Events):
    """``day`` is the trading day on which the action is recognised."""

    ex_date: Days  # earlier than `day` only if a suspension held the action back
    dated: Days  # as entered, perhaps a closed day
    type: Positions  # into TYPES
    amount: Floats
    ratio: Floats  # new ÷ held
    price: Floats
    other: Positions  # -1 for none
    shares: Floats
    iwf: Floats
    announced: Days
    until: Days
    currency: NDArray[np.str_]
    tax_rate: Floats

    def are(self, *types: str) -> Mask:
        return np.array([name in types for name in TYPES])[self.type]

    def of(self, *types: str) -> "Actions":
        return self[self.are(*types)]

    def split_factor(self, security: int, after: Day, until: Day) -> float:
        """What one share became through the splits and bonus issues of a period."""
        period = self.between(after, until)
        own = period[period.security == security]
        bonus = own.of("bonus")
        issued = np.bincount(np.unique(bonus.day, return_inverse=True)[1], bonus.ratio)
        return float(np.nanprod(own.of(*SPLITS).ratio) * np.prod(1 + issued))


def read_actions(
    table: pd.DataFrame,
    positions: Callable[[Any], Positions],
    next_trading_day: Callable[[Positions, Days], Days],
) -> Actions:
    table = _with_placeholders(table)
    security, dated = positions(table["security"]), days_of(table["date"])
    day = next_trading_day(security, dated)
    numbers = {
        name: table[name].to_numpy() for name in ("amount", "price", "shares", "iwf", "tax_rate")
    }
    actions = Actions(
        day=day,
        security=security,
        ex_date=day,
        dated=dated,
        type=pd.Index(TYPES).get_indexer(pd.Index(table["type"])),
        ratio=table["new"].to_numpy() / table["held"].to_numpy(),
        other=positions(table["other"].mask(table["type"].isin(NEW_SYMBOL_ACTIONS))),
        announced=days_of(table["announced"]),
        until=days_of(table["until"]),
        currency=texts_of(table["currency"]),
        **numbers,
    )
    # By every figure, so that sums do not depend on the order of the rows.
    figures = (*numbers.values(), actions.ratio, actions.other)
    varying = [figure for figure in figures if not np.isnan(figure).all()]
    return _with_estimates(actions[np.lexsort((*varying, dated, actions.type, security, day))])


def _with_placeholders(table: pd.DataFrame) -> pd.DataFrame:
    """A distribution in kind gives a placeholder, which shares the actions of the real stock."""
    in_kind = table["type"] == "in_specie"
    if not in_kind.any():
        return table
    parts = [table[~in_kind]]
    for (parent, other), rows in table[in_kind].groupby(["security", "other"]):
        line = placeholder_id(str(parent), str(other))
        shared = table["type"].isin([*ORDINARY_DIVIDENDS, *PRICE_ADJUSTING])
        parts += [
            rows.assign(other=line),
            table[shared & (table["security"] == other)].assign(security=line),
        ]
    return pd.concat(parts, ignore_index=True)


def _with_estimates(actions: Actions) -> Actions:
    """A dividend without an estimate is taken to be last year's, as finally confirmed."""
    actions = replace(actions, amount=actions.amount.copy())
    for row in np.flatnonzero(actions.are("estimated_dividend") & np.isnan(actions.amount)):
        security, day = actions.security[row], actions.day[row]
        season = actions.between(day - 365 - 46, day - 365 + 45)
        paid = season[season.security == security].of(*ORDINARY_DIVIDENDS, "dividend_adjustment")
        paid = paid[~(paid.announced >= day)]
        actions.amount[row] = sum(
            amount / actions.split_factor(security, then - 1, day - 1)
            for amount, then in zip(paid.amount, paid.day, strict=True)
        )
    return actions
