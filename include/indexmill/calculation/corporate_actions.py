"""Share changes and market actions, applied to the holdings a market day at a time."""

import numpy as np

from indexmill.calculation.adjustments import Adjustment, Step
from indexmill.calculation.night import Night
from indexmill.calculation.spin_offs import add_spun_off_lines
from indexmill.errors import InputError, PayoutError
from indexmill.market.arrays import FOREVER, Day, Floats, Positions, between, to_date
from indexmill.market.ex_dates import ExDates
from indexmill.market.share_history import Counts


def apply_corporate_actions(night: Night) -> Step[None]:
    """An exchange may have had several days since the index's last close.

    Spin-offs come last, as dividends do in the valuation. Their value is still inside the adjusted
    price, so they belong to whatever shares the index opens with.
    """
    closes, held = night.index.closes, night.holdings.held
    days = closes.days[between(closes.days, night.closed, night.day - 1)]
    after = night.closed
    for day in (*days, night.day):
        yield from _change_shares(night, after, day)
        rows = yield from _take_new_rows(night, after, day)
        if events := closes.ex_dates.concerning(held, after, day):
            for turn in events.turns():
                yield _adjust_prices(night, events[turn])
        if rows:  # as given, without the rounding of a division by the share factor and back
            yield Adjustment(None, rows.security, shares=rows.shares)
        after = day
    yield from add_spun_off_lines(night)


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
    """A row counts every share factor that has gone ex by its date, applied here yet or not.

    Returns the rows as they should stand at the end of the day.
    """
    index = night.index
    if not (night.treatment.counts_shares and index.takes_rows_at_once(day)):
        return None
    rows = index.register.given.concerning(night.holdings.held, after, day)
    if rows is None:
        return None
    rows = rows[len(rows) - 1 - np.unique(rows.security[::-1], return_index=True)[1]]
    coming = index.closes.ex_dates.between(after, FOREVER)
    coming = coming[(coming.ex_date <= day) & np.isin(coming.security, rows.security)]
    row, factors = rows.security.searchsorted(coming.security), np.ones(len(rows))
    np.multiply.at(factors, row, np.where(coming.ex_date <= rows.day[row], coming.factor, 1))
    yield _recount(night, rows.security, rows.shares / factors, rows.iwf, "share_change")
    yield Adjustment(None, rows.security, counted=rows.day)
    return rows[(rows.day == day) & (index.register.held_back(rows.security, day) == 1)]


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


def _adjust_prices(night: Night, events: ExDates) -> Adjustment:
    holdings, stocks = night.holdings, events.security
    before = night.price[stocks]
    price = np.where(before > 0, events.theoretical_ex_rights_price(before), 0)
    for row in np.flatnonzero((before > 0) & (before < events.declared))[:1]:
        name, amount = night.market.ids[stocks[row]], float(events.declared[row])
        raise PayoutError(name, to_date(events.day[row]), amount, float(before[row]))
    shares, awf = holdings.shares[stocks], holdings.awf[stocks]
    if night.treatment.counts_shares:
        shares *= events.factor
    if night.treatment.keeps_weights:
        awf *= events.rights_offset(before)
    return Adjustment(events.event, stocks, price=price, shares=shares, awf=awf)
