"""The checks of share counts and IWFs: against the ones before, and against a second source."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import MAX_DATE, Days, Floats, Mask, between, days_of, keyed
from indexmill.market.share_counts.history import Counts
from indexmill.quality import causes, witnesses
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Row, by_effect, judged, measure
from indexmill.quality.scope import Scope

_NO_REVISION = 5  # real revisions of a float, and real mergers, stay under this factor
_REVISED_WEIGHT = 0.1


def counts(scope: Scope) -> pd.DataFrame:
    """Each `shares` row and `share_change` that the index takes, beside what it replaces.

    ``theirs`` is the float of a second source, or its whole count if it gives no IWF.
    """
    frame = pd.concat([_rows(scope), _share_changes(scope)], ignore_index=True)
    day, stock = days_of(frame["day"]), frame["stock"].to_numpy()
    others = witnesses.second_figures(scope, "shares")
    frame["theirs"], frame["ours"], frame["source"] = np.nan, np.nan, ""
    for has_iwf, rows in others.groupby(others["iwf"].notna()):  # a float is the better witness
        ours = (frame["shares"] * (frame["iwf"] if has_iwf else 1)).to_numpy()
        figures = (rows["shares"] * rows["iwf"].fillna(1)).to_numpy()
        theirs, at = witnesses.nearest(rows, figures, day, stock, ours)
        frame.loc[at >= 0, ["theirs", "ours"]] = np.column_stack([theirs, ours])[at >= 0]
        frame.loc[at >= 0, "source"] = rows["source"].to_numpy()[at[at >= 0]]
    return frame.assign(
        weight=scope.weights(days_of(frame["date"]), stock),
        vouched=abs(frame["theirs"] - frame["ours"]) <= witnesses.AGREED * frame["ours"],
    )


def _rows(scope: Scope) -> pd.DataFrame:
    given = scope.index.register.given
    given = given[keyed(given.security, given.day).argsort(kind="stable")]
    date = _first_use(scope, given)
    used = np.flatnonzero(date < MAX_DATE)
    rows, earlier, date = given[used], given[used - 1], date[used]
    follows = (used > 0) & (earlier.security == rows.security)
    expected, last_iwf = np.full((2, len(rows)), np.nan)
    expected[follows], last_iwf[follows] = _rolled(scope, earlier[follows], rows.day[follows])
    days, at = np.unique(date, return_inverse=True)
    cutoffs = np.array([scope.index.cutoff(day) for day in days], dtype="datetime64[D]")
    return measure(
        rows.day,
        scope.subjects(rows.security),
        date,
        stock=rows.security,
        kind="shares row",
        shares=rows.shares,
        iwf=rows.iwf,
        expected=expected,
        last_iwf=last_iwf,
        factor=expected / earlier.shares,
        in_force=rows.day <= cutoffs[at],
    )


def _share_changes(scope: Scope) -> pd.DataFrame:
    register = scope.index.register
    planned = register.planned
    due = (planned.event == "share_change") & np.isin(planned.day, scope.days)
    due[due] = scope.held[scope.closes.row(planned.day[due]), planned.security[due]]
    changes = register.changes[due] if due.any() else planned[due]
    before = np.zeros((2, len(changes)))
    for day in np.unique(changes.day):
        own = changes.day == day
        last = register.roll(changes.security[own], day - 1, day - 1)
        before[:, own] = last.shares, last.iwf
    shares, iwf = changes.applied_to(*before)
    factor = np.array(
        list(map(scope.closes.factor_between, changes.security, changes.day - 1, changes.day))
    )
    return measure(
        changes.day,
        scope.subjects(changes.security),
        stock=changes.security,
        kind="share_change",
        shares=shares * factor,
        iwf=iwf,
        expected=before[0] * factor,
        last_iwf=before[1],
        factor=1.0,
        in_force=True,
    )


def _jump(ratio: "pd.Series[float]") -> Floats:
    return np.asarray(np.maximum(ratio, 1 / ratio)).round(12)


def _shifted(frame: pd.DataFrame, ratio: "pd.Series[float]") -> Floats:
    """The weight that is in doubt, if our figure is this multiple of the right one."""
    other = (1 / ratio).where(frame["in_force"], ratio)  # the weight is by the figure in force
    return np.minimum((frame["weight"] * abs(other - 1)).to_numpy(), 1)


def _judged(
    scope: Scope, frame: pd.DataFrame, ratio: "pd.Series[float]", holds: Mask
) -> pd.DataFrame:
    """A wrong weight moves a level only as the stock moves, so a large day's move is supposed."""
    doubted = _jump(ratio) >= round(1 + scope.bounds.share_count, 12)
    effect = _shifted(frame, ratio) * scope.bounds.move
    return judged(frame, doubted, effect, np.asarray(holds))


