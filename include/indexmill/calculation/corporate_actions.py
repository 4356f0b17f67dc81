"""Share changes, dividends and market actions, applied to the holdings a market day at a time."""

import numpy as np

from indexmill.calculation.adjustments import Adjustment, Step
from indexmill.calculation.night import Night
from indexmill.calculation.spin_offs import add_spun_off_lines
from indexmill.errors import InputError, PayoutError
from indexmill.market.arrays import Day, Floats, Positions, between, to_date
from indexmill.market.shares import Counts


def apply_corporate_actions(night: Night) -> Step[None]:
    """An exchange may have had several days since the index's last close."""
    closes, held = night.index.closes, night.holdings.held
    days = closes.days[between(closes.days, night.closed, night.day - 1)]
    after = night.closed
    for day in (*days, night.day):
        yield from _change_shares(night, after, day)
        rows = yield from _take_new_rows(night, after, day)
        if dividends := closes.dividends.concerning(held, after, day):
            night.dividends.append((dividends, night.holdings.index_shares(dividends.security)))
        if spin_offs := closes.spin_offs.concerning(held, after, day):
            yield from add_spun_off_lines(night, spin_offs)
        yield from _adjust_prices(night, after, day)
        if rows:  # as given, without the rounding of a division by the share factor and back
            yield Adjustment(None, rows.security, shares=rows.shares)
        after = day


def _change_shares(night: Night, after: Day, day: Day) -> Step[None]:
    register, holdings = night.index.register, night.holdings
    if not night.treatment.counts_shares:
        return
    for row in range(*between(register.planned.day, after, day).indices(len(register.planned))):
        security = register.planned.security[row]
        if holdings.held[security] and register.planned.known[row] > holdings.counted[security]:
            change = register.changes[row : row + 1]
            stock = change.security
            shares, iwf = change.applied_to(holdings.shares[stock], holdings.iwf[stock])
            yield _recount(night, stock, shares, iwf, str(change.event[0]))


def _take_new_rows(night: Night, after: Day, day: Day) -> Step[Counts | None]:
    """A `shares` row is counted after its day's share factor, which has yet to be applied."""
    index = night.index
    if not (night.treatment.counts_shares and index.takes_rows_at_once(day)):
        return None
    rows = index.register.given.concerning(night.holdings.held, after, day)
    if rows is None:
        return None
    rows = rows[len(rows) - 1 - np.unique(rows.security[::-1], return_index=True)[1]]
    period, factors = between(index.closes.ex_dates.day, after, day), np.ones(len(night.price))
    due = period.start + np.flatnonzero(
        np.isin(index.closes.ex_dates.security[period], rows.security[rows.day == day])
    )
    factors[index.closes.ex_dates.security[due]] = index.closes.share_factor[due]
    shares = rows.shares / factors[rows.security]
    yield _recount(night, rows.security, shares, rows.iwf, "share_change")
    yield Adjustment(None, rows.security, counted=rows.day)
    return rows[rows.day == day]


def _recount(
    night: Night, stocks: Positions, shares: Floats, iwf: Floats, event: str
) -> Adjustment:
    holdings = night.holdings
    for security in stocks[~(shares > 0)][:1]:
        raise InputError(
            f"The {event} of {night.market.ids[security]} that is in force on {night.day} leaves "
            "it no shares. Correct that row of the actions table."
        )
    awf = holdings.awf[stocks]
    if night.treatment.keeps_weights:
        old, new = holdings.shares[stocks] * holdings.iwf[stocks], shares * iwf
        awf *= np.divide(old, new, out=np.ones(len(new)), where=new > 0)
    return Adjustment(event, stocks, shares=shares, iwf=iwf, awf=awf)


def _adjust_prices(night: Night, after: Day, day: Day) -> Step[None]:
    closes, holdings = night.index.closes, night.holdings
    period = between(closes.ex_dates.day, after, day)
    rows = period.start + np.flatnonzero(holdings.held[closes.ex_dates.security[period]])
    if not len(rows):
        return
    events, taken = closes.ex_dates[rows], closes.rights_taken[rows]
    stocks, before = events.security, night.price[events.security]
    price = np.where(before > 0, events.theoretical_ex_rights_price(before, taken), 0)
    for row in np.flatnonzero(price < 0)[:1]:
        name, amount = night.market.ids[stocks[row]], events.distributed[row]
        raise PayoutError(name, to_date(day), float(amount), float(before[row]))
    shares, awf = holdings.shares[stocks], holdings.awf[stocks]
    if night.treatment.counts_shares:
        shares *= closes.share_factor[rows]
    if night.treatment.keeps_weights:  # take back the money that the rights brought in
        without, with_rights = before - events.distributed, price * closes.share_factor[rows]
        offset = taken.any(axis=1) & (with_rights > 0)
        awf[offset] *= without[offset] / with_rights[offset]
    yield Adjustment(events.event, stocks, price=price, shares=shares, awf=awf)
