"""A spun-off line: it enters at price zero on the ex-date, and is reviewed once it has traded."""

import numpy as np

from indexmill.calculation.broad_market import regime_of
from indexmill.calculation.holdings import LABELS, Line
from indexmill.calculation.night import Night
from indexmill.market.actions import Actions
from indexmill.market.arrays import FOREVER, Day, between


def add_spun_off_lines(night: Night, events: Actions) -> None:
    night.market.require_history()
    holdings, labels = night.holdings, {name: night.index.label(name) for name in LABELS}
    for parent, line, ratio, day, until, in_kind in zip(
        events.security.tolist(),
        events.other.tolist(),
        events.ratio,
        events.day,
        events.until,
        events.are("in_specie"),
        strict=True,
    ):
        if not night.treatment.counts_shares:
            _cut_the_parents_price(night, parent, line, ratio, day)
            continue
        stock = np.array([line])
        with night.changing(stock, "spin_off"):
            if holdings.held[line]:
                # The new shares come free, so that the holding's value does not change.
                old, new = holdings.index_shares(np.array([line, parent])) * [1, ratio]
                holdings.awf[line] *= (old + new) / old
                night.price[line] *= old / (old + new)
                continue
            shares = holdings.shares[parent] * ratio
            night.hold(stock, shares, holdings.iwf[parent], holdings.awf[parent], day)
            night.price[line] = 0.0
        if not in_kind:  # a company that was listed already has a price, but enters at zero too
            night.changes[-1].price_before[:] = 0.0
        holdings.lines[line] = Line(parent, day, until if in_kind else FOREVER)
        for name, values in labels.items():
            holdings.labels[name][line] = values[parent]


def review_spun_off_lines(night: Night) -> bool:
    """Let each line go, or stay as a constituent, when its time has come. Say if any did."""
    holdings, limit = night.holdings, night.rules.maintenance.spin_off_days
    count = len(holdings.lines)
    for security, line in sorted(holdings.lines.items()):
        night.market.require_history()
        prices = night.market.prices
        traded = prices.traded[between(prices.days, line.since - 1, night.closed), security].any()
        days_held = len(night.market.calendar_of(security).days(line.since, night.closed))
        if line.until < FOREVER:
            if night.day < line.until:
                continue
        elif not traded:
            if days_held < limit:
                continue
            text = f"has not traded in the {limit} trading days since its spin-off, and leaves."
            night.note(security, "spin_off_untraded", text)
        del holdings.lines[security]
        holdings.version += 1
        if not (traded and _stays(night, security)):
            _leave(night, security, line.parent)
    return len(holdings.lines) < count


def _stays(night: Night, security: int) -> bool:
    index, policy = night.index, night.rules.maintenance.spin_offs
    if policy == "until_rebalance":
        night.holdings.guests[security] = night.holdings.changed = True
        return True
    if not (policy == "if_member" or index.supplied) or not index.universe(night.day)[security]:
        return False
    if index.supplied and night.treatment.passes_weights_on:
        return False  # its weight goes back to its parent, and it enters like any new member
    if not index.supplied:
        regime, stock = regime_of(index, security, night.day), np.array([security])
        screens = (regime.spin_off_screens or regime.quarterly_screens) if regime else ()
        if not index.passes(night.rules.eligible, night.day)[security] or not all(
            each.passes(index.measures.of(each, stock, night.closed, night.day), stock >= 0)[0]
            for each in screens
        ):
            return False
    night.holdings.changed = True
    return True


def _leave(night: Night, security: int, parent: int) -> None:
    holdings, pair = night.holdings, np.array([security, parent])
    reinvested = night.treatment.passes_weights_on and holdings.held[parent]
    with night.changing(pair if reinvested else pair[:1], "spin_off_exit"):
        if reinvested and (values := night.value(pair))[1] > 0:
            holdings.awf[parent] *= values.sum() / values[1]
        night.remove(pair[:1])


def _cut_the_parents_price(night: Night, parent: int, line: int, ratio: float, day: Day) -> None:
    """By the new company's price on the ex-date: its close, or else its indicative price."""
    rates = night.rates(np.array([line, parent]))
    value = night.index.closes.on(day)[line] * ratio * rates[0] / rates[1]
    if not value > 0:
        text = "has a spin-off without a price, so its own price is not adjusted."
        night.note(parent, "spin_off_unpriced", text)
    with night.changing(np.array([parent]), "spin_off"):
        night.price[parent] -= np.nan_to_num(value)
