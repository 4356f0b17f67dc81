"""The check of a `shares` row against the row before it, rolled through the actions between."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import MAX_DATE, Days, Floats, between, keyed
from indexmill.market.share_counts.history import Counts
from indexmill.quality import causes
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.scope import Scope


def share_counts(scope: Scope) -> pd.DataFrame:
    given = scope.index.register.given
    given = given[keyed(given.security, given.day).argsort(kind="stable")]
    follows = np.flatnonzero(given.security[1:] == given.security[:-1])
    rows, earlier = given[follows + 1], given[follows]
    date = _first_use(scope, rows)
    used = date < MAX_DATE
    rows, expected = rows[used], _rolled(scope, earlier[used], rows.day[used])
    ratio = rows.shares / expected
    return measure(
        rows.day,
        scope.names(rows.security),
        date[used],
        shares=rows.shares,
        expected=expected,
        jump=np.maximum(ratio, 1 / ratio) - 1,
    )


def _first_use(scope: Scope, rows: Counts) -> Days:
    """A constituent's row is checked on its date.

    A row that arrived late, or is of a stock that was not held, is checked when it is taken in.
    """
    date = np.full(len(rows), MAX_DATE)
    due = np.flatnonzero((scope.first <= rows.day) & (rows.day <= scope.last))
    day = scope.calendar.on_or_after(rows.day[due])
    held = scope.held[scope.closes.row(day), rows.security[due]]
    date[due[held]] = day[held]
    timeline, by_day = scope.index.timeline, rows.day.argsort(kind="stable")
    days = rows.day[by_day]
    for intake in (*scope.rebalances, *scope.additions):
        last = timeline.in_force(intake.cutoff)
        since = np.datetime64(last.share_cutoff) if last else intake.since - 1
        taken = by_day[between(days, since, intake.cutoff)]
        taken = taken[np.isin(rows.security[taken], intake.stocks)]
        date[taken] = np.minimum(date[taken], intake.date)
    return date


def _rolled(scope: Scope, rows: Counts, until: Days) -> Floats:
    """Rolling takes the history, so it is done only where an action lies between the two rows."""
    register, ex_dates = scope.index.register, scope.closes.ex_dates
    planned = register.planned
    actions = np.sort(
        np.append(keyed(ex_dates.security, ex_dates.ex_date), keyed(planned.security, planned.day))
    )
    first, last = (
        actions.searchsorted(keyed(rows.security, day), "right") for day in (rows.day, until)
    )
    shares, busy = rows.shares.copy(), np.flatnonzero(first < last)
    for day in np.unique(until[busy]):
        own = busy[until[busy] == day]
        stocks = rows.security[own]
        shares[own] = register.roll(stocks, day - 1, day).shares * register.held_back(stocks, day)
    return shares


def _describe(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"Its shares row has {number(row.shares)}, where the row before and the actions since "
        f"give {number(row.expected)}.",
        causes.strange_count(row.shares / row.expected),
        (row.shares, row.expected),
    )


CHECKS = (
    Check(
        "share_count",
        "input",
        share_counts,
        _describe,
        (Limit("hold", "jump", lambda b: b.share_count, "A share count follows", strict=True),),
    ),
)
