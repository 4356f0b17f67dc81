"""A rebalance at a day's prices: the holdings it would give, and the trades that reach them."""

from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from indexmill.calculation.portfolio.index import Index, Period
from indexmill.errors import InputError
from indexmill.market.arrays import Day, Floats, Positions, to_day
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.methodology.rules.screens import Measure

_ADVT_MONTHS = 3


def priced_until(definition: Definition, market: Market, known: date, last: date) -> Index:
    """The index's own view up to ``last``. Days after ``known`` carry its closes and rates."""
    today = to_day(known)
    period = Period(without_later_rates(market, known), to_day(last), today, priced_until=today)
    return Index(definition, period, set())


def without_later_rates(market: Market, known: date) -> Market:
    """Like later prices, they have not passed the gate. A new currency keeps its first rate."""
    fx = market.tables["fx"]
    later = fx["date"] > pd.Timestamp(known)
    if later.any():
        later &= fx["date"] > fx.groupby("currency")["date"].transform("min")
    return market.with_tables(fx=fx[~later]) if later.any() else market


def holdings(index: Index, rebalance: pd.DataFrame, close: date) -> pd.DataFrame:
    """Its shares are those of the last close before it, so prices are adjusted to that day."""
    rows = rebalance[rebalance["selected"]].sort_values("security")
    stocks, closes = index.market.positions(rows["security"]), index.closes
    price = closes.on(to_day(close)).copy()
    coming = closes.ex_dates.between(to_day(close), _last_close(index, rebalance))
    for day in np.unique(coming.day):
        events = coming.between(day - 1, day)
        price[events.security] = events.adjusted(price[events.security])
    if np.isnan(price[stocks]).any():
        index.market.require_history()
    rate = index.currency_rates[closes.row(to_day(close)), index.market.currency[stocks]]
    value = rows["index_shares"] * price[stocks] * rate
    return rows[["security", "shares", "iwf", "awf", "index_shares"]].assign(
        date=rows["effective_date"], close=price[stocks], fx_rate=rate, weight=value / value.sum()
    )


def trades(index: Index, rebalance: pd.DataFrame, notional: float, currency: str) -> pd.DataFrame:
    """What a fund that holds the index buys (positive) and sells, largest purchase first."""
    rows = rebalance[rebalance["selected"] | rebalance["current"]]
    market, day = index.market, _last_close(index, rebalance)
    stocks = market.positions(rows["security"])
    value = notional * (rows["weight_after"].fillna(0) - rows["weight_before"].fillna(0))
    value = value.mask(value.abs() < 1e-12 * notional, 0.0)
    rate = index.measures.rates(stocks, np.array([day]), currency)[0]
    price = index.closes.on(day)[stocks]
    table = {
        "security": rows["security"],
        "price": price,
        "shares": value / (price * rate),
        "value": value,
        "days_of_advt": value.abs() / _advt(index, rows, stocks, day, currency),
    }
    return pd.DataFrame(table).sort_values("value", ascending=False, kind="stable")


def _advt(index: Index, rows: pd.DataFrame, stocks: Positions, day: Day, currency: str) -> Floats:
    """The rebalance's own figure. Where it measured none, that of the last three months."""
    advt = rows["advt_usd"].to_numpy(copy=True)
    if not np.isnan(advt).all():
        advt *= index.closes.rates.convert("USD", currency, day)
    if (lacking := np.isnan(advt)).any():
        rule = Measure(measure="advt", months=_ADVT_MONTHS, currency=currency)
        with suppress(InputError):  # the prices do not go back so far
            advt[lacking] = index.measures.of(rule, stocks[lacking], day, day)
    return advt


def _last_close(index: Index, rebalance: pd.DataFrame) -> Day:
    return index.timeline.calendar.shift(to_day(rebalance["effective_date"].iloc[0].date()), -1)