def share_counts(scope: Scope) -> pd.DataFrame:
    """Counts with an IWF of 1 are free floats, which are revised in steps as large as a split's."""
    frame = scope.measured(counts).dropna(subset="expected")
    ratio, is_row = frame["shares"] / frame["expected"], frame["kind"] == "shares row"
    row, stock = scope.closes.row(days_of(frame["day"])), frame["stock"].to_numpy()
    fall = scope.closes.close[row - 1, stock] / scope.closes.close[row, stock]
    by_split = (_jump(ratio / fall) < 1.12) | (_jump(frame["factor"]) >= _jump(ratio) / 1.12)
    is_float = (frame["iwf"] == 1) & (frame["last_iwf"] == 1)
    same_float = _jump(ratio * frame["iwf"] / frame["last_iwf"]) < 1.12
    revised = ~is_row | same_float | (is_float & (_shifted(frame, ratio) < _REVISED_WEIGHT))
    holds = by_split | ~(frame["vouched"] | (revised & (_jump(ratio) < _NO_REVISION)))
    return _judged(scope, frame.assign(by_split=by_split), ratio, holds)


def iwfs(scope: Scope) -> pd.DataFrame:
    """An IWF of 0 is how a stock is closed to investors, so it only warns."""
    frame = scope.measured(counts)
    frame = frame[frame["last_iwf"] > 0]
    ratio = frame["iwf"] / frame["last_iwf"]
    holds = (_jump(ratio) >= _NO_REVISION) & (frame["iwf"] > 0) & ~frame["vouched"]
    return _judged(scope, frame, ratio, holds)


def second_counts(scope: Scope) -> pd.DataFrame:
    frame = scope.measured(counts).dropna(subset="theirs")
    effect = _shifted(frame, frame["ours"] / frame["theirs"]) * scope.bounds.move
    return judged(frame, ~frame["vouched"].to_numpy(), effect)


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


def _rolled(scope: Scope, rows: Counts, until: Days) -> tuple[Floats, Floats]:
    """Rolling takes the history, so it is done only where an action lies between the two rows."""
    register, ex_dates = scope.index.register, scope.closes.ex_dates
    planned = register.planned
    actions = np.sort(
        np.append(keyed(ex_dates.security, ex_dates.ex_date), keyed(planned.security, planned.day))
    )
    first, last = (
        actions.searchsorted(keyed(rows.security, day), "right") for day in (rows.day, until)
    )
    shares, iwf, busy = rows.shares.copy(), rows.iwf.copy(), np.flatnonzero(first < last)
    for day in np.unique(until[busy]):
        own = busy[until[busy] == day]
        stocks = rows.security[own]
        rolled = register.roll(stocks, day - 1, day)
        shares[own], iwf[own] = rolled.shares * register.held_back(stocks, day), rolled.iwf
    return shares, iwf


def _describe_count(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"Its {row.kind} has {number(row.shares)}, where the row before and the actions since "
        f"give {number(row.expected)}.",
        causes.strange_count(row.shares / row.expected, row.by_split),
        (row.shares, row.expected),
    )


def _describe_iwf(row: Row, scope: Scope) -> Doubt:
    slipped = causes.slipped_decimal(row.iwf / row.last_iwf)
    return Doubt(
        f"Its {row.kind} has an IWF of {row.iwf:.4g}, after {row.last_iwf:.4g}.",
        "The decimal point looks misplaced." if slipped else "It is a revised float, or wrong.",
        (row.iwf, row.last_iwf),
    )


def _describe_second(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"{row.source} counts {number(row.theirs)} shares, and our {row.kind} {number(row.ours)}.",
        "A count or an IWF of one of the two is wrong. Ours is used.",
        (row.ours, row.theirs),
    )


CHECKS = (
    Check(
        "share_count", "input", share_counts, _describe_count, by_effect("A share count follows")
    ),
    Check("iwf", "input", iwfs, _describe_iwf, by_effect("An IWF follows")),
    Check(
        "second_count",
        "input",
        second_counts,
        _describe_second,
        by_effect("A second source has our shares"),
    ),
)
