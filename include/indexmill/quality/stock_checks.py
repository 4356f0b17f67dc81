"""The checks of one stock on one day: its move, its previous close and its dividend."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import Floats, Mask, keyed, to_date
from indexmill.market.inference.infer import actions_in_words, infer_actions
from indexmill.quality import causes, witnesses
from indexmill.quality.causes import number
from indexmill.quality.check import (
    Check,
    Doubt,
    Limit,
    Row,
    by_effect,
    judged,
    measure,
    nothing_doubted,
)
from indexmill.quality.moves import cells_to_measure, moves
from indexmill.quality.scope import Scope

_TICK = 0.01  # an exchange rounds its limit price
_RISE = 0.33  # a larger one may be a reverse split


def daily_limits(scope: Scope) -> tuple[Floats, Floats]:
    """Each stock's fraction and amount. Without a limit they are infinite."""
    market = scope.market
    limits = np.full((2, len(market.exchanges)), np.inf)
    for limit in scope.bounds.daily_limits:
        limits[:, market.exchanges == limit.exchange] = [[limit.fraction], [limit.amount]]
    fraction, amount = limits[:, market.exchange]
    return fraction, amount


def stock_moves(scope: Scope) -> pd.DataFrame:
    """A move is doubted past its exchange's limit, or past the bound for every exchange."""
    fraction, amount = daily_limits(scope)
    quiet = np.minimum(fraction, scope.bounds.move)
    frame = moves(scope, *cells_to_measure(scope, lambda rows: scope.closes.close[rows], quiet))
    row, stock, adjusted = (frame[name].to_numpy() for name in ("row", "stock", "adjusted"))
    change = (frame["close"] + frame["dividend"] + frame["spun_off"]).to_numpy() - adjusted
    frame["move"] = change / adjusted
    limit = np.fmax(fraction[stock] * adjusted, amount[stock]) + _TICK
    # Until a stock is held, only what could spoil its entry is worth a finding.
    past_limit = scope.held[row, stock] & ((abs(change) / limit).round(12) > 1)
    traded = ~frame["stated"].to_numpy()
    penny = traded & (abs(change) <= np.nan_to_num(amount, posinf=-_TICK)[stock] + _TICK)
    large = ~(abs(frame["move"].to_numpy()).round(12) <= scope.bounds.move) & ~penny
    doubted = past_limit | large
    holds = np.zeros(len(frame), dtype=bool)
    holds[doubted] = _is_unexplained(scope, frame[doubted], past_limit[doubted], large[doubted])
    return judged(frame, doubted, scope.effect(frame, change), holds)


def _is_unexplained(scope: Scope, frame: pd.DataFrame, past_limit: Mask, large: Mask) -> Mask:
    """A witness can show that a price is real. But so is the price after a split that we lack."""
    close, adjusted, move = (frame[name].to_numpy() for name in ("close", "adjusted", "move"))
    plain = ((frame["event"] == "") & (frame["dividend"] == 0) & ~frame["stated"]).to_numpy()
    around, last = _closes_around(scope, frame)
    stays = plain & witnesses.stays(adjusted, close, around)
    vouched = abs(witnesses.second_closes(scope, frame) / close - 1) <= witnesses.AGREED
    ours = adjusted - frame["dividend"].to_numpy()
    no_action_lacks = abs(exchange_closes(scope, frame) - ours) <= rounding(ours)
    real = (stays | vouched) & no_action_lacks
    real |= stays & (~large | (~past_limit & (move > 0) & (move < _RISE)))
    # The limit is for one day's trading, from a price that the exchange itself has adjusted.
    bound = (last > 0) & ~frame["stated"].to_numpy() & (frame["event"] != "spin_off").to_numpy()
    return np.asarray((large | bound) & ~real)


def _closes_around(scope: Scope, frame: pd.DataFrame) -> tuple[Floats, Floats]:
    """On the exchange's own days: the closes around each move, and the one that it left."""
    prices, offsets = scope.market.prices, np.append(witnesses.AROUND, -1)
    row, stock = frame["row"].to_numpy(), frame["stock"].to_numpy()
    closes, exchange = np.zeros((len(frame), len(offsets))), scope.market.exchange[stock]
    for code in np.unique(exchange):
        own, rows = exchange == code, np.flatnonzero(prices.exchange_priced[:, code]) + 1
        at = rows.searchsorted(row[own])[:, None] + offsets
        closes[own] = scope.quoted(np.pad(rows, 4)[at + 4], stock[own, None])
    return closes[:, :-1], closes[:, -1]


