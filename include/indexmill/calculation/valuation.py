"""Value the holdings over a run of days, and reinvest their dividends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexmill.calculation.cells import Cells
from indexmill.calculation.days import Block, Payments
from indexmill.calculation.index import Index
from indexmill.calculation.levels import LevelBook
from indexmill.calculation.night import Night
from indexmill.market.arrays import Days, Floats, Positions, between, ratio
from indexmill.market.dividends import Dividends
from indexmill.methodology.definition import Definition
from indexmill.methodology.filters import Slice


class Claim(NamedTuple):
    """A dividend adjustment, fixed in points on the ex-date and paid later."""

    due: np.datetime64
    security: int
    points: Floats  # a row for TR and one for NTR, and a column for each track


class Valuation:
    def __init__(self, index: Index, children: Sequence[Definition]) -> None:
        self.index, self.book = index, LevelBook(index, children)
        self.claims: list[Claim] = []
        self._cells = Cells(index, [child.slice or Slice() for child in children])

    def start(self, night: Night) -> None:
        """Set the divisors at the close that the night follows."""
        block = self._block(night, np.array([night.closed]))
        self.book.start(block.days, block.rows, self._market_values(night, block)[0])

    def value(self, night: Night, days: Days) -> Block:
        block = self._block(night, days)
        self.index.gaps.refuse(block.stocks, night.closed, days[-1])
        values = self._market_values(night, block)
        self.book.open(block.rows[0], values[0])
        points = np.zeros((2, len(days), len(self.book.owner)))
        held = self.index.holdings.held
        if dividends := self.index.closes.dividends.concerning(held, night.closed, days[-1]):
            self._reinvest(night, block, dividends, points)
        self._pay_claims(block, values, points)
        self.book.close(days, block.rows[1:], values[1:], points)
        return block

    def _block(self, night: Night, days: Days) -> Block:
        holdings = self.index.holdings
        self._part = self.index.part(night.rules.slice, night.day)
        stocks = np.flatnonzero(holdings.held & (self._part > 0))
        spun_off = np.zeros(len(self._part), dtype=bool)
        spun_off[list(holdings.lines)] = True
        return Block(
            self.index,
            night.closed,
            days,
            stocks,
            holdings.shares[stocks],
            holdings.iwf[stocks],
            (holdings.awf * self._part)[stocks],
            spun_off[stocks],
            night.price[stocks],
        )

    def _market_values(self, night: Night, block: Block) -> Floats:
        self._cells.arrange(block.stocks, night.day)
        values = self._cells.market_values(block.rows, block.opening, block.units)
        if np.isnan(values).any():
            night.rates(block.stocks)  # raises, and names the rate that is lacking
            raise AssertionError(f"a holding of {night.rules.id} has no price on {night.day}")
        return values

    def _entitled(self, night: Night, dividends: Dividends) -> Floats:
        """The index shares that it opens with, counted as they were on the eve of each dividend."""
        closes, holdings = self.index.closes, self.index.holdings
        entitled = holdings.index_shares(dividends.security) * self._part[dividends.security]
        adjusted = closes.ex_dates.security[between(closes.ex_dates.day, night.closed, night.day)]
        for row in np.flatnonzero(np.isin(dividends.security, adjusted)):
            security, day = dividends.security[row], dividends.day[row]
            entitled[row] /= closes.factor_between(security, day - 1, night.day)
        for security, line in holdings.lines.items():
            entitled[(dividends.security == security) & (dividends.day < line.since)] = 0
        return entitled

    def _reinvest(self, night: Night, block: Block, dividends: Dividends, points: Floats) -> None:
        entitled = self._entitled(night, dividends)
        dividends, entitled = dividends[entitled > 0], entitled[entitled > 0]
        row, column = (
            block.days.searchsorted(dividends.day),
            block.stocks.searchsorted(dividends.security),
        )
        cash = np.array([dividends.gross, dividends.net]) * entitled
        converted = cash * self._rates(block, row, column)
        earned = self.book.points(
            block.rows[row + 1], converted[..., None] * self._cells.shares_of(column)
        )
        now = np.isnat(dividends.due)
        np.add.at(points.swapaxes(0, 1), row[now], earned[:, now].swapaxes(0, 1))
        block.payments.append(Payments(row[now], column[now], cash[0, now], cash[1, now]))
        for late in np.flatnonzero(~now):
            self.claims.append(
                Claim(dividends.due[late], dividends.security[late], earned[:, late])
            )
        if "NTR" in night.rules.return_types:
            untaxed = dividends[~dividends.rate_known]
            for day, security in zip(untaxed.day, untaxed.security.tolist(), strict=True):
                country = self.index.profile(day)("tax_country")[security]
                text = f"pays a dividend, and the withholding table has no rate for {country}."
                night.note(security, "no_withholding_rate", f"{text} NTR takes it untaxed.", day)

    def _pay_claims(self, block: Block, values: Floats, points: Floats) -> None:
        """The stock must be held on the day of payment too.

        The points are those of each index's first currency, and add the same return in the others.
        """
        first = self.book.owner.searchsorted(self.book.owner)
        due = [claim for claim in self.claims if claim.due <= block.days[-1]]
        self.claims = [claim for claim in self.claims if claim.due > block.days[-1]]
        for claim in due:
            if len(column := np.flatnonzero(block.stocks == claim.security)):
                row = block.days.searchsorted([claim.due])
                held = self._cells.shares_of(column)[0, self.book.owner] > 0
                level = self.book.points(block.rows[row + 1], values[row + 1])[0]
                converted = claim.points[:, first] * ratio(level, level[first])
                points[:, row[0]] += np.nan_to_num(converted) * held
                cash = claim.points[:, :1] * self.book.divisor[0] / self._rates(block, row, column)
                block.payments.append(Payments(row, column, cash[0], cash[1]))

    def _rates(self, block: Block, row: Positions, column: Positions) -> Floats:
        currency = self.index.market.currency[block.stocks[column]]
        rates: Floats = self.index.currency_rates[block.rows[row + 1], currency]
        return rates
