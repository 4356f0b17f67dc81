"""The checks for input that is wrong on every day alike, so that no move gives it away."""

import numpy as np
import pandas as pd

from indexmill.market.action_effects import ORDINARY_DIVIDENDS
from indexmill.market.arrays import days_of
from indexmill.market.prices import KEYS
from indexmill.market.rate_levels import looks_inverted
from indexmill.market.subunits import SUBUNITS
from indexmill.phrases import counted
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.rate_checks import rates
from indexmill.quality.scope import Scope

_MONTH = pd.Timedelta(days=31)
_LIQUIDITY = "trad|DVT|MVTR"  # in the name of each such measure
_LEAST_YIELD = 0.0006  # a dividend of 6% that is a hundred times too small


def inverted_rates(scope: Scope) -> pd.DataFrame:
    """The first day of each currency. A rate that turns over later is a move."""
    first = scope.measured(rates).drop_duplicates("subject")
    new = first["before"].isna() | (first["day"] > scope.calendar.on_or_after(scope.first))
    wrong = [
        bool(looks_inverted(*each)) for each in zip(first["subject"], first["rate"], strict=True)
    ]
    return first.assign(inverted=np.array(wrong, float) * (scope.before is None or new))


def _describe_inverted(row: Row, scope: Scope) -> Doubt:
    cause = f"The rates look inverted: give {row.subject} per US dollar, about {1 / row.rate:.4g}."
    if row.subject in SUBUNITS:
        main, parts = SUBUNITS[row.subject]
        cause = f"It should be {parts} times the rate of {main}. Give only that, per US dollar."
    return Doubt(f"One US dollar has never bought {number(row.rate)}.", cause, (row.rate,))


def small_dividends(scope: Scope) -> pd.DataFrame:
    """Of stocks that are priced in a subunit, where the row does not state its currency."""
    closes, market = scope.closes, scope.market
    paid = closes.actions.between(scope.first - 1, scope.last).of(*ORDINARY_DIVIDENDS)
    in_subunit = np.isin(market.currencies, list(SUBUNITS))[market.currency[paid.security]]
    paid = paid[in_subunit & (paid.currency == "") & (paid.amount > 0)]
    row = closes.row(paid.day)
    held = scope.held[row, paid.security] & (closes.close[row - 1, paid.security] > 0)
    paid, row = paid[held], row[held]
    price = closes.close[row - 1, paid.security]
    return measure(
        paid.day,
        scope.names(paid.security),
        scope.spoils(row, paid.security),
        amount=paid.amount,
        price=price,
        unit=market.currencies[market.currency[paid.security]],
        times=price / paid.amount,
    )


def _describe_small(row: Row, scope: Scope) -> Doubt:
    main, parts = SUBUNITS[row.unit]
    return Doubt(
        f"It pays {number(row.amount)} a share, on a close of {number(row.price)} {row.unit}.",
        f"The amount looks {parts} times too small: in {main}, where prices are in pence, cents or "
        "fils. Give the row's `currency`.",
        (row.amount, row.price),
    )


def empty_base_closes(scope: Scope) -> pd.DataFrame:
    """Stocks that a launch leaves out because their first row, on the base date, has no close."""
    market, stocks = scope.market, np.zeros(0, np.intp)
    if scope.before is None:
        first = market.prices.first_day
        soon = (first <= scope.calendar.shift(scope.first, 3)) | (
            market.prices.days[-1] <= scope.first
        )
        late = soon & (first > scope.first) & (market.securities["type"] == "common").to_numpy()
        if late.any():
            rows = market.prices.rows(~(market.tables["prices"]["close"] > 0))
            empty = rows["security"][rows["date"].to_numpy() == scope.first].astype("str")
            stocks = np.flatnonzero(late & market.ids.isin(empty))
    return measure(np.full(len(stocks), scope.first), scope.names(stocks), empty=1.0)


def _describe_empty(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        "Its first close, that of the base date, is empty or zero, so the index starts without it.",
        "Unless it was not yet listed, fill in that close, or start on a later day.",
    )


def unknown_volumes(scope: Scope) -> pd.DataFrame:
    """Stocks that fail a rule on liquidity, for which an empty volume counts as no trade."""
    rows, prices = scope.result.rebalances, scope.market.tables["prices"]
    failing = ~rows["eligible"].astype(bool)
    if not (failing.any() and np.isnan(prices["volume"].to_numpy().min(initial=0))):
        return measure(scope.days[:0], days=0.0)
    failed = rows[failing & rows["reason"].astype("str").str.contains(_LIQUIDITY)]
    gaps = scope.market.prices.rows(prices["volume"].isna() & (prices["close"] > 0))[KEYS]
    pairs = failed.merge(gaps.astype({"security": "str"}), on="security")
    end = pairs["reference_date"]
    months = pairs["reason"].astype("str").str.extract(r"^(\d+)-month")[0].astype(float).fillna(12)
    pairs = pairs[pairs["date"].between(end - months * _MONTH, end, "right")]
    counts = pairs.groupby(["effective_date", "security"]).size().reset_index(name="days")
    days = scope.calendar.on_or_after(np.maximum(days_of(counts["effective_date"]), scope.first))
    if scope.launch:
        days = np.where(days <= scope.calendar.shift(scope.first, 1), scope.first, days)
    return measure(days, counts["security"], days=counts["days"])


def _describe_unknown(row: Row, scope: Scope) -> Doubt:
    return Doubt(
        f"It fails a rule on liquidity, and its volume is unknown on {counted(row.days, 'day')}.",
        "The rule takes those for days without a trade. Give their volumes, with 0 for none.",
        (row.days,),
    )


CHECKS = (
    Check(
        "unknown_volume",
        "input",
        unknown_volumes,
        _describe_unknown,
        (Limit("hold", "days", lambda _: 0, "Liquidity is judged on known volumes"),),
    ),
    Check(
        "inverted_rate",
        "input",
        inverted_rates,
        _describe_inverted,
        (Limit("hold", "inverted", lambda _: 0, "A rate is the right way up"),),
    ),
    Check(
        "small_dividend",
        "input",
        small_dividends,
        _describe_small,
        (
            Limit(
                "hold",
                "times",
                lambda _: round(1 / _LEAST_YIELD),
                "A dividend is in its price's unit",
            ),
        ),
    ),
    Check(
        "base_close",
        "input",
        empty_base_closes,
        _describe_empty,
        (Limit("hold", "empty", lambda _: 0, "Every stock has a close on the base date"),),
    ),
)
