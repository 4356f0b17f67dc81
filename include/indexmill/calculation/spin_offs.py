"""A spun-off line: it enters at price zero on the ex-date, and is reviewed once it has traded."""

import numpy as np

from indexmill.calculation.adjustments import Adjustment, Bookkeeping, Line, Step
from indexmill.calculation.broad_market import regime_of
from indexmill.calculation.holdings import LABELS
from indexmill.calculation.night import Night
from indexmill.errors import PayoutError
from indexmill.market.action_effects import ListingEffect
from indexmill.market.actions import Actions
from indexmill.market.arrays import FOREVER, Floats, Positions, between, replaced, to_date


def add_spun_off_lines(night: Night) -> Step[None]:
    """In the order of any chain, so that a line can spin off another on its first day."""
    events = night.index.closes.spin_offs.between(night.closed, night.day)
    for row, parent in enumerate(events.security.tolist()):
        if night.holdings.held[parent]:
            night.market.require_history()
            event = events[row : row + 1]
            if night.treatment.counts_shares:
                yield from _add_line(night, event)
            else:
                yield _cut_the_parents_price(night, event)


def review_spun_off_lines(night: Night) -> Step[bool]:
    """Let each line go, or stay as a constituent, when its time has come. Say if any did."""
    holdings, limit = night.holdings, night.rules.maintenance.spin_off_days
    lines, stays = holdings.lines, {}
    for security, line in sorted(lines.items()):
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
        stays[security] = traded and _stays(night, security)
    if not stays:
        return False
    yield Bookkeeping(lines={own: line for own, line in lines.items() if own not in stays})
    if staying := [security for security in stays if stays[security]]:
        as_guests = night.rules.maintenance.spin_offs == "until_rebalance"
        yield Bookkeeping(guests=replaced(holdings.guests, staying, as_guests), changed=True)
    leaving = [security for security in stays if not stays[security]]
    heirs = [_parents(night, security, lines[security], leaving) for security in leaving]
    for security, (parents, parts) in zip(leaving, heirs, strict=True):
        yield _leave(night, security, parents, parts)
    return True


def _per_parent_share(night: Night, event: Actions) -> float:
    """The line's shares for one of the parent's, both as they stand at the open."""
    parent, line = (
        night.index.closes.ex_dates.factor_since(each[0], event.dated[0], night.day)
        for each in (event.security, event.other)
    )
    return float(event.ratio[0] * line / parent)


def _add_line(night: Night, event: Actions) -> Step[None]:
    holdings, stock, day = night.holdings, event.other, event.day[0]
    parent, line, ratio = int(event.security[0]), int(stock[0]), _per_parent_share(night, event)
    if holdings.held[line]:
        yield _add_to_a_holding(night, stock, holdings.index_shares(event.security)[0] * ratio)
        return
    in_kind = event.have(ListingEffect.IN_SPECIE)[0]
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
    source = holdings.lines[parent].parent if parent in holdings.lines else parent
    yield Bookkeeping(
        lines={**holdings.lines, line: Line(source, day, event.until[0] if in_kind else FOREVER)},
        labels={
            name: replaced(holdings.labels[name], line, night.index.label(name)[parent])
            for name in LABELS
        },
    )


def _add_to_a_holding(night: Night, stock: Positions, received: float) -> Adjustment:
    """The new shares come free, so that the holding's value at the open does not change."""
    holdings, old = night.holdings, night.holdings.index_shares(stock)[0]
    if not received:
        return Adjustment(None, stock)
    price = night.price[stock] * (old / (old + received))
    if not old:
        return Adjustment("spin_off", stock, price, iwf=1.0, awf=received / holdings.shares[stock])
    grown = (old + received) / old
    if stock[0] in holdings.lines:  # from a second parent, which issued more of them
        return Adjustment("spin_off", stock, price, shares=holdings.shares[stock] * grown)
    return Adjustment("spin_off", stock, price, awf=holdings.awf[stock] * grown)


def _cut_the_parents_price(night: Night, event: Actions) -> Adjustment:
    """By the new company's when-issued price: the row's, or its last close, or else its first."""
    closes, parent, line = night.index.closes, int(event.security[0]), int(event.other[0])
    grown = closes.ex_dates.factor_since(line, event.dated[0], night.day)
    last = closes.on(night.closed)[line] / closes.factor_between(line, night.closed, night.day)
    prices = (event.price[0] / grown, last, closes.on(night.day)[line])
    rates = night.rates(np.array([line, parent]))
    price = next((each for each in prices if each > 0), 0.0)
    value = price * _per_parent_share(night, event) * rates[0] / rates[1]
    if not value:
        text = "has a spin-off without a price, so its own price is not adjusted."
        night.note(parent, "spin_off_unpriced", text)
    if value > (before := float(night.price[parent])) > 0:
        raise PayoutError(night.market.ids[parent], to_date(event.day[0]), float(value), before)
    return Adjustment("spin_off", event.security, price=max(before - value, 0))


def _stays(night: Night, security: int) -> bool:
    index, policy = night.index, night.rules.maintenance.spin_offs
    if policy == "until_rebalance":
        return True
    if not (policy == "if_member" or index.supplied) or not index.universe(night.day)[security]:
        return False
    if index.supplied:  # in an equal weighted index it goes back, and enters like any new member
        return not night.treatment.passes_weights_on
    regime, stock = regime_of(index, security, night.day), np.array([security])
    screens = (regime.spin_off_screens or regime.quarterly_screens) if regime else ()
    return bool(index.passes(night.rules.eligible, night.day)[security]) and all(
        each.passes(index.measures.of(each, stock, night.closed, night.day), stock >= 0)[0]
        for each in screens
    )


def _parents(
    night: Night, security: int, line: Line, leaving: list[int]
) -> tuple[Positions, Floats]:
    """The holdings that take back a line's weight, and the part of it that each gave."""
    holdings, closes = night.holdings, night.index.closes
    if not night.treatment.passes_weights_on:
        return np.zeros(0, dtype=np.intp), np.zeros(0)
    events = closes.spin_offs.between(line.since - 1, night.closed)
    events = events[(events.other == security) & holdings.held[events.security]]
    grown = [
        closes.ex_dates.factor_since(parent, dated, night.closed)
        for parent, dated in zip(events.security, events.dated, strict=True)
    ]
    given = holdings.index_shares(events.security) * events.ratio / grown
    able = holdings.constituents & (night.price > 0) & (holdings.awf > 0) & (holdings.iwf > 0)
    able[leaving] = False
    heirs = np.where(able[events.security], events.security, line.parent)
    if not given.any():
        heirs, given = np.array([line.parent]), np.ones(1)
    parents, heir = np.unique(heirs, return_inverse=True)
    return parents[able[parents]], (np.bincount(heir, given) / given.sum())[able[parents]]


def _leave(night: Night, security: int, parents: Positions, parts: Floats) -> Adjustment:
    stocks = np.append(security, parents)
    values = night.value(stocks)
    awf = night.holdings.awf[parents] * ((values[0] * parts + values[1:]) / values[1:])
    return Adjustment("spin_off_exit", stocks, held=stocks != security, awf=np.append(0, awf))
