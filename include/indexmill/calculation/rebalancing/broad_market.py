"""A broad market index's review of each country, by the regime of the country's status."""

from collections.abc import Iterator

import numpy as np

from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.action_effects import ListingEffect
from indexmill.market.arrays import MAX_DATE, MIN_DATE, Day, Days, Events, Mask, add_months, to_day
from indexmill.methodology.rules.regimes import Regime, Tiers, select_by_tier
from indexmill.methodology.rules.schedule import DateRule, RebalanceDates, resolve
from indexmill.methodology.rules.screens import Measure

_FMC = Measure(measure="fmc")
_VALUE = Measure(measure="value_traded", months=12)
_DAYS = Measure(measure="days_traded", months=12)


def reference_date(index: Index, rule: DateRule, dates: RebalanceDates) -> Day:
    calendar = index.timeline.calendar
    day = calendar.on_or_before(resolve(rule, to_day(dates.month), calendar))
    return min(day, to_day(dates.last_close))


def governed(sheet: RebalanceWorksheet) -> Iterator[tuple[Regime, Mask, Mask]]:
    """Each regime, its securities, and those of them whose country is due a full review.

    That is once a year, and whenever the country's status has changed.
    """
    index = sheet.index
    country, status = map(index.profile(sheet.day), ("country", "status"))
    moved = np.zeros(len(status), dtype=bool)
    if index.holdings.rebalanced > MIN_DATE:
        moved = index.market.attributes.status.on(index.holdings.rebalanced, country) != status
    for regime in sheet.rules.regimes:
        own = np.isin(status, regime.status)
        yield regime, own, own & (moved | (regime.month == sheet.dates.month.month))


def review_countries(sheet: RebalanceWorksheet) -> None:
    index, country = sheet.index, sheet.index.profile(sheet.day)("country")
    covered = np.zeros(len(country), dtype=bool)
    for regime, own, due in governed(sheet):
        covered |= own
        own, due = own & sheet.universe, due & sheet.universe
        sheet.countries.update(np.unique(country[due]).tolist())
        started = np.isin(country, list(sheet.countries))
        sheet.rule_out(own & ~started, "its country awaits its first reconstitution")
        ipos = own & started & ~sheet.current & _new_listings(sheet, regime)

        reference = reference_date(index, regime.reference, sheet.dates)
        seasoned = _first_days(index) <= add_months(reference, -_months_listed(regime))
        full = due & (seasoned | (sheet.current & (_first_days(index) <= reference)))
        _assess(sheet, regime, full, reference)

        kept = own & ~full & sheet.current
        sheet.screen(regime.quarterly_screens, kept)
        sheet.reason[kept & sheet.eligible] = "kept until the annual reconstitution"
        if regime.ipos:
            ipos &= ~full
            _assess(sheet, regime, ipos, reference_date(index, regime.ipos.reference, sheet.dates))
            sheet.reason[ipos & sheet.eligible] = "an IPO that meets the rules"
        waiting = own & ~(full | kept | ipos)
        sheet.rule_out(waiting & due, "listed too recently")
        sheet.rule_out(waiting, "not added until the annual reconstitution")
    sheet.rule_out(~covered, "its country's status is not covered")


def fast_track_candidates(index: Index) -> Events:
    """Each new listing, on the day that it would enter if it is large enough."""
    rules = [regime.ipos for _, each in index.definition.versions for regime in each.regimes]
    notices = {ipos.fast_track_notice_days for ipos in rules if ipos and ipos.fast_track_fmc_usd}
    if not notices or index.supplied:
        return Events(np.array([], dtype="datetime64[D]"), np.array([], dtype=np.intp))
    first = _first_days(index)
    new = np.flatnonzero(index.scope & (first > MIN_DATE) & (first < MAX_DATE))
    stocks = np.setdiff1d(new, index.market.actions.of(ListingEffect.SPIN_OFF).other)
    # The notice runs on the stock's own exchange, so that it enters every index on the same day.
    days = [index.market.calendar_of(s).shift(first[s], max(notices) + 1) for s in stocks.tolist()]
    return Events(np.array(days, dtype="datetime64[D]"), stocks).in_order()


def large_enough_to_fast_track(index: Index, security: int, day: Day) -> bool:
    """By its FMC at its first close."""
    regime, stock = regime_of(index, security, day), np.array([security])
    if not (regime and regime.ipos and regime.ipos.fast_track_fmc_usd):
        return False
    if index.profile(day)("country")[security] not in index.holdings.countries:
        return False
    first = index.market.prices.first_day[security]
    _, fmc = index.measures.capitalization(stock, first, day - 1)
    return bool(fmc[0] >= regime.ipos.fast_track_fmc_usd)


def regime_of(index: Index, security: int, day: Day) -> Regime | None:
    status = index.profile(day)("status")[security]
    return next((each for each in index.rules(day).regimes if status in each.status), None)


def _first_days(index: Index) -> Days:
    """When each stock was listed; long ago if it is there from its exchange's first prices."""
    prices = index.market.prices
    opening = prices.days[prices.exchange_priced.argmax(axis=0)][index.market.exchange]
    return np.where(prices.first_day <= opening, MIN_DATE, prices.first_day)


def _months_listed(regime: Regime) -> int:
    return regime.ipos.months_listed if regime.ipos else 0


def _new_listings(sheet: RebalanceWorksheet, regime: Regime) -> Mask:
    """Those that have reached the required history since the last rebalance."""
    index, first = sheet.index, _first_days(sheet.index)
    previous = index.timeline.in_force(to_day(sheet.dates.effective) - 1)
    if not (regime.ipos and previous):
        return np.zeros(len(first), dtype=bool)
    since, until = (
        add_months(reference_date(index, regime.ipos.reference, dates), -_months_listed(regime))
        for dates in (previous, sheet.dates)
    )
    return (since < first) & (first <= until)


def _assess(sheet: RebalanceWorksheet, regime: Regime, stocks: Mask, reference: Day) -> None:
    if stocks.any():
        sheet.screen(regime.screens, stocks, reference)
        if regime.tiers:
            _select_by_tier(sheet, regime.tiers, stocks, reference)


def _select_by_tier(sheet: RebalanceWorksheet, rule: Tiers, stocks: Mask, reference: Day) -> None:
    """A country's tier and coverage count its whole market, whoever is being assessed."""
    index, country = sheet.index, sheet.index.profile(sheet.day)("country")
    offered = [each.universe(sheet.day) for each in index.underlyings.values()]
    listed = np.any([sheet.universe, *offered], 0) & index.passes(sheet.rules.eligible, sheet.day)
    listed &= np.isin(country, np.unique(country[stocks]))
    cap = np.zeros(len(listed))
    cap[listed], _ = index.measures.capitalization(np.flatnonzero(listed), reference, sheet.cutoff)
    figures = [cap, *(sheet.measure(each, listed, reference) for each in (_FMC, _VALUE, _DAYS))]
    for name in np.unique(country[stocks]):
        own = np.flatnonzero(listed & (country == name))
        own_cap, fmc, value, days = (np.nan_to_num(figure[own]) for figure in figures)
        may_enter = sheet.eligible[own] & (stocks | sheet.current)[own]
        chosen, reasons = select_by_tier(
            rule, own_cap, fmc, value, days, sheet.current[own], may_enter
        )
        judged = stocks[own] & sheet.eligible[own]
        sheet.reason[own[judged]] = np.array(reasons, dtype=object)[judged]
        sheet.eligible[own[judged & ~chosen]] = False
