"""The checks of the exchange rates that an index converts with."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days
from indexmill.phrases import counted
from indexmill.quality import causes
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.scope import Scope, count_by


def _in_use(scope: Scope) -> dict[str, Days]:
    """The days on which each rate is needed. An index in its stocks' one currency needs none."""
    market, own = scope.market, scope.index.definition.currencies
    held = scope.held[scope.closes.row(scope.days)]
    listed = count_by(held, market.currency, len(market.currencies)).T > 0
    used = dict(zip(market.currencies.tolist(), listed, strict=True))
    used |= dict.fromkeys(own, held.any(axis=1))
    converting = np.sum(list(used.values()), axis=0) > 1
    used.pop("USD", None)
    return {name: scope.days[on & converting] for name, on in used.items() if on.any()}


def rates(scope: Scope) -> pd.DataFrame:
    """A rate's age is the number of the index's days since its date."""
    fixing, calendar = scope.closes.rates, scope.calendar
    none = scope.days[:0]
    parts = [(none, np.zeros(0, dtype=object), none, np.zeros(0), np.zeros(0))]
    for currency, days in _in_use(scope).items():
        days = days[~np.isnat(fixing.dated(currency, days))]
        now, before = (fixing.cross("USD", currency, d) for d in (days, calendar.shift(days, -1)))
        names = np.full(len(days), currency, dtype=object)
        parts.append((days, names, fixing.dated(currency, days), now, before))
    day, name, dated, rate, before = map(np.concatenate, zip(*parts, strict=True))
    open_days = calendar.days(np.append(dated, scope.first).min(), scope.last)
    move = np.nan_to_num(rate / before - 1)
    return measure(
        day,
        name,
        rate=rate,
        before=before,
        move=move,
        extent=abs(move),
        dated=dated.astype("datetime64[s]"),
        age=open_days.searchsorted(day, "right") - open_days.searchsorted(dated, "right"),
    )


def _describe_move(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"The rate moved {row.move:+.1%}, from {number(row.before)} to {number(row.rate)}.",
        causes.strange_rate(row.rate, row.before, row.subject),
        (row.rate, row.before),
    )


def _describe_age(row: Row, scope: Scope) -> Doubt:
    days = counted(row.age, "trading day")
    return Doubt(
        f"The rate of {row.dated.date()}, {number(row.rate)}, is carried: it is {days} old.",
        "The day's rate is late or missing, or the banks were closed.",
        (row.dated.date(), row.rate),
    )


CHECKS = (
    Check(
        "rate_move",
        "input",
        rates,
        _describe_move,
        (
            Limit("warn", "extent", lambda b: b.rate_move_warning, "A rate's move is ordinary"),
            Limit("hold", "extent", lambda b: b.rate_move, "A rate's move is credible"),
        ),
    ),
    Check(
        "rate_age",
        "input",
        rates,
        _describe_age,
        (
            Limit("warn", "age", lambda b: b.rate_age_warning, "A rate is fresh", strict=True),
            Limit("hold", "age", lambda b: b.rate_age, "A rate is recent", strict=True),
        ),
    ),
)
