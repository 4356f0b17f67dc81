"""Deletions, replacements and additions between rebalances."""

from itertools import zip_longest

import numpy as np

from indexmill.calculation.adjustments import Adjustment, Bookkeeping, Step
from indexmill.calculation.broad_market import large_enough_to_fast_track
from indexmill.calculation.classify import classify, without_labels
from indexmill.calculation.night import Night
from indexmill.errors import InputError
from indexmill.market.action_effects import ListingEffect
from indexmill.market.arrays import Floats, Mask, Positions


def maintain_membership(night: Night, new_listings: Positions) -> Step[bool]:
    """Bring the holdings into line with the universe. Say whether an addition has to wait."""
    index, holdings, rules, day = night.index, night.holdings, night.rules, night.day
    universe, current = index.universe(day), holdings.constituents
    barred, added = index.decisions.bind(day, "drop", "exclude"), index.decisions.bind(day, "add")
    barred[night.market.exits.gone(day)] = True
    welcome = universe | holdings.guests | added | index.decisions.bind(day, "freeze")
    follows_deletions = rules.maintenance.deletions == "follow" or bool(index.supplied)
    leaving = np.flatnonzero(current & (barred | (~welcome & follows_deletions)))
    values = yield from _delete(night, leaving)

    open_to = universe & ~barred & ~holdings.held
    if not index.supplied:
        open_to &= index.passes(rules.eligible, day)
    wanted = added & ~barred & ~holdings.held
    if index.supplied:
        wanted |= open_to
    elif rules.maintenance.additions == "follow":
        wanted |= open_to & ~holdings.passed_over
    for security in new_listings[open_to[new_listings]].tolist():
        wanted[security] |= large_enough_to_fast_track(index, security, day)
    ready = _tradable(night)
    entering = [(each, "addition") for each in np.flatnonzero(wanted & ready).tolist()]
    if rules.maintenance.additions == "replace" and not index.supplied:
        queue = holdings.ranking[(open_to & ready & ~wanted)[holdings.ranking]].tolist()
        vacancies = max(len(leaving) - len(entering), 0)
        entering += [(each, "replacement") for each in queue[:vacancies]]
    for (security, event), value in zip_longest(entering, values[: len(entering)]):
        yield from _add(night, security, event, value)
    if entering:
        yield from _classify(night, np.array([security for security, _ in entering]))
    _note_the_unpriced(night, wanted & np.isnan(night.price))
    return bool((wanted & ~ready).any())


def _delete(night: Night, stocks: Positions) -> Step[Floats]:
    """Returns the value that each had in the index, before any deletion price of zero."""
    if not len(stocks):
        return np.zeros(0)
    exits, values = night.market.exits.between(night.closed, night.day), night.value(stocks)
    merged = np.isin(stocks, exits.security[exits.effect == ListingEffect.MERGER])
    for row in np.flatnonzero((values == 0) & night.treatment.passes_weights_on):
        night.market.require_history()
        one, close = stocks[row : row + 1], night.index.closes.last_market_close.get(stocks[row], 0)
        values[row] = (night.holdings.index_shares(one) * night.rates(one))[0] * close
    yield Adjustment(np.where(merged, "merger", "deletion"), stocks, held=False)
    yield Bookkeeping(changed=True)
    return values


def _tradable(night: Night) -> Mask:
    ready = (night.price > 0) & ~night.index.frozen(night.closed)
    if not night.index.supplied:
        ready[night.market.exits.pending_targets(night.closed)] = False
    return ready


def _add(night: Night, security: int, event: str, vacated: float | None) -> Step[None]:
    """At the last close, with the shares of the cut-off in force."""
    index, holdings, stock = night.index, night.holdings, np.array([security])
    cutoff = min(index.cutoff(night.day), night.closed)
    counts = index.register.roll(stock, cutoff, night.closed, late=night.day)
    if np.isnan(counts.shares[0]):
        raise InputError(
            f"{night.market.ids[security]} enters {night.rules.id} on {night.day}, and has no "
            "shares row by then. Add one to the shares table."
        )
    awf = index.profile(night.day)("inclusion")[security] if night.rules.phased_inclusion else 1.0
    others = np.flatnonzero(holdings.constituents)
    shares, iwf = (counts.shares[0], counts.iwf[0]) if night.treatment.counts_shares else (1.0, 1.0)
    if night.treatment.passes_weights_on and (vacated or len(others)):
        target = vacated or night.value(others).mean()
        own = shares * iwf * awf * night.price[security] * night.rates(stock)[0]
        awf *= target / own if own else 1
    yield Adjustment(event, stock, held=True, shares=shares, iwf=iwf, awf=awf, counted=counts.day)
    yield Bookkeeping(changed=True)


def _classify(night: Night, stocks: Positions) -> Step[None]:
    due = np.zeros(len(night.price), dtype=bool)
    due[stocks] = True
    yield without_labels(night.index, due)
    yield from classify(night.index, night.holdings.constituents, due, night.closed, night.day)


def _note_the_unpriced(night: Night, unpriced: Mask) -> None:
    if (members := night.index.supplied) and unpriced.any():
        joining = members.security[(night.closed < members.day) & (members.day <= night.day)]
        spun_off = night.index.closes.spin_offs.other
        for security in np.setdiff1d(joining[unpriced[joining]], spun_off).tolist():
            night.note(security, "member_unpriced", "is a member, and enters once it has a price.")
