"""The checks of one stock on one day: its move, its previous close and its dividend."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import Floats, keyed
from indexmill.quality import causes
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.moves import cells_to_measure, moves
from indexmill.quality.scope import Scope

_TICK = 0.01  # an exchange rounds its limit price


def _daily_limits(scope: Scope) -> tuple[Floats, Floats]:
    """Each stock's fraction and amount. Without a limit they are infinite."""
    market = scope.market
    limits = np.full((2, len(market.exchanges)), np.inf)
    for limit in scope.bounds.daily_limits:
        limits[:, market.exchanges == limit.exchange] = [[limit.fraction], [limit.amount]]
    fraction, amount = limits[:, market.exchange]
    return fraction, amount


def stock_moves(scope: Scope) -> pd.DataFrame:
    fraction, amount = _daily_limits(scope)
    quiet = np.minimum(fraction, scope.bounds.move)
    frame = moves(scope, *cells_to_measure(scope, lambda rows: scope.closes.close[rows], quiet))
    row, stock, adjusted = (frame[name].to_numpy() for name in ("row", "stock", "adjusted"))
    change = (frame["close"] + frame["dividend"] + frame["spun_off"]).to_numpy() - adjusted
    with np.errstate(divide="ignore", invalid="ignore"):
        move = change / adjusted
        limit = np.fmax(fraction[stock] * adjusted, amount[stock]) + _TICK
    # Until a stock is held, only what could spoil its entry is worth a finding.
    of_limit = np.where(scope.held[row, stock], abs(change) / limit, 0)
    return frame.assign(move=move, extent=abs(move), of_limit=of_limit)


def _describe_move(row: Row, scope: Scope) -> Doubt:
    added = [
        f", with {what} of {number(value)} added back"
        for what, value in (("a dividend", row.dividend), ("a spin-off", row.spun_off))
        if value
    ]
    figures = (
        f"It moved {row.move:+.1%}, from {'an adjusted' if row.event else 'a'} close of "
        f"{number(row.adjusted)} to {number(row.close)}{''.join(added)}."
    )
    if row.stated:
        cause = (
            "That price is from the actions or decisions table, where 0 is a price, not a blank."
        )
    elif row.event == "spin_off":
        cause = "The spin-off's terms may be wrong, or its indicative `price` wrong or missing."
    elif row.dividend and causes.dividend_explains(row.close, row.adjusted, row.dividend):
        cause = causes.oversized_dividend(row.dividend)
    elif row.event and row.adjusted > 0:
        cause = causes.unmatched_action(1 + row.move, row.event, row.adjusted / row.before)
    else:
        cause = causes.unexplained_price(1 + row.move)
    return Doubt(figures, cause, (row.close, row.adjusted, row.dividend, row.spun_off))


def previous_closes(scope: Scope) -> pd.DataFrame:
    given = scope.market.prices.matrix("prev_close")
    if given is None:
        return measure(scope.days[:0], gap=0.0)

    def stated(rows: slice) -> Floats:
        known = given[rows.start - 1 : rows.stop - 1]
        return np.pad(known, [(0, rows.stop - rows.start - len(known)), (0, 0)])

    row, stock = cells_to_measure(scope, stated, scope.bounds.prev_close)
    quoted = row <= len(given)
    frame = moves(scope, row[quoted], stock[quoted])
    frame["theirs"] = given[frame["row"] - 1, frame["stock"]]
    # An exchange values a spin-off in its own way.
    frame = frame[(frame["theirs"] > 0) & (frame["event"] != "spin_off") & ~frame["stated"]]
    ours = frame["adjusted"] - frame["dividend"]
    return frame.assign(ours=ours, gap=(frame["theirs"] / ours - 1).abs())


def _describe_previous_close(row: Row, scope: Scope) -> Doubt:
    figures = (
        f"The exchange's previous close is {number(row.theirs)} and ours is {number(row.ours)}, "
        f"{row.gap:.1%} apart."
    )
    if row.dividend and row.ours < row.theirs:
        taken = row.adjusted - row.theirs
        cause = (
            f"Ours is less a dividend of {number(row.dividend)}, and theirs less "
            f"{number(round(taken, 4))}: its amount or ex-date may be wrong."
        )
    elif row.event and row.ours > 0:
        cause = causes.unmatched_action(row.theirs / row.ours, row.event, row.adjusted / row.before)
    else:
        cause = causes.unexplained_price(row.theirs / row.ours)
    return Doubt(figures, cause, (row.theirs, row.ours))


def payouts(scope: Scope) -> pd.DataFrame:
    """All the cash of a day. A later adjustment of a dividend counts on the day it is paid."""
    closes, dividends = scope.closes, scope.closes.dividends
    special = closes.ex_dates[closes.ex_dates.distributed > 0]
    day = np.concatenate([np.fmax(dividends.day, dividends.due), special.day])
    stock = np.concatenate([dividends.security, special.security])
    _, first, group = np.unique(keyed(stock, day), return_index=True, return_inverse=True)
    amount = np.bincount(group, np.concatenate([dividends.gross, special.distributed]))
    row, stock = closes.days.searchsorted(day[first]), stock[first]
    inside = np.flatnonzero(row < len(closes.days))
    inside = inside[scope.held[row[inside], stock[inside]]]
    inside = inside[closes.close[row[inside] - 1, stock[inside]] > 0]
    row, stock, amount = row[inside], stock[inside], amount[inside]
    price = closes.close[row - 1, stock]
    return measure(
        closes.days[row],
        scope.names(stock),
        scope.spoils(row, stock),
        amount=amount,
        price=price,
        of_price=abs(amount) / price,
    )


def describe_payout(amount: float, price: float) -> Doubt:
    figures = f"It pays {number(amount)} a share, and its last close is {number(price)}."
    return Doubt(figures, causes.oversized_dividend(amount), (amount, price))


CHECKS = (
    Check(
        "price_move",
        "input",
        stock_moves,
        _describe_move,
        (
            Limit("warn", "of_limit", lambda _: 1, "A move is within the exchange's daily limit"),
            Limit("hold", "extent", lambda bounds: bounds.move, "A stock's move is credible"),
        ),
    ),
    Check(
        "prev_close",
        "input",
        previous_closes,
        _describe_previous_close,
        (Limit("hold", "gap", lambda b: b.prev_close, "The exchange's previous close is ours"),),
    ),
    Check(
        "dividend",
        "input",
        payouts,
        lambda row, _: describe_payout(row.amount, row.price),
        (Limit("hold", "of_price", lambda _: 1, "A dividend is below the price", strict=True),),
    ),
)
