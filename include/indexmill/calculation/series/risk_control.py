"""Risk control: how much of the index to hold, and the closes at which that cannot be traded."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats, Mask, days_of
from indexmill.market.market import Market
from indexmill.methodology.rules.series import RiskControl

_TRADING_DAYS = 252  # in a year, for volatility
_ON_HOLIDAY = 0.15 - 1e-12  # of the index; the margin is for weights that add up to exactly this


def seed(rule: RiskControl, earlier: Floats) -> dict[str, Any]:
    """What a series remembers at its base date, from the index's levels up to that close.

    The first variance is that of `lag` days before. With no return by then, it is the target's.
    """
    start = len(earlier) - 1 - rule.lag
    if start < 1:
        return {
            "variances": [rule.target**2 / _TRADING_DAYS] * len(rule.decays),
            "exposures": [min(1.0, rule.max_exposure)] * (rule.lag + 1),
        }
    squares = _squared_returns(earlier[: start + 1])[::-1][: rule.initial_days]
    variances = [
        math.fsum(decay**age * square for age, square in enumerate(squares))
        / math.fsum(decay**age for age in range(len(squares)))
        for decay in rule.decays
    ]
    kept = {"variances": variances, "exposures": [_exposure(rule, variances)]}
    target_exposures(rule, earlier[start:], kept)
    return kept


def target_exposures(rule: RiskControl, index: Floats, kept: dict[str, Any]) -> None:
    """Measure volatility at each close after the first, and add its exposure to those kept."""
    for square in _squared_returns(index):
        kept["variances"] = [
            decay * variance + (1 - decay) * square
            for decay, variance in zip(rule.decays, kept["variances"], strict=True)
        ]
        kept["exposures"].append(_exposure(rule, kept["variances"]))


def holidays(market: Market, days: Days, rebalances: pd.DataFrame, kept: dict[str, float]) -> Mask:
    """The days on which too much of the index, as its last rebalance weighed it, is not traded.

    ``kept`` has each exchange's weight before ``rebalances``, and is left with those after them.
    """
    closed = _closed_weight(market, days, kept)
    for _, rows in rebalances[rebalances["weight"] > 0].groupby("effective_date"):
        weights = np.bincount(market.exchange[market.positions(rows["security"])], rows["weight"])
        kept.clear()
        kept.update({str(market.exchanges[c]): float(weights[c]) for c in np.flatnonzero(weights)})
        since = days >= days_of(rows["effective_date"])[0]
        closed[since] = _closed_weight(market, days[since], kept)
    return closed >= _ON_HOLIDAY


def _closed_weight(market: Market, days: Days, weights: dict[str, float]) -> Floats:
    closed = np.zeros(len(days))
    for mic, weight in sorted(weights.items()):
        closed += weight * ~market.calendar(mic).is_open(days)
    return closed


def _exposure(rule: RiskControl, variances: list[float]) -> float:
    volatility = math.sqrt(_TRADING_DAYS * max(variances))
    return min(rule.target / (volatility or math.ulp(0)), rule.max_exposure)


def _squared_returns(index: Floats) -> list[float]:
    return [
        math.log(after / before) ** 2 if before and after else 0.0
        for before, after in pairwise(index.tolist())
    ]
