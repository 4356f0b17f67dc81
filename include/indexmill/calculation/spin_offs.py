"""A spun-off line: it enters at price zero on the ex-date, and is reviewed once it has traded."""

import numpy as np

from indexmill.calculation.adjustments import Adjustment, Bookkeeping, Line, Step
from indexmill.calculation.broad_market import regime_of
from indexmill.calculation.holdings import LABELS
from indexmill.calculation.night import Night
from indexmill.market.action_effects import ListingEffect
from indexmill.market.actions import Actions
from indexmill.market.arrays import FOREVER, Day, between, replaced


def add_spun_off_lines(night: Night, events: Actions) -> Step[None]:
    night.market.require_history()
    holdings = night.holdings
    for parent, line, ratio, day, until, in_kind in zip(
        events.security.tolist(),
        events.other.tolist(),
        events.ratio,
        events.day,
        events.until,
        events.have(ListingEffect.IN_SPECIE),
        strict=True,
    ):
        if not night.treatment.counts_shares:
            yield from _cut_the_parents_price(night, parent, line, ratio, day)
            continue
        stock = np.array([line])
        if holdings.held[line]:
            # The new shares come free, so that the holding's value does not change.
            old, new = holdings.index_shares(np.array([line, parent])) * [1, ratio]
            price, awf = night.price[line], holdings.awf[line]
            yield Adjustment(
                "spin_off", stock, price=price * (old / (old + new)), awf=awf * ((old + new) / old)
            )
            continue
        if not in_kind:  # a company that was listed already has a price, but enters at zero too
            yield Adjustment(None, stock, price=0.0)
        yield Adjustment(
            "spin_off",
            stock,
            price=0.0,
            held=True,
            shares=holdings.shares[parent] * ratio,
            iwf=holdings.iwf[parent],
            awf=holdings.awf[parent],
            counted=day,
        )
        yield Bookkeeping(
            lines={**holdings.lines, line: Line(parent, day, until if in_kind else FOREVER)},
            labels={
                name: replaced(holdings.labels[name], line, night.index.label(name)[parent])
                for name in LABELS
            },
        )


def review_spun_off_lines(night: Night) -> Step[bool]:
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
        yield Bookkeeping(lines={own: it for own, it in holdings.lines.items() if own != security})
        if not (traded and _stays(night, security)):
            yield _leave(night, security, line.parent)
        elif night.rules.maintenance.spin_offs == "until_rebalance":
            yield Bookkeeping(guests=replaced(holdings.guests, security, True), changed=True)
        else:
            yield Bookkeeping(changed=True)
    return len(holdings.lines) < count


def _stays(night: Night, security: int) -> bool:
    index, policy = night.index, night.rules.maintenance.spin_offs
    if policy == "until_rebalance":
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
    return True


def _leave(night: Night, security: int, parent: int) -> Adjustment:
    holdings, pair = night.holdings, np.array([security, parent])
    reinvested = night.treatment.passes_weights_on and holdings.held[parent]
    if reinvested and (values := night.value(pair))[1] > 0:
        awf = holdings.awf[parent] * (values.sum() / values[1])
        return Adjustment("spin_off_exit", pair, held=[False, True], awf=[0, awf])
    return Adjustment("spin_off_exit", pair[:1], held=False)


def _cut_the_parents_price(
    night: Night, parent: int, line: int, ratio: float, day: Day
) -> Step[None]:
    """By the new company's price on the ex-date: its close, or else its indicative price."""
    rates = night.rates(np.array([line, parent]))
    value = night.index.closes.on(day)[line] * ratio * rates[0] / rates[1]
    if not value > 0:
        text = "has a spin-off without a price, so its own price is not adjusted."
        night.note(parent, "spin_off_unpriced", text)
    price = night.price[parent] - np.nan_to_num(value)
    yield Adjustment("spin_off", np.array([parent]), price=price)
