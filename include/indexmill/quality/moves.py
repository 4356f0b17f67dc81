"""Each watched close beside the close before it, adjusted for what went ex in between."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats, Mask, Positions, distinct, totals
from indexmill.quality.check import measure
from indexmill.quality.scope import Scope
from indexmill.threads import in_blocks

_EVERY_CELL = 50_000


def cells_to_measure(
    scope: Scope, figures: Callable[[slice], Floats], quiet: Floats | float
) -> tuple[Positions, Positions]:
    """The rows and stocks of the watched prices.

    Where there are very many, a figure that is within ``quiet`` of the close before, on a day
    without an action, is left out: it can break no limit.
    """
    closes, watched = scope.closes, scope.watched
    width = watched.shape[1]
    if np.count_nonzero(watched) <= _EVERY_CELL:
        cells = np.flatnonzero(watched)
    else:

        def loud(eves: slice) -> Positions:
            rows, before = slice(eves.start + 1, eves.stop + 1), closes.close[eves]
            change = figures(rows) - before
            moved = np.abs(change, out=change) > quiet * before
            found: Positions = rows.start * width + np.flatnonzero(moved & watched[rows])
            return found

        parts = in_blocks(loud, len(watched) - 1, width)
        cells = distinct(np.concatenate([_eventful(scope), *parts]))
    cells = cells[watched.ravel()[cells] & closes.priced.ravel()[cells]]
    row, stock = np.divmod(cells, width)
    return row, stock


def moves(scope: Scope, row: Positions, stock: Positions, watched: bool = True) -> pd.DataFrame:
    """``adjusted``, ``dividend`` and ``spun_off`` are per share after the day's share factor."""
    closes = scope.closes
    close = closes.close[row, stock]
    stated = close != scope.quoted(row, stock)  # by a deletion or a decision
    # A correction of the last published close counts here, though no level has moved for it yet.
    before = scope.quoted(row - 1, stock)
    before = np.where(stated | np.isnan(before), closes.close[row - 1, stock], before)
    known = before > 0  # a new listing or a spun-off line has nothing to be compared with
    row, stock, stated = row[known], stock[known], stated[known]
    close, before = close[known], before[known]
    cells = row * len(scope.market.ids) + stock

    adjusted, factor, event = before.copy(), np.ones(len(row)), np.full(len(row), "", dtype=object)
    own, at = _locate(scope, cells, closes.ex_dates.day, closes.ex_dates.security)
    ex_dates = closes.ex_dates[own]
    adjusted[at], event[at] = ex_dates.adjusted(before[at]), ex_dates.event  # its last turn stands
    np.multiply.at(factor, at, ex_dates.factor)

    paid = np.where(np.isnat(closes.dividends.due), closes.dividends.gross, 0)
    own, at = _locate(scope, cells, closes.dividends.day, closes.dividends.security)
    dividend = totals(at, paid[own], len(row))
    dividend[dividend >= before] = 0  # that has a finding of its own

    days, parents, values = _spin_offs(scope)
    own, at = _locate(scope, cells, days, parents)
    spun_off = totals(at, values[own], len(row))
    event[at] = "spin_off"
    return measure(
        closes.days[row],
        scope.subjects(stock),
        scope.spoils(row, stock) if watched else None,
        row=row,
        stock=stock,
        close=close,
        before=before,
        adjusted=adjusted,
        dividend=dividend / factor,
        spun_off=spun_off / factor,
        event=event,
        stated=stated,
    )


def _cells_of(scope: Scope, days: Days, stocks: Positions) -> Positions:
    return scope.closes.days.searchsorted(days) * len(scope.market.ids) + stocks


def _locate(
    scope: Scope, cells: Positions, days: Days, stocks: Positions
) -> tuple[Mask, Positions]:
    """Which events fall in one of the sorted cells, and in which."""
    wanted = _cells_of(scope, days, stocks)
    at = cells.searchsorted(wanted)
    found = np.append(cells, -1)[at] == wanted
    return found, at[found]


def _eventful(scope: Scope) -> Positions:
    """The cells in which the index's last close is not what the market's is compared with."""
    closes, (days, parents, _) = scope.closes, _spin_offs(scope)
    everyone = np.arange(len(scope.market.ids))
    cells = np.concatenate(
        [
            _cells_of(scope, closes.ex_dates.day, closes.ex_dates.security),
            _cells_of(scope, closes.dividends.day, closes.dividends.security),
            _cells_of(scope, days, parents),
            _cells_of(scope, np.array([scope.first]), everyone),
        ]
    )
    return cells[cells < scope.watched.size]


def _spin_offs(scope: Scope) -> tuple[Days, Positions, Floats]:
    """The day on which each parent's price first lacks its spin-off, and the value that left."""
    closes, market, events = scope.closes, scope.market, scope.closes.spin_offs
    days, values = events.day.copy(), np.zeros(len(events))
    for number, (parent, line) in enumerate(zip(events.security, events.other, strict=True)):
        ex_row = int(closes.days.searchsorted(events.day[number]))
        if not (priced := closes.priced[ex_row:, parent]).any():
            continue
        row = ex_row + int(priced.argmax())
        if row == ex_row or not closes.close[row - 1, line] > 0:  # else it is out of the carry
            day = days[number] = closes.days[row]
            rate = closes.rates.cross(market.currency_of(line), market.currency_of(parent), day)
            ratio = events.ratio[number] / closes.factor_between(
                parent, events.day[number] - 1, day - 1
            )
            values[number] = np.nan_to_num(closes.close[row, line] * rate * ratio)
    return days, events.security, values
