"""A fund that tracks the index.

It holds yesterday's published index shares, receives what each action pays, trades to today's index
shares at the adjusted closes, and is valued at today's closes and rates. Each day starts from
published figures, so a fault shows on its own day, and a nightly run finds what a history finds.

Vectors have an entry for every security of the market.
"""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from indexmill.market.arrays import DAWN, Day, Floats, Positions
from indexmill.quality.second_calculation.actions import (
    SPECIALS,
    SPIN_OFFS,
    SPLITS,
    Action,
    Actions,
)
from indexmill.quality.second_calculation.prices import Quotes
from indexmill.quality.second_calculation.stated_prices import StatedPrices

TRADE = "index shares"
_ROUNDING = 1e-12


class Published(NamedTuple):
    day: Day
    shares: Floats
    opening: Floats
    close: Floats
    dividends: Floats | None  # per share, with a row for TR and one for NTR
    treatment: str


class Entitlement(NamedTuple):
    """What one night's actions do to a holding. Money and lines are per share after them."""

    opening: float
    carried: float  # the close, should the stock have none
    dividends: Floats
    factor: float
    growth: float  # of the index shares, under the index's treatment
    lines: list[tuple[Action, float]]  # each spin-off, and the shares that it gives


class Fund:
    def __init__(self, quotes: Quotes, actions: Actions, stated: StatedPrices) -> None:
        self.quotes, self._actions, self._stated = quotes, actions, stated
        self.day: Day = DAWN
        self.values: dict[Day, tuple[float, ...]] = {}  # open, close, dividends, net dividends
        self.gaps: list[tuple[Any, ...]] = []  # day, figure, stocks, own, published, sizes

    def start(
        self, day: Day, shares: Floats, close: Floats, rates: dict[str, float], exact: bool
    ) -> None:
        """At a published close. Unless ``exact``, the shares say only what was held."""
        self.day, self._shares, self._close, self._exact = day, shares, close, exact
        self._rates = self.quotes.rates(day, rates)

    def follow(self, index: Published) -> None:
        eve, day, shares, held = self.day, index.day, index.shares, index.shares > 0
        opening, rates, owned = np.fmax(self._close, 0), self.quotes.rates(day), self._shares
        if shares is not owned and (bought := held & (owned == 0)).any():
            opening[bought] = self._stated.closes(eve - 1, eve, opening, self._close)[bought]
        dividends, actions = self._actions.tonight(eve, day, shares)
        carried = opening
        if actions:
            carried, owned = opening.copy(), owned.copy()
            self._receive(index, actions, opening, carried, owned, dividends, rates)
        close = self._stated.closes(eve, day, carried, index.close)

        worth, income = shares * rates, (0.0, 0.0)
        figures = [("adjusted close", opening, index.opening), ("close", close, index.close)]
        if dividends is not None or index.dividends is not None:
            own, theirs = (
                np.zeros((2, len(held))) if each is None else each
                for each in (dividends, index.dividends)
            )
            np.copyto(own, theirs, where=np.isnan(own))
            figures += [("dividend", own[0], theirs[0]), ("net dividend", own[1], theirs[1])]
            income = np.vecdot(own, worth)
        value = np.vecdot(close, worth)
        self.values[day] = np.vecdot(opening, shares * self._rates), value, *income

        for figure, own, theirs in figures:
            if len(stocks := ((own != theirs) & held).nonzero()[0]):
                self._note(day, figure, stocks, own, theirs, worth[stocks] / (value or 1))
        if self._exact and owned is not shares and len(stocks := (owned != shares).nonzero()[0]):
            self._note(
                day, TRADE, stocks, owned, shares, 1 / np.fmax(owned[stocks], shares[stocks])
            )
        self.day, self._shares, self._close, self._rates = day, shares, index.close, rates
        self._exact = True

    def _receive(
        self,
        index: Published,
        actions: list[list[Action]],
        opening: Floats,
        carried: Floats,
        owned: Floats,
        dividends: Any,
        rates: Floats,
    ) -> None:
        """Bring the vectors into line with the night's splits, rights, spin-offs and the like."""
        nights = {
            own[0].stock: self._entitlement(index, own, opening[own[0].stock]) for own in actions
        }
        received: dict[int, float] = {}
        for stock, night in nights.items():
            opening[stock], carried[stock], dividends[:, stock] = night[:3]
            owned[stock] *= night.growth
        for parent, night in nights.items():
            for spin_off, ratio in night.lines:
                line = spin_off.line
                ratio *= nights[line].factor if line in nights else 1
                received[line] = received.get(line, 0) + ratio * index.shares[parent]
                carried[line] = spin_off.price if spin_off.price > 0 else carried[line]
                carried[parent] -= ratio * index.close[line] * rates[line] / rates[parent]
        for line, free in received.items():
            owned[line] += free
            paid_for = 1 - free / (index.shares[line] or free)
            opening[line] *= paid_for if abs(paid_for) > _ROUNDING else 0

    def _entitlement(self, index: Published, actions: list[Action], price: float) -> Entitlement:
        """Actions of one date are per share held before it. Dates follow one another."""
        carried, factor, growth, dividends, since = price, 1.0, 1.0, np.zeros(2), self.day
        lines: list[tuple[Action, float]] = []
        for _, group in groupby(actions, lambda each: each.date):
            turn = list(group)
            stock, until = turn[0].stock, turn[0].day - 1
            if since < until and (quote := self.quotes.closes(since, until)[stock]) > 0:
                carried, since = quote, until  # its exchange traded on a day without a level

            rights = [each for each in turn if each.type == "rights" and _cost(each) < carried]
            subscribed = sum(each.ratio * _cost(each) for each in rights)
            special = 0.0
            for each in turn:
                # A dividend that the new shares forgo is part of their cost, so it counts on them.
                shares = 1 + sum(issue.ratio for issue in rights if issue.amount == each.amount)
                dividends += shares * np.array([each.gross, each.net])
                special += shares * each.amount if each.type in SPECIALS else 0
            step = 1 + sum(each.ratio for each in turn if each.type == "bonus" or each in rights)
            step *= np.nanprod([each.ratio for each in turn if each.type in SPLITS])

            given = [(each, each.ratio) for each in turn if each.type in SPIN_OFFS]
            if index.treatment == "price":
                price -= sum(ratio * self._when_issued(each) for each, ratio in given)
                given = []
            elif index.treatment == "market_cap" or not rights:
                growth *= step
            else:  # the holding keeps its weight
                growth *= step * (price - special) / (price - special + subscribed)
            price, carried = (
                (p - special + subscribed) / step if p else 0 for p in (price, carried)
            )
            lines = [(each, ratio / step) for each, ratio in (*lines, *given)]
            dividends, factor = dividends / step, factor * step
        return Entitlement(price, carried, dividends, factor, growth, lines)

    def _when_issued(self, spin_off: Action) -> float:
        """In the parent's currency: the row's price, the line's last close, or else its first."""
        periods = (DAWN, self.day), (self.day, spin_off.day)
        closes = (self.quotes.closes(*each)[spin_off.line] for each in periods)
        price = next((each for each in (spin_off.price, *closes) if each > 0), 0)
        source, target = self.quotes.currency[[spin_off.line, spin_off.stock]]
        return float(price * self.quotes.cross(self.day, source, target))

    def _note(
        self, day: Day, figure: str, stocks: Positions, own: Floats, theirs: Floats, scale: Floats
    ) -> None:
        own, theirs = own[stocks], theirs[stocks]
        size = abs(own - theirs) * scale
        if (real := ~(size <= _ROUNDING)).any():
            self.gaps.append((day, figure, stocks[real], own[real], theirs[real], size[real]))


def _cost(rights: Action) -> float:
    """Of a new share: its price, and any dividend that it forgoes."""
    return float(rights.price + np.nan_to_num(rights.amount))
