"""The checks of a rebalance's weights at its price date."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.calculation.portfolio.treatments import treatment_of
from indexmill.market.arrays import Day, Floats, Mask, fractions, to_day
from indexmill.methodology.definition import Definition
from indexmill.quality.check import identity, measure
from indexmill.quality.scope import Intake, Scope


def _column(scope: Scope, intake: Intake, name: str) -> NDArray[Any]:
    column: NDArray[Any] = scope.result.rebalances[name].to_numpy()[intake.rows]
    return column


def target_weights(scope: Scope) -> pd.DataFrame:
    days = np.array([each.date for each in scope.rebalances], dtype="datetime64[D]")
    return measure(days, error=abs(np.array([each.weight.sum() for each in scope.rebalances]) - 1))


def caps(scope: Scope) -> pd.DataFrame:
    parts = [(scope.days[:0], np.zeros(0), np.zeros(0))]
    subjects = [pd.Series(dtype="str")]
    for intake in scope.rebalances:
        for names, weight, cap in _capped(scope, intake):
            parts.append((np.full(len(names), intake.date), weight, cap))
            subjects.append(pd.Series(names, dtype="str"))
    day, weight, cap = map(np.concatenate, zip(*parts, strict=True))
    return measure(day, pd.concat(subjects).array, error=weight - cap, weight=weight, cap=cap)


def _capped(scope: Scope, intake: Intake) -> Iterator[tuple[Any, Floats, Floats]]:
    """The names, weights and caps of the stocks, and then of each kind of group."""
    effective = to_day(scope.result.rebalances["effective_date"].iloc[intake.rows[0]])
    day = scope.calendar.on_or_after(effective)
    rules, stocks = scope.index.rules(day), intake.stocks
    if not _weighs_afresh(scope, rules, effective, _column(scope, intake, "current")):
        return
    weight, cap = intake.weight, _column(scope, intake, "cap")
    frozen = scope.index.frozen(scope.calendar.shift(day, -1))[stocks]
    if not treatment_of(rules).keeps_weights:  # there the AWF also offsets later share changes
        implied = _column(scope, intake, "uncapped_weight") * _column(scope, intake, "awf")
        if frozen.any():  # the others share what it leaves, under one factor on their AWFs
            implied = fractions(implied * ~frozen) * weight[~frozen].sum()
        weight = np.maximum(weight, implied)
    yield scope.subjects(stocks[cap < 1]), weight[cap < 1], cap[cap < 1]

    rule = rules.weighting
    if frozen.any() or (rule.equal_below and not (cap < 1).any()):
        return  # either may put a group above its cap
    for attribute, limit in (
        ("country", rule.country_cap),
        ("listing_country", rule.listing_country_cap),
        ("gics", rule.gics_sector_cap),
        ("sector", rule.sector_cap),
    ):
        if limit:
            labels = scope.index.profile(day)(attribute)[stocks]
            labels = labels.astype("U2") if attribute == "gics" else labels
            names, group = np.unique(labels, return_inverse=True)
            yield (
                names,
                np.bincount(group, weight).astype(float),
                np.full(len(names), limit),
            )


def _weighs_afresh(scope: Scope, rules: Definition, effective: Day, current: Mask) -> bool:
    """The caps say nothing of a part of a capped index, nor of AWFs that were left as they were."""
    kept = scope.market.tables["kept_rebalances"]
    if rules.slice or (
        len(kept) and rules.id in {*kept["index"][kept["effective_date"] == effective]}
    ):
        return False
    lazy = rules.schedule and rules.schedule.reweight_only_if_changed
    return not (lazy and current.all())


CHECKS = (
    identity(
        "target_weights",
        target_weights,
        "A rebalance's weights sum to 1",
        "The rebalance's weights miss 1 by {row.error:.3g}.",
    ),
    identity(
        "caps",
        caps,
        "Caps hold at the price date",
        "It weighs {row.weight:.4%} at the price date, and its cap is {row.cap:.4%}.",
    ),
)
