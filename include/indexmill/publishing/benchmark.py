"""An index against a benchmark, on the days that both have a level."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.publishing import performance

_DAILY = 0.8  # a benchmark that has fewer of the index's days gives no daily returns


@dataclass(frozen=True)
class Benchmark:
    name: str
    levels: "pd.Series[float]"
    series: tuple[str, str]
    """The index's currency and return type that it is to be set against."""


@dataclass(frozen=True)
class Relative:
    benchmark: Benchmark
    lines: pd.DataFrame
    """The index and then the benchmark, from 100."""
    returns: pd.DataFrame
    tracking_error: float
    beta: float
    correlation: float


def relative(levels: pd.DataFrame, benchmark: Benchmark) -> Relative:
    """``levels`` has a column for each of the index's series."""
    ours = levels[benchmark.series].dropna()
    both = pd.DataFrame({"index": ours, "benchmark": benchmark.levels}).dropna().sort_index()
    if len(both) < 2:
        raise InputError(
            f"The benchmark {benchmark.name} and the index have fewer than two days in common. "
            f"Give it levels between {ours.index[0]:%F} and {ours.index[-1]:%F}."
        )
    daily = both.pct_change().iloc[1:]
    span = ours.loc[both.index[0] : both.index[-1]]
    tracking_error = beta = correlation = np.nan
    if len(daily) >= performance.FEWEST_RETURNS and len(both) >= _DAILY * len(span):
        tracking_error = (daily["index"] - daily["benchmark"]).std() * performance.TRADING_DAYS**0.5
        (own, shared), (_, theirs) = daily.cov().to_numpy()
        if own and theirs:
            beta, correlation = shared / theirs, shared / (own * theirs) ** 0.5
    returns = performance.period_returns(both).drop(columns=["level", "1D"], errors="ignore")
    lines = 100 * both / both.iloc[0]
    return Relative(benchmark, lines, returns, tracking_error, beta, correlation)
