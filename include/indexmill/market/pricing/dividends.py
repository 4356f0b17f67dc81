"""Cash paid out, in the security's own currency, before and after withholding tax."""

from dataclasses import dataclass

import numpy as np

from indexmill.market.action_effects import ORDINARY_DIVIDENDS, CashEffect
from indexmill.market.actions import Actions
from indexmill.market.arrays import Days, Events, Floats, Mask, between, keyed
from indexmill.market.builtin import CountryFact
from indexmill.market.market import Market
from indexmill.market.pricing.ex_dates import ExDates


@dataclass(frozen=True)
class Dividends(Events):
    """Ordinary dividends and later adjustments of them, per share held on the eve of ``day``."""

    gross: Floats
    net: Floats
    rate_known: Mask  # whether the country has a withholding rate
    due: Days  # for an adjustment, the first Friday after its announcement; otherwise NaT


def find_dividends(market: Market, actions: Actions, ex_dates: ExDates) -> Dividends:
    rows = actions.of(*ORDINARY_DIVIDENDS, CashEffect.CORRECTION)
    withheld = _withholding_rates(market, rows)
    gross, net = _taxed(rows, np.nan_to_num(withheld))
    shares = shares_that_count(rows, ex_dates)

    due = np.full(len(rows), np.datetime64("NaT"), dtype="datetime64[D]")
    late = rows.have(CashEffect.CORRECTION)
    after = np.maximum(rows.announced[late], rows.day[late]) + 1
    due[late] = np.busday_offset(after, 0, roll="forward", weekmask="Fri")
    rate_known = ~(np.isnan(withheld) & np.isnan(rows.tax_rate))
    return Dividends(rows.day, rows.security, gross * shares, net * shares, rate_known, due)


def _taxed(rows: Actions, standard: Floats) -> tuple[Floats, Floats]:
    """The amounts for gross and for net total return.

    Where one date's components bear different rates, the text combines them under the country's
    standard rate, so each is restated as the gross amount that leaves the same after that rate.
    """
    rate = np.where(np.isnan(rows.tax_rate), standard, rows.tax_rate)
    gross, net = rows.amount.copy(), rows.amount * (1 - rate)
    keys, paid = keyed(rows.security, rows.dated), ~rows.have(CashEffect.CORRECTION)
    for row in np.flatnonzero((rate != standard) & (standard < 1)):
        if np.unique(rate[paid & (keys == keys[row])]).size > 1:
            gross[row] = net[row] / (1 - standard[row])
    return gross, net


def shares_that_count(rows: Actions, ex_dates: ExDates) -> Floats:
    """For each share held on the eve of the day on which a dividend is recognised."""
    shares = np.ones(len(rows))
    moved, doubtful = ex_dates[ex_dates.dated < ex_dates.day], rows.missed.copy()
    own_rows = np.flatnonzero(np.isin(rows.security, moved.security))
    dates, days, stocks = rows.dated[own_rows], rows.day[own_rows], rows.security[own_rows]
    for security, dated, day in zip(moved.security, moved.dated, moved.day, strict=True):
        doubtful[own_rows[(stocks == security) & (dated < dates) & (days <= day)]] = True
    for row in np.flatnonzero(doubtful):
        own, dated = ex_dates.of(rows.security[row]), rows.dated[row]
        shares[row] = own.factor[(own.dated < dated) & (own.day >= rows.day[row])].prod()
        shares[row] *= 1 + rows.missed[row] * own.unranked[own.dated == dated].sum()
    return shares


def _withholding_rates(market: Market, rows: Actions) -> Floats:
    """By the country of incorporation on the ex-date; NaN if the table has no rate for it."""
    rates, attributes = np.full(len(rows), np.nan), market.attributes
    if not len(rows):
        return rates
    table = CountryFact("withholding", "rate", market.tables["withholding"], np.nan)
    changes = np.union1d(table.change_days(attributes.tax_countries), attributes.move_days)
    starts = [rows.day[0], *changes[between(changes, rows.day[0], rows.day[-1])]]
    for start, end in zip(starts, [*starts[1:], rows.day[-1] + 1], strict=True):
        period = between(rows.day, start - 1, end - 1)
        rates[period] = table.on(start, attributes.on(start, "tax_country"))[rows.security[period]]
    return rates
