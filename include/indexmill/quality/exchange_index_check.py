"""The check that our prices and actions, with the exchange's shares, give its own index."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import days_of, to_day
from indexmill.quality import witnesses
from indexmill.quality.check import Check, Doubt, Row, by_effect, judged, measure, nothing_doubted
from indexmill.quality.moves import moves
from indexmill.quality.scope import Scope

_ROUNDING = 0.005  # of a published level, and of a price that the exchange has adjusted


def exchange_indices(scope: Scope) -> pd.DataFrame:
    """The table does not say how an index treats dividends, so the way that fits best counts.

    A gap may come from any one stock, and then is as much larger in our index as the stock is.
    """
    tables = scope.market.tables
    lists = tables["exchange_constituents"]
    lists = lists[np.isin(days_of(lists["date"]), scope.days)]
    parts = [
        _returns(scope, levels.sort_values("date"), lists[lists["index"] == name]).assign(name=name)
        for name, levels in tables["exchange_levels"].groupby("index")
        if (lists["index"] == name).any()
    ]
    if not parts:
        return nothing_doubted(scope)
    days = pd.concat(parts)
    value, opening, paid = (days[name].to_numpy() for name in ("value", "opening", "paid"))
    theirs = (days["level"] / days["last_level"]).to_numpy()
    ways = np.column_stack([value / opening, value / (opening - paid), (value + paid) / opening])
    ours = ways[np.arange(len(days)), abs(ways - theirs[:, None]).argmin(axis=1)]
    rounding = _ROUNDING * (2 / days["level"] + days["adjusted_shares"] / opening).to_numpy()
    gap = abs(ours - theirs) - rounding
    names = days["name"].to_numpy()
    frame = measure(days_of(days["date"]), index_name=names, ours=ours - 1, theirs=theirs - 1)
    return judged(frame, gap > 0, gap * days["magnified"].to_numpy())


def _returns(scope: Scope, levels: pd.DataFrame, lists: pd.DataFrame) -> pd.DataFrame:
    """For each day that has a list, all its prices and two levels in a row: its market values."""
    market, closes = scope.market, scope.closes
    lists = lists.assign(
        row=closes.row(days_of(lists["date"])), stock=market.positions(lists["security"])
    ).sort_values(["row", "stock"])
    row, stock = lists["row"].to_numpy(), lists["stock"].to_numpy()
    frame = moves(scope, row, stock, watched=False).merge(lists[["row", "stock", "shares"]])
    row, stock, shares = (frame[name].to_numpy() for name in ("row", "stock", "shares"))
    value, paid = frame["close"] * shares, (frame["dividend"] * shares)
    weight = value / value.groupby(frame["day"]).transform("sum")
    # A stock with a second close and a previous close has checks of its own, which are sharper.
    given = market.prices.matrix("prev_close")
    witnessed = witnesses.second_closes(scope, frame) > 0
    witnessed &= given is not None and given[np.minimum(row, len(given)) - 1, stock] > 0
    suspect = scope.held[row, stock] & ~witnessed & (weight > 0)
    ours = scope.weights(closes.days[row], stock)
    days = (
        pd.DataFrame(
            {
                "value": value,
                "opening": (frame["adjusted"] - frame["spun_off"]) * shares,
                "paid": paid,
                "adjusted_shares": shares * ((frame["event"] != "") | (paid > 0)),
                "stocks": ~(frame["stated"] & closes.priced[row, stock]),
            }
        )
        .groupby(frame["date"])
        .sum()
        .assign(magnified=(ours / weight).where(suspect, 0).groupby(frame["date"]).max())
    )
    days = days[days["stocks"] == lists.groupby("date").size().reindex(days.index)]
    calendar = market.calendar_of(lists["stock"].iloc[0])
    levels = levels.assign(last_level=levels["level"].shift())
    follows = days_of(levels["date"].shift().fillna(levels["date"]))
    inside = days_of(levels["date"]) >= to_day(lists["date"].min())
    levels = levels[inside][calendar.shift(days_of(levels["date"])[inside], -1) == follows[inside]]
    return days[days["opening"] > 0].reset_index().merge(levels[["date", "level", "last_level"]])


def _describe(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"The exchange's {row.index_name} returned {row.theirs:+.4%}, and our prices with its "
        f"shares give {row.ours:+.4%}.",
        "A close of one of its stocks is wrong or missing, or so is an action.",
        (row.index_name, f"{row.theirs:.7f}", f"{row.ours:.7f}"),
    )


CHECK = Check(
    "exchange_index",
    "input",
    exchange_indices,
    _describe,
    by_effect("Our prices give the exchange's own index"),
)
