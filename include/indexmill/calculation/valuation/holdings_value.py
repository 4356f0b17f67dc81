"""Value the holdings over a run of days, and reinvest their dividends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.portfolio.start_of_day import StartOfDay
from indexmill.calculation.valuation.holding_period import HoldingPeriod, Payments
from indexmill.calculation.valuation.levels import LevelBook
from indexmill.calculation.valuation.segments import Segments
from indexmill.market.arrays import Days, Events, Floats, Positions, between, ratio
from indexmill.market.pricing.dividends import Dividends
from indexmill.methodology.definition import Definition
from indexmill.methodology.rules.filters import Slice


class Claim(NamedTuple):
    """A dividend adjustment, fixed in points on the ex-date and paid later."""

    due: np.datetime64
    security: int
    points: Floats  # a row for TR and one for NTR, and a column for each track


class Valuation:
    def __init__(self, index: Index, children: Sequence[Definition]) -> None:
        self.index, self.book = index, LevelBook(index, children)
        self.claims: list[Claim] = []
        # A dividend is converted at the rates of its ex-date, or of the close that it is cut from.
        self._rate_row = 0 if self.book.through_divisor else 1
        self._segments = Segments(index, [child.slice or Slice() for child in children])

    def start(self, start: StartOfDay) -> None:
        """Set the divisors at the close that the night follows."""
        period = self._period(start, np.array([start.closed]))
        self.book.start(period.days, period.rows, self._market_values(start, period)[0])

    def value(self, start: StartOfDay, days: Days) -> HoldingPeriod:
        period = self._period(start, days)
        self.index.gaps.refuse(period.stocks, start.closed, days[-1])
        values = self._market_values(start, period)
        self.book.open(period.rows[0], values[0])
        points = np.zeros((2, len(days), len(self.book.owner)))
        held = self.index.holdings.held
        if dividends := self.index.closes.dividends.concerning(held, start.closed, days[-1]):
            self._reinvest(start, period, dividends, points)
        self._pay_claims(period, values, points)
        self.book.close(days, period.rows[1:], values[1:], points)
        return period

    def _period(self, start: StartOfDay, days: Days) -> HoldingPeriod:
        holdings = self.index.holdings
        self._part = self.index.part(start.rules.slice, start.day)
        stocks = np.flatnonzero(holdings.held & (self._part > 0))
        spun_off = np.zeros(len(self._part), dtype=bool)
        spun_off[list(holdings.lines)] = True
        return HoldingPeriod(
            self.index,
            start.closed,
            days,
            stocks,
            holdings.shares[stocks],
            holdings.iwf[stocks],
            (holdings.awf * self._part)[stocks],
            spun_off[stocks],
            start.price[stocks],
        )

    def _market_values(self, start: StartOfDay, period: HoldingPeriod) -> Floats:
        self._segments.arrange(period.stocks, start.day)
        values = self._segments.market_values(period.rows, period.opening, period.index_shares)
        if np.isnan(values).any():
            start.rates(period.stocks)  # raises, and names the rate that is lacking
            raise AssertionError(f"a holding of {start.rules.id} has no price on {start.day}")
        return values

    def entitled(self, start: StartOfDay, dividends: Events) -> Floats:
        """The index shares that it opens with, counted as they were on the eve of each dividend."""
        closes, holdings = self.index.closes, self.index.holdings
        entitled = holdings.index_shares(dividends.security) * self._part[dividends.security]
        adjusted = closes.ex_dates.security[between(closes.ex_dates.day, start.closed, start.day)]
        for row in np.flatnonzero((dividends.security[:, None] == adjusted).any(axis=1)):
            security, day = dividends.security[row], dividends.day[row]
            entitled[row] /= closes.factor_between(security, day - 1, start.day)
        for security, line in holdings.lines.items():
            entitled[(dividends.security == security) & (dividends.day < line.since)] = 0
        return entitled

    def _reinvest(
        self, start: StartOfDay, period: HoldingPeriod, dividends: Dividends, points: Floats
    ) -> None:
        entitled = self.entitled(start, dividends)
        dividends, entitled = dividends[entitled > 0], entitled[entitled > 0]
        row, column = (
            period.days.searchsorted(dividends.day),
            period.stocks.searchsorted(dividends.security),
        )
        cash = np.array([dividends.gross, dividends.net]) * entitled
        converted = cash * self._rates(period, row, column)
        earned = self.book.points(
            period.rows[row + self._rate_row],
            converted[..., None] * self._segments.shares_of(column),
        )
        now = np.isnat(dividends.due)
        by_dividend = np.ascontiguousarray(earned.swapaxes(0, 1))
        for day in np.unique(row[now]).tolist():
            points[:, day] = by_dividend.compress(now & (row == day), axis=0).sum(axis=0)
        period.payments.append(Payments(row[now], column[now], cash[0, now], cash[1, now]))
        for late in np.flatnonzero(~now):
            self.claims.append(
                Claim(dividends.due[late], dividends.security[late], earned[:, late])
            )
        if "NTR" in start.rules.return_types and not dividends.rate_known.all():
            untaxed = dividends[~dividends.rate_known]
            for day, security in zip(untaxed.day, untaxed.security.tolist(), strict=True):
                country = self.index.profile(day)("tax_country")[security]
                text = f"pays a dividend, and the withholding table has no rate for {country}."
                start.note(security, "no_withholding_rate", f"{text} NTR takes it untaxed.", day)

    def _pay_claims(self, period: HoldingPeriod, values: Floats, points: Floats) -> None:
        """The stock must be held on the day of payment too.

        The points are those of each index's first currency, and add the same return in the others.
        """
        if not self.claims:
            return
        first = self.book.owner.searchsorted(self.book.owner)
        due = [claim for claim in self.claims if claim.due <= period.days[-1]]
        self.claims = [claim for claim in self.claims if claim.due > period.days[-1]]
        for claim in due:
            if len(column := np.flatnonzero(period.stocks == claim.security)):
                row = period.days.searchsorted([claim.due])
                held = self._segments.shares_of(column)[0, self.book.owner] > 0
                at = row + self._rate_row
                level = self.book.points(period.rows[at], values[at])[0]
                converted = claim.points[:, first] * ratio(level, level[first])
                points[:, row[0]] += np.nan_to_num(converted) * held
                cash = claim.points[:, :1] * self.book.divisor[0] / self._rates(period, row, column)
                period.payments.append(Payments(row, column, cash[0], cash[1]))

    def _rates(self, period: HoldingPeriod, row: Positions, column: Positions) -> Floats:
        currency = self.index.market.currency[period.stocks[column]]
        rates: Floats = self.index.currency_rates[period.rows[row + self._rate_row], currency]
        return rates
