"""Returns and risk of an index's series. Every figure is a fraction."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from indexmill.methodology.definition import Definition

PERIODS = ("1D", "1M", "3M", "YTD", "1Y", "3Y", "5Y", "10Y", "All")
ANNUALISED = ("3Y", "5Y", "10Y")
TRADING_DAYS = 252  # a year, by convention
FEWEST_RETURNS = 20  # for a volatility worth quoting


def series_table(
    definition: Definition, levels: pd.DataFrame, restart: pd.Timestamp | None = None
) -> pd.DataFrame:
    """The index's own levels by date, with a column for each currency and return type.

    A child index that emptied starts again at its base value, and no return spans that `restart`.
    """
    own = levels[levels["index"] == definition.id]
    table = own.pivot(index="date", columns=["currency", "return_type"], values="level")
    order = [(each, kind) for each in definition.currencies for kind in definition.return_types]
    return table.reindex(columns=[series for series in order if series in table]).loc[restart:]


def period_start(days: pd.Index, period: str) -> pd.Timestamp | None:
    """The close that a period is measured from, if the history reaches back that far.

    From a month's last day, a period of months starts at the last close of its first month.
    """
    last: pd.Timestamp = days[-1]
    if period == "All":
        start = days[0]
    elif period == "1D":
        start = last - pd.Timedelta(days=1)
    elif period == "YTD":
        start = pd.Timestamp(last.year - 1, 12, 31)
    else:
        start = last - pd.DateOffset(months=int(period[:-1]) * (12 if period[-1] == "Y" else 1))
        if last.is_month_end:
            start += pd.offsets.MonthEnd(0)
    closes = days[days <= start]
    return closes[-1] if len(closes) else None


def period_returns(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of levels: the last one, and its return over each period."""
    closes = table.ffill().to_numpy()
    returns = {"level": closes[-1]}
    for period in PERIODS:
        if (start := period_start(table.index, period)) is not None and start < table.index[-1]:
            years = int(period[:-1]) if period in ANNUALISED else 1
            returns[period] = (closes[-1] / closes[table.index.get_loc(start)]) ** (1 / years) - 1
    return pd.DataFrame(returns, table.columns)


def yearly_returns(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each calendar year, newest first. The first is measured from the base date."""
    later = table.iloc[1:]
    closes = later.groupby(pd.DatetimeIndex(later.index).year).last()
    return (closes / closes.shift().fillna(table.iloc[0]) - 1).iloc[::-1]


def part_years(days: pd.Index) -> set[int]:
    """The calendar years that the history covers only in part.

    A year's last week may be all holidays, so a close on or after 27 December ends it.
    """
    begun_late = [day.year for day in days[1:2] if day.year == days[0].year]
    unfinished = [day.year for day in days[-1:] if (day.month, day.day) < (12, 27)]
    return {*begun_late, *unfinished}


def drawdowns(table: pd.DataFrame) -> pd.DataFrame:
    """How far each level is below the highest one so far."""
    return table / table.cummax() - 1


def risk(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each series: annualised volatility by period, and its deepest fall."""
    falls = pd.DataFrame([_deepest_fall(fall) for _, fall in drawdowns(table).items()])
    return falls.set_axis(table.columns).assign(**dict(_volatilities(table)))


def _volatilities(table: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    returns = table.set_axis(range(table.shape[1]), axis=1).pct_change()
    for period in ("1Y", "3Y", "All"):
        start = period_start(table.index, period)
        daily = returns.loc[start:].iloc[1:]
        known = start is not None and len(daily) >= FEWEST_RETURNS
        volatility = daily.std().to_numpy() * TRADING_DAYS**0.5 if known else np.nan
        yield f"volatility_{period.lower()}", volatility


def _deepest_fall(drawdown: "pd.Series[float]") -> dict[str, Any]:
    trough = drawdown.idxmin()
    highs = drawdown.index[drawdown == 0]
    dates = {
        "peak": highs[highs <= trough].max(),
        "trough": trough,
        "recovered": highs[highs > trough].min(),
    }
    return {"drawdown": drawdown.min(), **(dates if drawdown.min() else dict.fromkeys(dates))}
