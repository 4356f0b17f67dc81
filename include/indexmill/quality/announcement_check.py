"""The check of an announced action that is not entered, where no previous close can show it."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import days_of
from indexmill.market.inference.infer import actions_in_words
from indexmill.quality.check import Check, Doubt, Row, by_effect, judged, measure
from indexmill.quality.moves import moves
from indexmill.quality.scope import Scope
from indexmill.quality.stock_checks import exchange_closes, how_to_accept, proposals


def announced_actions(scope: Scope) -> pd.DataFrame:
    """A proposal that comes from a gap is for the check of the previous close."""
    market, closes = scope.market, scope.closes
    if market.tables["payout_announcements"].empty:
        return measure(scope.days[:0], doubted=0.0, at_stake=0.0)
    rows = scope.measured(proposals)
    rows = rows.assign(
        row=closes.row(days_of(rows["date"])), stock=market.positions(rows["security"])
    )
    rows = rows[scope.watched[rows["row"], rows["stock"]]]
    cells = rows[["row", "stock"]].drop_duplicates().sort_values(["row", "stock"])
    frame = moves(scope, cells["row"].to_numpy(), cells["stock"].to_numpy())
    frame = frame[~(exchange_closes(scope, frame) > 0)]
    words, falls = [], []
    for cell in frame.itertuples():
        own = rows[(rows["row"] == cell.row) & (rows["stock"] == cell.stock)]
        ratio = own["new"] / own["held"]
        value = cell.before - own["amount"].sum() + (ratio * own["price"]).sum()
        falls.append(cell.before - value / (1 + ratio.sum()))
        words.append((actions_in_words(own), own["evidence"].iloc[0]))
    doubted = np.ones(len(frame), dtype=bool)
    frame = frame.assign(rows=[each[0] for each in words], evidence=[each[1] for each in words])
    return judged(frame, doubted, scope.effect(frame, np.array(falls)))


def _describe(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"An action is proposed, and not entered: {row.rows}.",
        f"{row.evidence} {how_to_accept(row)}",
        (row.rows,),
    )


CHECK = Check(
    "announced_action",
    "input",
    announced_actions,
    _describe,
    by_effect("An announced action is entered"),
)
