"""The warning that a small index has lost so many constituents that its committee must meet."""

import numpy as np
import pandas as pd

from indexmill.calculation import engine
from indexmill.market.arrays import Day
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.scope import Scope

_SMALL, _TOLERATED = 30, 0.1


def constituent_count(scope: Scope) -> pd.DataFrame:
    """Each day on which an index with a small target count falls further below it."""
    days = scope.days if scope.before else scope.days[1:]
    counts = scope.totals.count[scope.closes.row(days)]
    stored = scope.before.holdings[""] if scope.before else {"held": (), "lines": ()}
    previous = np.append(len(stored["held"]) - len(stored["lines"]), counts)[:-1]
    for each in scope.rebalances:
        previous[days.searchsorted(each.date) :][:1] = len(each.stocks)
    fallen = np.flatnonzero(counts < previous)
    targets = np.array([_target(scope, days[n], previous[n]) for n in fallen])
    fallen = fallen[(counts[fallen] < targets) & (targets <= _SMALL)]
    selected = np.array([_selected(scope, day) for day in days[fallen]])
    fallen, selected = fallen[selected <= _SMALL], selected[selected <= _SMALL]
    left = counts[fallen]
    return measure(days[fallen], lost=1 - left / selected, left=left, selected=selected)


def _target(scope: Scope, day: Day, held: int) -> int:
    """What it held serves if its rules give no count. A child index has none of its own."""
    rules = scope.index.rules(day)
    return 0 if rules.slice else (rules.selection and rules.selection.count) or held


def _selected(scope: Scope, day: Day) -> int:
    """At the latest rebalance. A stored close does not say, so the history is calculated."""
    if passed := [each for each in scope.rebalances if each.date <= day]:
        return len(passed[-1].stocks)
    assert scope.before
    period = scope.before.base_date, scope.before.date
    rows = engine.launch(scope.index.definition, scope.market, *period, "none").rebalances
    return int(rows["selected"][rows["effective_date"] == rows["effective_date"].max()].sum())


def _describe(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"It has {row.left} constituents of the {row.selected} at its last rebalance, "
        f"{row.lost:.1%} fewer.",
        "The index committee is to decide when to add replacements. "
        "Enter them in the decisions table, as `add`.",
        (row.left, row.selected),
    )


CHECK = Check(
    "constituent_count",
    "result",
    constituent_count,
    _describe,
    (Limit("warn", "lost", lambda _: _TOLERATED, "A small index keeps 90% of its constituents"),),
)
