"""The check of a dividend against the stock's earlier ones, and against the fall of its price."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import keyed
from indexmill.quality import causes
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Row, by_effect, judged
from indexmill.quality.moves import moves
from indexmill.quality.scope import Scope
from indexmill.quality.stock_checks import exchange_closes, rounding

_UNUSUAL = 3  # times the largest before it
_VISIBLE = 0.05  # a smaller part of the price is lost in a day's move


def dividends(scope: Scope) -> pd.DataFrame:
    """One that is unusual is real if the price fell by it, or the exchange deducted it."""
    closes = scope.closes
    paid = closes.dividends[np.isnat(closes.dividends.due) & (closes.dividends.day <= scope.last)]
    _, first, group = np.unique(keyed(paid.security, paid.day), True, True)
    stock, row = paid.security[first], closes.days.searchsorted(paid.day[first])
    amounts = pd.Series(np.bincount(group, paid.gross), dtype=float)
    largest = amounts.groupby(stock).cummax().groupby(stock).shift()
    history = pd.DataFrame({"row": row, "stock": stock, "amount": amounts, "largest": largest})
    own = scope.held[row, stock] & closes.priced[row, stock] & (largest > 0)
    history = history[own].sort_values(["row", "stock"]).drop_duplicates(["row", "stock"])
    frame = moves(scope, history["row"].to_numpy(), history["stock"].to_numpy()).merge(history)
    dividend, adjusted = frame["dividend"].to_numpy(), frame["adjusted"].to_numpy()
    unusual = (frame["amount"] > _UNUSUAL * frame["largest"]) & (dividend > _VISIBLE * adjusted)
    fell = frame["close"] + frame["spun_off"] <= adjusted - dividend / 3
    ours = adjusted - dividend
    deducted = abs(exchange_closes(scope, frame) - ours) <= rounding(ours)
    return judged(frame, (unusual & ~fell & ~deducted).to_numpy(), scope.effect(frame, dividend))


def _describe(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"It pays {number(row.amount)} a share, where the most before was {number(row.largest)}, "
        f"and its price went from {number(row.adjusted)} to {number(row.close)}.",
        causes.oversized_dividend(row.amount),
        (row.amount, row.close),
    )


CHECK = Check(
    "dividend_size",
    "input",
    dividends,
    _describe,
    by_effect("An unusual dividend shows in the price"),
)