def exchange_closes(scope: Scope, moves: pd.DataFrame) -> Floats:
    """The exchange's previous close for each of some moves, or NaN."""
    given = scope.market.prices.matrix("prev_close") if len(moves) else None
    if given is None:
        return np.full(len(moves), np.nan)
    row = moves["row"].to_numpy()
    theirs = given[np.minimum(row, len(given)) - 1, moves["stock"].to_numpy()]
    return np.where(row <= len(given), theirs, np.nan)


def rounding(prices: Floats) -> Floats:
    """How far an exchange's adjusted close may be from the exact one."""
    return np.minimum(_TICK, prices / 100) * (1 + 1e-6)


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
    elif (theirs := _exchange_close(row, scope)) and causes.split_like(
        row.adjusted / theirs, causes.EXACT
    ):  # the exchange's adjustment has the ratio without the day's trading
        cause = causes.unexplained_price(theirs / row.adjusted, causes.EXACT)
    else:
        cause = causes.unexplained_price(1 + row.move)
    return Doubt(figures, cause, (row.close, row.adjusted, row.dividend, row.spun_off))


def _exchange_close(row: Row, scope: Scope) -> float:
    """Zero if the exchange gave no previous close."""
    move = pd.DataFrame({"row": [row.row], "stock": [row.stock]})
    return float(np.nan_to_num(exchange_closes(scope, move)[0]))


def previous_closes(scope: Scope) -> pd.DataFrame:
    given = scope.market.prices.matrix("prev_close")
    if given is None:
        return nothing_doubted(scope)

    def stated(rows: slice) -> Floats:
        known = given[rows.start - 1 : rows.stop - 1]
        return np.pad(known, [(0, rows.stop - rows.start - len(known)), (0, 0)])

    row, stock = cells_to_measure(scope, stated, scope.bounds.prev_close)
    quoted = row <= len(given)
    frame = moves(scope, row[quoted], stock[quoted])
    frame["theirs"] = given[frame["row"] - 1, frame["stock"]]
    # An exchange values a spin-off in its own way.
    frame = frame[(frame["theirs"] > 0) & (frame["event"] != "spin_off") & ~frame["stated"]]
    ours = (frame["adjusted"] - frame["dividend"]).to_numpy()
    difference = frame["theirs"].to_numpy() - ours
    gap = abs(difference / ours)
    doubted = ~(abs(difference) <= rounding(ours)) & (gap.round(12) > scope.bounds.prev_close)
    return judged(frame.assign(ours=ours, gap=gap), doubted, scope.effect(frame, difference))


def _describe_previous_close(row: Row, scope: Scope) -> Doubt:
    figures = (
        f"The exchange's previous close is {number(row.theirs)} and ours is {number(row.ours)}, "
        f"{row.gap:.{1 if row.gap >= 0.01 else 2}%} apart."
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
        cause = causes.unexplained_price(row.theirs / row.ours, causes.EXACT)
    if (row.dividend or row.event) and abs(row.theirs - row.before) <= rounding(row.before):
        cause += " Or the file's `prev_close` is not adjusted: a mapping file can leave it out."
    rows = scope.measured(proposals)
    if len(rows := rows[(rows["date"] == row.day) & (rows["security"] == row.subject)]):
        cause += f" Proposed: {actions_in_words(rows)}. {how_to_accept(row)}"
    return Doubt(figures, cause, (row.theirs, row.ours))


def proposals(scope: Scope) -> pd.DataFrame:
    """The actions that one kind of the exchange's evidence suggests, on the days watched."""
    rows = infer_actions(
        scope.market, to_date(scope.closes.days[scope.watched.any(axis=1).argmax()])
    )
    return rows[~rows["agreed"] & (rows["date"] <= scope.last)]


def how_to_accept(row: Row) -> str:
    return f"If that is right, type: indexmill accept {row.day.date()} {row.subject}."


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
    frame = measure(
        closes.days[row],
        scope.subjects(stock),
        scope.spoils(row, stock),
        amount=amount,
        price=price,
        of_price=abs(amount) / price,
        row=row,
        stock=stock,
    )
    return frame.assign(effect=scope.effect(frame, amount))


def describe_payout(amount: float, price: float) -> Doubt:
    figures = f"It pays {number(amount)} a share, and its last close is {number(price)}."
    return Doubt(figures, causes.oversized_dividend(amount), (amount, price))


CHECKS = (
    Check(
        "price_move",
        "input",
        stock_moves,
        _describe_move,
        by_effect("A stock's move is credible"),
    ),
    Check(
        "prev_close",
        "input",
        previous_closes,
        _describe_previous_close,
        by_effect("The exchange's previous close is ours"),
    ),
    Check(
        "dividend",
        "input",
        payouts,
        lambda row, _: describe_payout(row.amount, row.price),
        (Limit("hold", "of_price", lambda _: 1, "A dividend is below the price", strict=True),),
    ),
)
