"""Cash paid out, in the security's own currency, before and after withholding tax."""

from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from indexmill.market.action_effects import ORDINARY_DIVIDENDS, CashEffect, PriceEffect
from indexmill.market.actions import Actions
from indexmill.market.arrays import FOREVER, Days, Events, Floats, Mask, between
from indexmill.market.builtin import CountryFact, exchange_fact
from indexmill.market.market import Market
from indexmill.market.rates import Rates

_ASIA_PACIFIC_HOURS = 5  # ahead of UTC: these markets open before the previous day's fixing is old


@dataclass(frozen=True)
class Dividends(Events):
    """Ordinary dividends and later adjustments of them. ``day`` is the ex-date."""

    gross: Floats
    net: Floats
    rate_known: Mask  # whether the country has a withholding rate
    due: Days  # for an adjustment, the first Friday after its announcement; otherwise NaT


def in_own_currency(market: Market, actions: Actions, rates: Rates) -> Actions:
    """Convert ordinary dividends at the ex-date's rate, and special ones at an earlier day's.

    One from before the first price reaches no index, and so may lack its rate.
    """
    first_priced = min(market.prices.days[:1], default=FOREVER)
    amount, special = actions.amount.copy(), actions.have(PriceEffect.DISTRIBUTION)
    for row in np.flatnonzero((actions.currency != "") & ~np.isnan(amount)):
        security, day = actions.security[row], actions.day[row]
        if special[row]:
            zone = exchange_fact(market.exchanges[market.exchange[security]], "timezone") or "UTC"
            ahead = ZoneInfo(zone).utcoffset(datetime(2020, 1, 1))
            early = ahead is not None and ahead.total_seconds() >= _ASIA_PACIFIC_HOURS * 3600
            day = market.calendar_of(security).shift(day, -2 if early else -1)
        rate = rates.cross if actions.day[row] < first_priced else rates.convert
        amount[row] *= rate(actions.currency[row], market.currency_of(security), day)
    return replace(actions, amount=amount)


def find_dividends(market: Market, actions: Actions) -> Dividends:
    rows = actions.of(*ORDINARY_DIVIDENDS, CashEffect.CORRECTION)
    withheld = _withholding_rates(market, rows)
    standard = np.nan_to_num(withheld)
    # A component with a rate of its own is restated as the amount that leaves the same after the
    # country's standard rate.
    own_rate = ~np.isnan(rows.tax_rate) & (standard < 1)
    gross = rows.amount.copy()
    gross[own_rate] *= (1 - rows.tax_rate[own_rate]) / (1 - standard[own_rate])

    due = np.full(len(rows), np.datetime64("NaT"), dtype="datetime64[D]")
    late = rows.have(CashEffect.CORRECTION)
    after = np.maximum(rows.announced[late], rows.day[late]) + 1
    due[late] = np.busday_offset(after, 0, roll="forward", weekmask="Fri")
    return Dividends(
        rows.day, rows.security, gross, gross * (1 - standard), ~np.isnan(withheld), due
    )


def _withholding_rates(market: Market, rows: Actions) -> Floats:
    """By the country of domicile on the ex-date; NaN if the table has no rate for it."""
    rates = np.full(len(rows), np.nan)
    if not len(rows):
        return rates
    table = CountryFact("withholding", "rate", market.tables["withholding"], np.nan)
    changes = np.union1d(
        table.change_days(market.attributes.countries), market.attributes.move_days
    )
    starts = [rows.day[0], *changes[between(changes, rows.day[0], rows.day[-1])]]
    for start, end in zip(starts, [*starts[1:], rows.day[-1] + 1], strict=True):
        period = between(rows.day, start - 1, end - 1)
        rates[period] = table.on(start, market.attributes.on(start, "country"))[
            rows.security[period]
        ]
    return rates
