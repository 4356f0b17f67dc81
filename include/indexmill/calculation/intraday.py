"""Levels between two closes: indicative ones from trades, and the special opening quotation."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from indexmill.calculation.engine import next_open
from indexmill.calculation.portfolio.state import State
from indexmill.errors import InputError
from indexmill.market.arrays import Floats, Positions, to_day
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition


@dataclass(frozen=True)
class Thresholds:
    """The largest moves, as fractions of the last accepted figure, that pass unconfirmed."""

    security: float
    index: float
    confirmed: Collection[str] = ()
    """Ids of securities, or of the index, whose moves are real."""


@dataclass(frozen=True)
class Quotes:
    levels: pd.DataFrame
    """time, currency, return_type, level, change (since the last close), held"""
    alerts: pd.DataFrame
    """time, id, refused, kept: each price or level that breached its threshold"""
    held: tuple[str, ...]
    """The ids that are still held after the last trade."""
    untraded: tuple[str, ...]
    """Constituents that count at their adjusted close."""


class LastPrices:
    """Each constituent's last accepted price, by position, and its last trade if that is held."""

    def __init__(self, closes: Floats, threshold: float, trusted: Collection[int] = ()) -> None:
        self.accepted, self.refused = closes.copy(), dict[int, float]()
        self._threshold, self._trusted = threshold, trusted

    def offer(self, positions: Positions, prices: Floats) -> list[tuple[int, float, float]]:
        """Take trades in order. Returns each that is refused, with the price that was kept.

        Only a stock that is held, or that makes a step past the threshold, is followed one by one.
        """
        accepted, order = self.accepted, positions.argsort(kind="stable")
        stocks, steps = positions[order], prices[order]
        first = np.diff(stocks, prepend=-1) > 0
        before = np.where(first, accepted[stocks], np.roll(steps, 1))
        doubtful = np.zeros(len(accepted), dtype=bool)
        doubtful[stocks[breaches(steps, before, self._threshold)]] = True
        doubtful[list(self.refused)] = True
        last = np.roll(first, -1) & ~doubtful[stocks]
        accepted[stocks[last]] = steps[last]
        alerts, followed = [], doubtful[positions]
        for at, price in zip(positions[followed].tolist(), prices[followed].tolist(), strict=True):
            kept = accepted.item(at)
            if breaches(price, kept, self._threshold) and at not in self._trusted:
                self.refused[at] = price
                alerts.append((at, price, kept))
            else:
                accepted[at] = price
                self.refused.pop(at, None)
        return alerts


class Session:
    """The index day after a close, with its adjusted holdings and the latest exchange rates."""

    def __init__(self, definition: Definition, market: Market, state: State) -> None:
        if definition.series:
            raise InputError(
                f"{definition.id} is a {definition.series.kind} series, which is calculated from "
                "close to close only. Use the index that it is derived from."
            )
        opening = next_open(definition, market, state)
        if not (state.levels and opening and len(opening.constituents)):
            raise InputError(
                f"{definition.id} holds nothing after the close of {state.date}, so there is no "
                "level to quote."
            )
        self.index, self.date = definition.id, opening.date
        self.holdings = opening.constituents.set_index("security")
        self.series = [(c, r) for c in definition.currencies for r in definition.return_types]
        self.closes = np.array([state.levels[series] for series in self.series])
        rates = market.rates(definition.fixings)
        days = np.array([to_day(state.date), to_day(opening.date)])
        currencies = {*definition.currencies, *self.holdings["currency"]}
        per_usd = {
            c: rates.per_usd(c, days) if len(currencies) > 1 else np.ones(2) for c in currencies
        }
        local = np.array([per_usd[currency] for currency in self.holdings["currency"]]).T
        shares, closes = self.holdings[["index_shares", "close"]].to_numpy().T
        cash = {
            "PR": 0 * closes,
            "TR": self.holdings["dividend"],
            "NTR": self.holdings["net_dividend"],
        }
        points, dividends = [], []
        for currency, return_type in self.series:
            before, now = shares * per_usd[currency][:, None] / local
            paid = np.asarray(cash[return_type])
            cut = paid * (definition.reinvestment == "divisor")
            points.append(
                now * state.levels[currency, return_type] / (before * (closes - cut)).sum()
            )
            dividends.append((points[-1] * (paid - cut)).sum())
        self._points_per_price, self._dividend_points = np.array(points), np.array(dividends)

    def special_opening_quotation(self, trades: pd.DataFrame, limits: Thresholds) -> Quotes:
        """One level, from each constituent's first trade."""
        return self.real_time(trades.drop_duplicates("security").assign(time="open"), limits)

    def real_time(self, trades: pd.DataFrame, limits: Thresholds) -> Quotes:
        """A level at each time of ``trades`` (time, security, price), which are in order."""
        ids = self.holdings.index
        trusted = set(np.flatnonzero(ids.isin(list(limits.confirmed))).tolist())
        prices = LastPrices(self.holdings["close"].to_numpy(), limits.security, trusted)
        level = closes = self.closes
        index_held, rows, alerts = False, [], []
        trades = trades[trades["security"].isin(ids)]
        positions, offers = (
            ids.get_indexer(pd.Index(trades["security"])),
            trades["price"].to_numpy(),
        )
        for time, ticks in trades.groupby("time", sort=False).indices.items():
            refused = prices.offer(positions[ticks], offers[ticks])
            alerts += [(time, ids[at], price, kept) for at, price, kept in refused]
            latest = self.levels(prices)
            index_held = self.index not in limits.confirmed and breaches(
                float(latest[0]), float(level[0]), limits.index
            )
            if index_held:
                alerts.append((time, self.index, latest[0], level[0]))
            else:
                level = latest
            for series, value, close in zip(self.series, level, closes, strict=True):
                rows.append((time, *series, value, value / close - 1, index_held))
        return Quotes(
            pd.DataFrame(
                rows, columns=["time", "currency", "return_type", "level", "change", "held"]
            ),
            pd.DataFrame(alerts, columns=["time", "id", "refused", "kept"]),
            held=(*ids[sorted(prices.refused)], *[self.index] * index_held),
            untraded=tuple(ids.difference(pd.Index(trades["security"]))),
        )

    def levels(self, prices: LastPrices) -> Floats:
        """In the order of `series`."""
        levels: Floats = (self._points_per_price * prices.accepted).sum(1) + self._dividend_points
        return levels


def breaches(value: Any, accepted: Any, threshold: float) -> Any:
    """Of numbers or of arrays. A spun-off line opens at zero, so its first price always passes."""
    return (accepted > 0) & (abs(value - accepted) > (threshold + 1e-12) * accepted)
