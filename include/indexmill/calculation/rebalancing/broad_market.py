"""A broad market index's review of each country, by the regime of the country's status."""

from collections.abc import Iterator

import numpy as np

from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.rebalancing.eligibility import apply_regime
from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.arrays import MIN_DATE, Day, Floats, Mask, add_months, to_day, totals
from indexmill.methodology.rules.regimes import Regime, governing
from indexmill.methodology.rules.schedule import DateRule, RebalanceDates, resolve
from indexmill.methodology.rules.screens import Measure
from indexmill.phrases import percentage


def reference_date(index: Index, rule: DateRule, dates: RebalanceDates) -> Day:
    calendar = index.timeline.calendar
    day = calendar.on_or_before(resolve(rule, to_day(dates.month), calendar))
    return min(day, to_day(dates.last_close))


def governed(sheet: RebalanceWorksheet) -> Iterator[tuple[Regime, Mask, Mask]]:
    """Each regime, its securities, and those of them whose country is due a full review.

    That is once a year, and whenever the country's status has changed or the universe has taken it
    in.
    """
    index = sheet.index
    country, status = map(index.profile(sheet.day), ("country", "status"))
    moved = np.zeros(len(status), dtype=bool)
    if index.holdings.rebalanced > MIN_DATE:
        moved = index.market.attributes.status.on(index.holdings.rebalanced, country) != status
        before = index.rules(index.holdings.rebalanced).universe
        if not index.supplied:
            moved |= sheet.universe & ~np.any([part.covers(country, status) for part in before], 0)
    for regime, own in governing(sheet.rules.regimes, country, status):
        yield regime, own, own & (moved | (regime.month == sheet.dates.month.month))


def review_countries(sheet: RebalanceWorksheet) -> None:
    index, country = sheet.index, sheet.index.profile(sheet.day)("country")
    covered, first = np.zeros(len(country), dtype=bool), index.market.listing_days
    for regime, own, due in governed(sheet):
        covered |= own
        own, due = own & sheet.universe, due & sheet.universe
        sheet.countries.update(country[due].tolist())
        started = np.isin(country, list(sheet.countries))
        sheet.rule_out(own & ~started, "its country awaits its first reconstitution")
        ipos = own & started & ~sheet.current & _new_listings(sheet, regime)

        reference = reference_date(index, regime.reference, sheet.dates)
        seasoned = first <= add_months(reference, -_months_listed(regime))
        full = due & (seasoned | (sheet.current & (first <= reference)))
        apply_regime(sheet, regime, full, reference)
        sheet.references[due] = reference
        ipos &= ~full
        if regime.ipos:
            reference = reference_date(index, regime.ipos.reference, sheet.dates)
            apply_regime(sheet, regime, ipos, reference)
            _rank_ipos(sheet, ipos, reference)
            sheet.references[ipos] = reference
            sheet.reason[ipos & sheet.eligible] = "an IPO that meets the rules"
        kept = own & ~full & sheet.current
        _screen_for_the_quarter(sheet, regime, kept, full | ipos)
        waiting = own & ~(full | kept | ipos)
        sheet.rule_out(waiting & due, "listed too recently")
        sheet.rule_out(waiting, "not added until the annual reconstitution")
    sheet.rule_out(~covered, "its country's status is not covered")


def peers_fmc(index: Index, security: int, reference: Day, day: Day) -> Floats:
    """The FMC of each company of a stock's country that the index holds."""
    country = index.profile(day)("country")
    peers = np.flatnonzero(index.holdings.constituents & (country == country[security]))
    _, fmc = index.measures.capitalization(peers, min(reference, index.period.known), day - 1)
    _, company = np.unique(index.market.companies.number[peers], return_inverse=True)
    return totals(company, np.nan_to_num(fmc))


def _rank_ipos(sheet: RebalanceWorksheet, ipos: Mask, reference: Day) -> None:
    if not (share := sheet.rules.maintenance.ipos_within_top):
        return
    fmc, low = sheet.measure(Measure(measure="fmc"), ipos, reference), np.zeros_like(ipos)
    for security in np.flatnonzero(ipos & sheet.eligible).tolist():
        peers = peers_fmc(sheet.index, security, reference, sheet.day)
        low[security] = (peers > fmc[security]).sum() + 1 > share * (len(peers) + 1)
    sheet.rule_out(low, f"an IPO outside the top {percentage(share)} of its country")


def _months_listed(regime: Regime) -> int:
    return regime.ipos.months_listed if regime.ipos else 0


def _new_listings(sheet: RebalanceWorksheet, regime: Regime) -> Mask:
    """Those that have reached the required history since the last rebalance.

    A receipt or a second listing of shares that were public already is no IPO.
    """
    index, first = sheet.index, sheet.index.market.listing_days
    previous = index.timeline.in_force(to_day(sheet.dates.effective) - 1)
    if not (regime.ipos and previous):
        return np.zeros(len(first), dtype=bool)
    since, until = (
        add_months(reference_date(index, regime.ipos.reference, dates), -_months_listed(regime))
        for dates in (previous, sheet.dates)
    )
    old = first <= since
    return ~old & (first <= until) & ~index.market.companies.other_listings(old)


def _screen_for_the_quarter(
    sheet: RebalanceWorksheet, regime: Regime, kept: Mask, assessed: Mask
) -> None:
    """A stock that is younger than the reference date waits for the next."""
    measurable = sheet.index.market.listing_days <= sheet.reference
    sheet.screen(regime.quarterly_screens, kept & measurable)
    sheet.reason[kept & sheet.eligible] = "kept until the annual reconstitution"
    # Those that pass go on showing the figures of their own review.
    figures = {name: values.copy() for name, values in sheet.figures.items()}
    tested = assessed & measurable & sheet.eligible
    sheet.screen(regime.quarterly_screens, tested)
    sheet.references[kept | (tested & ~sheet.eligible)] = sheet.reference
    passed = assessed & sheet.eligible
    for name, values in figures.items():
        sheet.record(name, passed, values[passed])
