"""The money in each action, complete and in the currency of the stock that it is about."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from indexmill.market.action_effects import (
    EXITS,
    ORDINARY_DIVIDENDS,
    SPIN_OFFS,
    CashEffect,
    PriceEffect,
    ShareEffect,
)
from indexmill.market.actions import Actions
from indexmill.market.arrays import MAX_DATE, Day, Mask, Positions, keyed
from indexmill.market.builtin import exchange_fact
from indexmill.market.market import Market
from indexmill.market.rates import Rates

_ASIA_PACIFIC_HOURS = 5  # ahead of UTC: these markets open before the previous day's fixing is old
_SEASON_DAYS = 45  # either side of a year ago


def settle_amounts(market: Market, rates: Rates, last: Day) -> Actions:
    """The market's actions, row for row. An exit keeps its currency, as it may serve many days."""
    given = market.actions
    missed = _missed_dividends(given)
    actions = replace(
        given, amount=given.amount.copy(), price=given.price.copy(), missed=given.missed.copy()
    )
    _convert(market, actions, rates, last)
    _estimate(actions)
    for rights, dividends in missed.items():
        actions.missed[rights] = actions.missed[dividends] = True
    for rights in missed:
        actions.amount[rights] = actions.amount[_same_date(actions, rights, actions.missed)].sum()
    return actions


def _convert(market: Market, actions: Actions, rates: Rates, last: Day) -> None:
    """An action from before the first price or after the last day may lack its rate."""
    first_priced = min(market.prices.days[:1], default=MAX_DATE)
    has_money = ~(np.isnan(actions.amount) & np.isnan(actions.price))
    spin_off = actions.have(*SPIN_OFFS)
    for row in np.flatnonzero(
        (actions.currency != "") & has_money & ~actions.have(*EXITS)
    ).tolist():
        stock = actions.other[row] if spin_off[row] else actions.security[row]
        convert = rates.convert if first_priced <= actions.ex_date[row] <= last else rates.cross
        day = _fixing_day(market, actions, row)
        rate = convert(actions.currency[row], market.currency_of(stock), day)
        actions.amount[row] *= rate
        actions.price[row] *= rate


def _fixing_day(market: Market, actions: Actions, row: int) -> Day:
    """Ordinary dividends take the ex-date's rate. What adjusts a price is fixed before the open."""
    kind, security = actions.kind(row), actions.security[row]
    day: Day = actions.ex_date[row]
    if kind.price is not PriceEffect.NONE:
        zone = exchange_fact(market.exchanges[market.exchange[security]], "timezone") or "UTC"
        ahead = ZoneInfo(zone).utcoffset(datetime(2020, 1, 1))
        early = ahead is not None and ahead.total_seconds() >= _ASIA_PACIFIC_HOURS * 3600
        return market.calendar_of(security).shift(day, -2 if early else -1)
    if kind.listing in SPIN_OFFS:
        return market.calendar_of(security).shift(day, -1)
    if kind.shares is ShareEffect.SUBSCRIPTION:
        day = actions.announced[row]
    elif kind.cash is CashEffect.NONE:  # an offering
        day = actions.dated[row] - 1
    return day


def _estimate(actions: Actions) -> None:
    """A dividend without an estimate is taken to be last year's, as finally confirmed."""
    cash = actions.have(*ORDINARY_DIVIDENDS, CashEffect.CORRECTION)
    for row in np.flatnonzero(actions.have(CashEffect.ESTIMATE) & np.isnan(actions.amount)):
        security, day = actions.security[row], actions.ex_date[row]
        own = actions[actions.security == security]
        season = abs(own.ex_date - (day - 365)).astype(int) <= _SEASON_DAYS
        paid = own[season & cash[actions.security == security] & ~(own.announced >= day)]
        actions.amount[row] = sum(
            np.nan_to_num(amount) / own.split_factor(then, actions.dated[row])
            for amount, then in zip(paid.amount, paid.dated, strict=True)
        )


def _missed_dividends(actions: Actions) -> dict[int, Positions]:
    """For each rights issue, the dividend of its own date that its `amount` is, or their total."""
    missed, everything = {}, np.ones(len(actions), dtype=bool)
    for rights in np.flatnonzero(actions.have(PriceEffect.RIGHTS) & (actions.amount > 0)).tolist():
        rows = _same_date(actions, rights, everything)
        equal = np.isclose(actions.amount[rows], actions.amount[rights], rtol=1e-9, atol=0)
        if equal.any():
            missed[rights] = rows[equal][:1]
        elif np.isclose(actions.amount[rows].sum(), actions.amount[rights], rtol=1e-9, atol=0):
            missed[rights] = rows
    return missed


def _same_date(actions: Actions, row: int, among: Mask) -> Positions:
    """The dividends, ordinary or special, that share a row's security and date."""
    keys = keyed(actions.security, actions.dated)
    cash = actions.have(*ORDINARY_DIVIDENDS, PriceEffect.DISTRIBUTION)
    return np.flatnonzero(among & cash & (keys == keys[row]))
