"""A close against its witnesses: a second source, the day's range, and value over volume."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import Floats, Mask, days_of
from indexmill.market.prices import KEYS
from indexmill.quality import causes, witnesses
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Row, by_effect, judged, measure, nothing_doubted
from indexmill.quality.scope import Scope
from indexmill.quality.stock_checks import daily_limits


def _watched(scope: Scope, rows: pd.DataFrame) -> pd.DataFrame:
    """Of rows with a date and a security, those that touch the index, beside its closes."""
    closes, day = scope.closes, days_of(rows["date"])
    row = closes.row(day)
    stock = scope.market.ids.get_indexer(pd.Index(rows["security"].astype("str")))
    own = (closes.days[row] == day) & (stock >= 0) & scope.watched[row, stock]
    row, stock = row[own], stock[own]
    figures = {name: rows[name].to_numpy()[own] for name in rows.columns.drop(["date", "security"])}
    return measure(
        day[own],
        scope.names(stock),
        scope.spoils(row, stock),
        row=row,
        stock=stock,
        ours=closes.close[row, stock],
        priced=closes.priced[row, stock],
        **figures,
    )


def _against(scope: Scope, frame: pd.DataFrame, theirs: Floats, holds: Mask | bool) -> pd.DataFrame:
    difference = theirs - frame["ours"].to_numpy()
    doubted = abs(difference) > witnesses.AGREED * theirs
    return judged(frame.assign(theirs=theirs), doubted, scope.effect(frame, difference), holds)


def second_closes(scope: Scope) -> pd.DataFrame:
    """Of several sources the nearest counts, so that one which is wrong holds nothing."""
    if (rows := witnesses.second_figures(scope, "close")).empty:
        return nothing_doubted(scope)
    frame = _watched(scope, rows[["date", "security", "source", "close"]])
    row, stock = frame["row"].to_numpy(), frame["stock"].to_numpy()
    stated = frame["priced"] & (frame["ours"] != scope.quoted(row, stock))
    frame = frame[~stated & (frame["ours"] > 0)]
    frame = frame.iloc[abs(frame["close"] - frame["ours"]).argsort(kind="stable")]
    frame = frame.drop_duplicates(["row", "stock"])
    # A source may carry a close, as the index does, without adjusting it in the same way.
    before = scope.closes.close[frame["row"] - 1, frame["stock"]]
    frame = frame[frame["priced"] | (frame["close"] != before)]
    return _against(scope, frame, frame["close"].to_numpy(), True)


def _describe_second(row: Row, scope: Scope) -> Doubt:
    ours = f"ours is {number(row.ours)}" if row.priced else f"we carry {number(row.ours)}"
    cause = "One of the two is wrong. The prices table's is used."
    if not row.priced:
        cause = "Its row is missing from the prices table."
    elif causes.slipped_decimal(row.ours / row.theirs):
        cause = "The decimal point of one looks misplaced, or its unit wrong."
    figures = f"{row.source} has a close of {number(row.theirs)}, and {ours}."
    return Doubt(figures, cause, (row.ours, row.theirs))


def _outside(prices: pd.DataFrame) -> Mask:
    """A stock that did not trade has a high and a low of zero, or none."""
    close, high, low = (prices[name].to_numpy() for name in ("close", "high", "low"))
    return np.asarray((low > 0) & (high >= low) & (close > 0) & ((close > high) | (close < low)))


def day_ranges(scope: Scope) -> pd.DataFrame:
    if "high" not in (prices := scope.market.tables["prices"]) or "low" not in prices:
        return nothing_doubted(scope)
    outside = scope.market.prices.rows(_outside(prices))
    frame = _watched(scope, outside[[*KEYS, "close", "high", "low"]])
    frame = frame[frame["ours"] == frame["close"]]
    edge = frame["close"].clip(frame["low"], frame["high"]).to_numpy()
    # After too few trades, an exchange may leave the close where it was.
    kept = frame["close"].to_numpy() == scope.closes.close[frame["row"] - 1, frame["stock"]]
    vouched = abs(witnesses.second_closes(scope, frame) / frame["close"] - 1) <= witnesses.AGREED
    return _against(scope, frame, edge, ~kept & ~vouched.to_numpy())


def _describe_range(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"Its close of {number(row.close)} is outside the day's range, {number(row.low)} to "
        f"{number(row.high)}.",
        "The close is wrong, or the exchange did not set it by the day's trades.",
        (row.close, row.low, row.high),
    )


def _averages(prices: pd.DataFrame) -> dict[str, Floats]:
    average = (prices["value"] / prices["volume"]).to_numpy()
    gap = np.where((average > 0) & (average < np.inf), abs(prices["close"] / average - 1), 0)
    return {"average": average, "gap": gap}


def average_prices(scope: Scope) -> pd.DataFrame:
    """Value over volume is a price of the day, so the close is within a day's move of it.

    Only the day on which the two part is doubted: a lasting gap comes from the units.
    """
    if "value" not in (prices := scope.market.tables["prices"]):
        return nothing_doubted(scope)
    fraction, amount = daily_limits(scope)
    allowed = np.minimum(fraction, scope.bounds.move)
    far = scope.market.prices.rows(_averages(prices)["gap"] > allowed.min(initial=np.inf))
    prices = far[[*KEYS, "close", "value", "volume"]].assign(**_averages(far))
    frame = _watched(scope, prices)
    stock, priced = frame["stock"].to_numpy(), scope.closes.priced
    last = frame["row"].to_numpy() - 1
    while len(unpriced := np.flatnonzero((last > 0) & ~priced[last, stock])):
        last[unpriced] -= 1
    apart = pd.MultiIndex.from_arrays([prices["date"], prices["security"].astype("str")])
    lasting = pd.MultiIndex.from_arrays([scope.closes.days[last], frame["subject"]]).isin(apart)
    small = abs(frame["close"] - frame["average"]) <= np.nan_to_num(amount, posinf=0)[stock]
    new = (last > 0) & ~lasting & ~small & (frame["gap"] > allowed[stock])
    frame = frame[new & (frame["ours"] == frame["close"])]
    vouched = abs(witnesses.second_closes(scope, frame) / frame["close"] - 1) <= witnesses.AGREED
    return _against(scope, frame, frame["average"].to_numpy(), ~vouched.to_numpy())


def _describe_average(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"Its close is {number(row.close)}, and value traded over volume is {number(row.average)}.",
        "The close, the value or the volume is wrong.",
        (row.close, row.average),
    )


CHECKS = (
    Check(
        "second_close",
        "input",
        second_closes,
        _describe_second,
        by_effect("A second source has our close"),
    ),
    Check(
        "day_range",
        "input",
        day_ranges,
        _describe_range,
        by_effect("A close is between the day's low and high"),
    ),
    Check(
        "average_price",
        "input",
        average_prices,
        _describe_average,
        by_effect("A close is near value traded over volume"),
    ),
)
