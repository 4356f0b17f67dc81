"""The one test of eligibility, for a review and for every way in between two rebalances."""

from collections.abc import Iterable
from enum import Flag, auto

import numpy as np

from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.rebalancing.share_classes import choose_lines, rule_out_beside
from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.arrays import Day, Mask, replaced
from indexmill.methodology.rules.regimes import Regime, Tiers, governing, select_by_tier
from indexmill.methodology.rules.schedule import overnight
from indexmill.methodology.rules.screens import Measure, Screen

_FMC = Measure(measure="fmc")
_VALUE = Measure(measure="value_traded", months=12)
_DAYS = Measure(measure="days_traded", months=12)


class Waiver(Flag):
    NONE = 0
    HISTORY = auto()  # the measures of a stock's past, such as liquidity
    ANNUAL_SCREENS = auto()  # a regime's, in whose place come those for spin-offs


def admitted(index: Index, stocks: Mask, closed: Day, day: Day, waiver: Waiver) -> Mask:
    """Those of some newcomers that pass overnight, by their figures at the last close."""
    if index.supplied or not stocks.any():
        return stocks
    sheet = RebalanceWorksheet(index, overnight(closed, day), day)
    sheet.eligible &= stocks | sheet.current  # constituents count towards a market's coverage
    sheet.cutoff = day
    rule_out_ineligible_listings(sheet)
    rule_out_beside(sheet, sheet.current)
    apply_screens(sheet, sheet.rules.screens, stocks & sheet.eligible, closed, waiver)
    country, status = map(index.profile(day), ("country", "status"))
    for regime, own in governing(sheet.rules.regimes, country[stocks], status[stocks]):
        apply_regime(sheet, regime, replaced(stocks, stocks, own) & sheet.eligible, closed, waiver)
    sheet.eligible &= stocks
    choose_lines(sheet, sheet.eligible.copy())
    return sheet.eligible


def rule_out_ineligible_listings(sheet: RebalanceWorksheet) -> None:
    sheet.rule_out(~sheet.index.passes(sheet.rules.eligible, sheet.day), "not an eligible listing")


def apply_screens(
    sheet: RebalanceWorksheet,
    screens: Iterable[Screen],
    stocks: Mask,
    reference: Day,
    waiver: Waiver = Waiver.NONE,
) -> None:
    applied = (each for each in screens if not (Waiver.HISTORY in waiver and each.kind.historical))
    sheet.screen(applied, stocks, reference)


def apply_regime(
    sheet: RebalanceWorksheet,
    regime: Regime,
    stocks: Mask,
    reference: Day,
    waiver: Waiver = Waiver.NONE,
) -> None:
    if not stocks.any():
        return
    if regime.abroad == "only_listing":
        listed_twice = _listed_at_home_too(sheet, reference)
        sheet.rule_out(stocks & listed_twice, "its company is listed at home")
    if Waiver.ANNUAL_SCREENS in waiver:
        sheet.screen(regime.spin_off_screens or regime.quarterly_screens, stocks, reference)
    else:
        apply_screens(sheet, regime.screens, stocks, reference, waiver)
    if regime.tiers:
        _apply_tiers(sheet, regime.tiers, stocks, reference, waiver)


def _whole_market(sheet: RebalanceWorksheet, reference: Day) -> Mask:
    """Every eligible kind of listing, whether or not an underlying index has taken it."""
    index = sheet.index
    offered = [each.universe(sheet.day) for each in index.underlyings.values()]
    listed: Mask = np.any([sheet.universe, *offered], 0)
    listed &= index.passes(sheet.rules.eligible, sheet.day)
    return listed & (index.market.listing_days <= reference)


def _listed_at_home_too(sheet: RebalanceWorksheet, reference: Day) -> Mask:
    """The foreign lines whose shares have a home listing."""
    companies = sheet.index.market.companies
    home = companies.at_home(sheet.day)
    return companies.other_listings(home & _whole_market(sheet, reference)) & ~home


def _apply_tiers(
    sheet: RebalanceWorksheet, rule: Tiers, stocks: Mask, reference: Day, waiver: Waiver
) -> None:
    """A country's tier and coverage count its whole market once, whoever is being assessed."""
    index, country = sheet.index, sheet.index.profile(sheet.day)("country")
    companies, listed = index.market.companies, _whole_market(sheet, reference)
    listed = (listed & np.isin(country, np.unique(country[stocks]))) | (stocks & sheet.eligible)
    cap = np.zeros(len(listed))
    cap[listed], _ = index.measures.capitalization(np.flatnonzero(listed), reference, sheet.cutoff)
    fmc, value, days = (sheet.measure(each, listed, reference) for each in (_FMC, _VALUE, _DAYS))
    cap[companies.repeated(cap > 0, companies.at_home(sheet.day), value)] = 0
    if Waiver.HISTORY in waiver:
        value, days = (np.where(stocks, np.inf, figure) for figure in (value, days))
    for name in np.unique(country[stocks]):
        own = np.flatnonzero(listed & (country == name))
        own_cap, own_fmc, own_value, own_days = (
            np.nan_to_num(figure[own]) for figure in (cap, fmc, value, days)
        )
        may_enter = sheet.eligible[own] & (stocks | sheet.current)[own]
        chosen, reasons = select_by_tier(
            rule, own_cap, own_fmc, own_value, own_days, sheet.current[own], may_enter
        )
        judged = stocks[own] & sheet.eligible[own]
        sheet.reason[own[judged]] = np.array(reasons, dtype=object)[judged]
        sheet.eligible[own[judged & ~chosen]] = False
