"""Market values of an index and all its child indices, from one pass over the prices.

Holdings that agree in currency and in every attribute that a child reads form a segment. Prices are
summed by segment, and each child is a sum of segments.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.calculation.portfolio.index import Index
from indexmill.market.arrays import Day, Floats, Mask, Positions, picked
from indexmill.methodology.rules.filters import Slice


class Segments:
    def __init__(self, index: Index, children: Sequence[Slice]) -> None:
        self._index, self._children = index, children
        self._attributes = sorted({name for child in children for name in child.attributes})
        bounds = {bound for c in children for bound in (c.cap_from_usd, c.cap_below_usd)}
        self._cap_bounds = np.array(sorted(bound or 0 for bound in bounds | {0}))
        styles = [None, *(child.style for child in children)]
        self._styles = {style: np.array(styles) == style for style in set(styles)}
        self._codes: dict[str, tuple[NDArray[Any], Positions]] = {}
        self._belongs: dict[tuple[Any, ...], Mask] = {}
        self._version: tuple[int, int, Slice | None] | None = None

    def arrange(self, stocks: Positions, day: Day) -> None:
        """Sort the holdings into segments, if they or their attributes have changed."""
        market = self._index.market
        changes = int(market.attributes.change_days.searchsorted(day, "right"))
        version = self._index.holdings.version, changes, self._index.rules(day).slice
        if self._version == version:
            return
        self._version = version
        key, values = market.currency[stocks].astype(np.int64), []
        holdings = self._index.holdings
        classified_as = holdings.classified_as[stocks] if holdings.lines else stocks
        for name in self._attributes:
            distinct, code = self._coded(name, classified_as, day)
            key = key * len(distinct) + code
            values.append((distinct, code))
        if len(self._styles) > 1:
            growth = np.nan_to_num(self._index.label("growth")[stocks], nan=0.5)
            self._part = {"growth": growth, "value": 1 - growth}
        # numpy sorts integers of 16 bits or fewer in linear time.
        self._order = key.astype(np.min_scalar_type(key.max(initial=0))).argsort(kind="stable")
        key, first = key[self._order], np.ones(len(stocks), dtype=bool)
        first[1:] = key[1:] > key[:-1]
        self._starts, self._segment = np.flatnonzero(first), np.empty(len(stocks), dtype=np.intp)
        sizes = np.diff(self._starts, append=len(stocks))
        self._segment[self._order] = np.arange(len(sizes)).repeat(sizes)
        leaders = self._order[self._starts]
        self._stocks, self.currency = stocks[self._order], market.currency[stocks[leaders]]
        self._members = self._membership([distinct[code[leaders]] for distinct, code in values])

    def market_values(self, rows: Positions, opening: Floats, index_shares: Floats) -> Floats:
        """A column for the index and each child. Row 0 is the open after the close of rows[0]."""
        totals = np.zeros((len(rows), len(self._children) + 1))
        if not len(index_shares):
            return totals
        prices = picked(self._index.closes.close, rows, self._stocks)
        prices[0] = opening[self._order]
        rates = self._index.currency_rates[rows].take(self.currency, axis=1)
        for style, columns in self._styles.items():
            held = (index_shares * self._part[style] if style else index_shares)[self._order]
            values = np.multiply(prices, held, out=prices if len(self._styles) == 1 else None)
            segments = np.add.reduceat(values, self._starts, axis=1) * rates
            if self._children:  # not by BLAS, whose rounding depends on the rows and the threads
                totals[:, columns] = np.einsum("ds,sc->dc", segments, self._members)[:, columns]
            if style is None:
                totals[:, 0] = segments.sum(axis=1)
        return totals

    def shares_of(self, columns: Positions) -> Floats:
        """How much of each of some holdings belongs to the index and to each child."""
        shares: Floats = self._members[self._segment[columns]]
        for style, children in self._styles.items():
            if style:
                shares[:, children] *= self._part[style][columns, None]
        return shares

    def _coded(self, name: str, stocks: Positions, day: Day) -> tuple[NDArray[Any], Positions]:
        """An attribute's distinct values, and which of them each stock has."""
        values = self._index.profile(day)(name)
        if name == "cap_usd":
            ranges = self._cap_bounds.searchsorted(np.nan_to_num(values[stocks]), "right") - 1
            return self._cap_bounds, ranges
        if name == "size":
            return np.arange(4), np.nan_to_num(values[stocks], nan=3).astype(np.intp)
        if self._codes.get(name, (None,))[0] is not values:
            self._codes[name] = values, np.unique(values, return_inverse=True)[1]
        code = self._codes[name][1]
        distinct = np.empty(code.max() + 1, dtype=values.dtype)
        distinct[code[stocks]] = values[stocks]
        return distinct, code[stocks]

    def _membership(self, values: list[NDArray[Any]]) -> Floats:
        """A row for each segment. A kind of segment is put to the children's filters only once."""
        if not (self._children and len(self._starts)):
            return np.ones((len(self._starts), len(self._children) + 1))
        kinds = list(zip(*(column.tolist() for column in values), strict=True))
        if new := [row for row, kind in enumerate(kinds) if kind not in self._belongs]:
            profile = {n: column[new] for n, column in zip(self._attributes, values, strict=True)}
            passes = [child.passes(profile.__getitem__) for child in self._children]
            belongs = np.column_stack([np.ones(len(new), dtype=bool), *passes])
            self._belongs.update(zip((kinds[row] for row in new), belongs, strict=True))
        return np.array([self._belongs[kind] for kind in kinds], dtype=float)
