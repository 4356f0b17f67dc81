"""Large initial public offerings, which enter a broad market index ahead of its next rebalance."""

import numpy as np

from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.rebalancing.broad_market import peers_fmc
from indexmill.calculation.rebalancing.eligibility import Waiver, admitted
from indexmill.market.arrays import MAX_DATE, MIN_DATE, Day, Events, Mask, Positions
from indexmill.methodology.rules.regimes import governing


def fast_track_candidates(index: Index) -> Events:
    """Each line of a newly public company, on the day that it would enter if it qualifies."""
    rules = [regime.ipos for _, each in index.definition.versions for regime in each.regimes]
    notices = {ipos.fast_track_notice_days for ipos in rules if ipos and ipos.has_fast_track}
    if not notices or index.supplied:
        return Events(np.array([], dtype="datetime64[D]"), np.array([], dtype=np.intp))
    first = index.market.listing_days
    newly_public = (first > MIN_DATE) & index.market.first_lines
    new = np.flatnonzero(index.scope & newly_public & (first < MAX_DATE))
    stocks = np.setdiff1d(new, index.market.spin_offs.other)
    # The notice runs on the stock's own exchange, so that it enters every index on the same day.
    days = [index.market.calendar_of(s).shift(first[s], max(notices) + 1) for s in stocks.tolist()]
    return Events(np.array(days, dtype="datetime64[D]"), stocks).in_order()


def fast_tracked(index: Index, candidates: Positions, closed: Day, day: Day) -> Positions:
    """A company that lists in two places at once is judged on both, whichever is due today."""
    if not len(candidates):
        return candidates
    lines = index.market.companies.lines_of(candidates) & index.market.first_lines
    large = np.zeros(len(lines), dtype=bool)
    for security in np.flatnonzero(lines & index.universe(day)).tolist():
        large[security] = _large_enough(index, security, day)
    passed: Mask = admitted(index, large, closed, day, Waiver.HISTORY)
    return candidates[passed[candidates]]


def _large_enough(index: Index, security: int, day: Day) -> bool:
    """By the shares offered, at the first close. A direct listing has its float instead."""
    market, stock, profile = index.market, np.array([security]), index.profile(day)
    regimes = governing(
        index.rules(day).regimes, profile("country")[stock], profile("status")[stock]
    )
    ipos = next((regime.ipos for regime, own in regimes if own[0]), None)
    if not (ipos and ipos.has_fast_track):
        return False
    if profile("country")[security] not in index.holdings.countries:
        return False
    first = market.prices.first_day[security]
    (whole,), (size,) = index.measures.capitalization(stock, first, day - 1)
    if not whole >= (ipos.fast_track_fmc_usd or 0):
        return False
    offers = market.offerings
    company = market.companies.number
    if (own := (company[offers.security] == company[security]) & (offers.dated < day)).any():
        offers = offers[own]
        rate = index.measures.rates(stock, np.array([first]), "USD")[0, 0]
        offered = offers.shares[offers.security == security].sum()
        size = offered * index.closes.on(first)[security] * rate
    if not size >= (ipos.fast_track_fmc_usd or 0):
        return False
    rank = ipos.fast_track_rank
    return not rank or bool((peers_fmc(index, security, first, day) > size).sum() < rank)
