"""Return series over an index's levels: hedged, leveraged, inverse, decrement and risk control.

Each series carries what it must remember from close to close in a dict that JSON can hold, so a
day at a time gives the same bits as a whole history.
"""

import math
from copy import deepcopy
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from indexmill.calculation.series_hedge import MonthlyHedge
from indexmill.calculation.series_rates import interest_rates
from indexmill.market.arrays import ONE_DAY, Days, Floats, days_of
from indexmill.market.calendar import Calendar
from indexmill.market.market import Market
from indexmill.methodology.series import Decrement, Hedged, Leveraged, RiskControl, Series

Memory = dict[str, Any]
_TRADING_DAYS = 252  # in a year, for volatility


def derive(
    series: Series,
    levels: pd.DataFrame,
    exposures: pd.DataFrame,
    market: Market,
    fixing: str | None,
    calendar: Calendar,
    memory: Memory | None,
) -> tuple[pd.DataFrame, Memory]:
    """The same rows as ``levels``, with the series' level in place of the index's.

    ``levels`` starts at the close that ``memory`` was made at, or without one at the base date.
    ``exposures`` has the weight of each currency at the open after each close but the last.
    A child index that held nothing for a while starts afresh, and so does its series.
    """
    memory = deepcopy(memory) or {}
    dates, underlying = days_of(levels["date"]), levels["level"].to_numpy(float)
    closes, derived = np.unique(dates), np.empty(len(levels))
    tracks = [np.asarray(r) for r in levels.groupby(["currency", "return_type"]).indices.values()]
    restarts = np.flatnonzero(calendar.shift(closes[:-1], 1) < closes[1:]) + 1
    for days in np.split(closes, restarts):
        memory = memory if days[0] == closes[0] else {}
        hedge = None
        for track in tracks:
            currency, return_type = levels[["currency", "return_type"]].iloc[track[0]]
            rows = track[np.isin(dates[track], days)]
            index = underlying[rows]
            kept = memory.setdefault(f"{currency} {return_type}", {"level": float(index[0])})
            if isinstance(series, Hedged):
                hedge = hedge or MonthlyHedge(series, days, exposures, market, fixing, calendar)
                derived[rows] = hedge.levels(index, currency, kept)
            elif isinstance(series, Decrement):
                derived[rows] = decrement(series, days, index, kept["level"])
            else:
                derived[rows] = mix_with_cash(series, days, index, market, currency, kept)
            kept["level"] = float(derived[rows[-1]])
    return levels.assign(level=derived), memory


def decrement(rule: Decrement, days: Days, index: Floats, level: float) -> list[float]:
    years = _years(days, rule.day_count)
    growth = _growth(index) - (rule.rate or 0) * years
    return _compound(level, growth, (rule.points or 0) * years)


def mix_with_cash(
    rule: Leveraged | RiskControl,
    days: Days,
    index: Floats,
    market: Market,
    currency: str,
    kept: Memory,
) -> list[float]:
    """Hold some multiple of the level in the index, and lend or borrow the difference."""
    if isinstance(rule, RiskControl):
        exposure = risk_control_exposures(rule, index, kept)
    else:
        exposure = np.full(len(days) - 1, -rule.factor if rule.kind == "inverse" else rule.factor)
    growth = 1 + exposure * (_growth(index) - 1)
    if rule.financing:
        rates = interest_rates(market, currency, days[:-1])
        growth += (1 - exposure) * rates * _years(days, rule.day_count)
    return _compound(kept["level"], growth, np.zeros(len(growth)))


def risk_control_exposures(rule: RiskControl, index: Floats, kept: Memory) -> Floats:
    """The exposure from each close to the next. At the launch, volatility is taken as on target."""
    variances = kept.get("variances", [rule.target**2 / _TRADING_DAYS] * len(rule.decays))
    exposures = kept.get("exposures", [min(1.0, rule.max_exposure)] * (rule.lag + 1))
    for before, after in pairwise(index.tolist()):
        move = math.log(after / before) if before and after else 0.0
        variances = [
            decay * variance + (1 - decay) * move**2
            for decay, variance in zip(rule.decays, variances, strict=True)
        ]
        volatility = math.sqrt(_TRADING_DAYS * max(variances))
        exposures.append(min(rule.target / (volatility or math.ulp(0)), rule.max_exposure))
    steps = len(index) - 1
    kept.update(variances=variances, exposures=exposures[steps:])
    return np.array(exposures[:steps])


def _compound(level: float, growth: Floats, charges: Floats) -> list[float]:
    """A series that has lost everything stays at zero."""
    levels = [level]
    for factor, charge in zip(growth.tolist(), charges.tolist(), strict=True):
        levels.append(max(0.0, levels[-1] * factor - charge))
    return levels


def _growth(index: Floats) -> Floats:
    growth: Floats = np.divide(
        index[1:], index[:-1], out=np.ones(len(index) - 1), where=index[:-1] > 0
    )
    return growth


def _years(days: Days, day_count: int) -> Floats:
    years: Floats = np.diff(days) / ONE_DAY / day_count
    return years
