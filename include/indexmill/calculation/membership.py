"""Deletions, replacements and additions between rebalances."""

import numpy as np

from indexmill.calculation.adjustments import Adjustment, Bookkeeping, Step
from indexmill.calculation.broad_market import large_enough_to_fast_track
from indexmill.calculation.classify import classify, without_labels
from indexmill.calculation.night import Night
from indexmill.market.action_effects import ListingEffect
from indexmill.market.arrays import Floats, Mask, Positions, ratio, totals


def maintain_membership(night: Night, new_listings: Positions) -> Step[bool]:
    """Bring the holdings into line with the universe. Say whether an addition has to wait."""
    index, holdings, rules, day = night.index, night.holdings, night.rules, night.day
    universe, current = index.universe(day), holdings.constituents
    barred, added = index.decisions.bind(day, "drop", "exclude"), index.decisions.bind(day, "add")
    barred[night.market.exits.gone(day)] = True
    welcome = universe | holdings.guests | added | index.decisions.bind(day, "freeze")
    follows_deletions = rules.maintenance.deletions == "follow" or bool(index.supplied)
    leaving = np.flatnonzero(current & (barred | (~welcome & follows_deletions)))
    vacated = yield from _delete(night, leaving)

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
    entering = additions = np.flatnonzero(wanted & ready)
    if rules.maintenance.additions == "replace" and not index.supplied:
        queue = holdings.ranking[(open_to & ready & ~wanted)[holdings.ranking]]
        entering = np.append(additions, queue[: max(len(leaving) - len(additions), 0)])
    if len(entering):
        yield from _add(night, entering, len(additions), vacated)
        yield from _classify(night, entering)
    _note_the_unpriced(night, wanted & np.isnan(night.price))
    return bool((wanted & ~ready).any())


def _delete(night: Night, stocks: Positions) -> Step[dict[int, float]]:
    """Returns the value that each left vacant, before any deletion price of zero."""
    if not len(stocks):
        return {}
    exits, values = night.market.exits.between(night.closed, night.day), night.value(stocks)
    merged = np.isin(stocks, exits.security[exits.effect == ListingEffect.MERGER])
    for row in np.flatnonzero((values == 0) & night.treatment.passes_weights_on):
        night.market.require_history()
        one, close = stocks[row : row + 1], night.index.closes.last_market_close.get(stocks[row], 0)
        values[row] = (night.holdings.index_shares(one) * night.rates(one))[0] * close
    vacated = dict(zip(stocks.tolist(), values.tolist(), strict=True))
    dropped = stocks[~merged & (night.price[stocks] > 0)]
    yield Adjustment(np.where(merged, "merger", "deletion"), stocks, held=False)
    yield Bookkeeping(changed=True)
    for parent in dropped.tolist() if night.treatment.passes_weights_on else ():
        heirs = _spun_off(night, parent)
        heirs = heirs[night.holdings.held[heirs]]
        if (own := night.value(heirs).sum()) > 0:
            awf = night.holdings.awf[heirs] * (1 + vacated.pop(parent) / own)
            yield Adjustment("spin_off", heirs, awf=awf)
    return vacated


def _spun_off(night: Night, parent: int) -> Positions:
    """The companies that a stock has spun off since the last rebalance."""
    events = night.index.closes.spin_offs.between(night.holdings.rebalanced - 1, night.closed)
    return np.unique(events[events.security == parent].of(ListingEffect.SPIN_OFF).other)


def _tradable(night: Night) -> Mask:
    index, parents = night.index, night.holdings.held & night.treatment.counts_shares
    ready = (night.price > 0) & ~index.frozen(night.closed)
    if not index.supplied:
        ready[night.market.exits.pending_targets(night.closed)] = False
    return ready & ~index.when_issued(night.closed, night.day, parents)


def _add(night: Night, stocks: Positions, additions: int, vacated: dict[int, float]) -> Step[None]:
    """At the last close, with the shares of the cut-off in force. The rest are replacements."""
    index, day = night.index, night.day
    counts = index.counts(stocks, min(index.cutoff(day), night.closed), night.closed, day)
    shares, iwf = counts.shares, counts.iwf
    fmc = shares * iwf * night.price[stocks] * night.rates(stocks)
    if not night.treatment.counts_shares:
        shares = iwf = np.ones(len(stocks))
    awf = np.full(len(stocks), night.holdings.entry_awf)
    if night.rules.phased_inclusion:
        awf *= index.profile(day)("inclusion")[stocks]
    if night.treatment.passes_weights_on:
        # Additions come first, by size, and then replacements, by rank.
        place = np.append(-fmc[:additions], 1.0 + np.arange(len(stocks) - additions))
        needed = ratio(_values_passed_on(night, stocks, place, vacated), fmc)
        awf = np.where(needed > 0, needed, awf)
    events = np.where(np.arange(len(stocks)) < additions, "addition", "replacement")
    yield Adjustment(events, stocks, held=True, shares=shares, iwf=iwf, awf=awf, counted=counts.day)
    yield Bookkeeping(changed=True)


def _values_passed_on(
    night: Night, stocks: Positions, place: Floats, vacated: dict[int, float]
) -> Floats:
    """A company takes its parent's value. Then the first in line takes the largest, and so on.

    Those that tie share alike, and any left over take the mean of the constituents.
    """
    values, unclaimed = np.zeros(len(stocks)), []
    for parent, value in vacated.items():
        if (heirs := np.isin(stocks, _spun_off(night, parent))).any():
            values[heirs] += value / heirs.sum()
        elif value > 0:
            unclaimed.append(value)
    queue = np.flatnonzero(values == 0)
    queue = queue[place[queue].argsort(kind="stable")]
    values[queue[: len(unclaimed)]] = sorted(unclaimed, reverse=True)[: len(queue)]
    settled = np.append(
        night.value(np.flatnonzero(night.holdings.constituents)), values[values > 0]
    )
    values[queue[len(unclaimed) :]] = settled.mean() if len(settled) else 0
    _, tie, tied = np.unique(place[queue], return_inverse=True, return_counts=True)
    values[queue] = (totals(tie, values[queue]) / tied)[tie]
    return values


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
