"""Size and liquidity, measured over a window that ends at a reference date."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from indexmill.errors import InputError
from indexmill.market.arrays import Day, Days, Floats, Mask, Positions, add_months, between, ratio
from indexmill.market.calendar import Calendar
from indexmill.market.gaps import Gaps
from indexmill.market.pricing.closes import Closes
from indexmill.market.share_counts.register import ShareRegister
from indexmill.methodology.rules.screens import Measure


def window_start(reference: Day, months: int, calendar: Calendar) -> Day:
    """Whole calendar months if the reference is a month's last trading or business day."""
    next_month = (reference.astype("datetime64[M]") + 1).astype("datetime64[D]")
    following = calendar.days(reference + 1, next_month - 1)
    month_end = not np.is_busday(following).any()
    return add_months(next_month, -months) if month_end else add_months(reference, -months) + 1


@dataclass(frozen=True)
class Window:
    """A row for each day and a column for each stock."""

    days: Days
    open: Mask  # the stock's exchange was open
    listed: Mask  # and the stock had had its first price
    traded: Mask
    value: Floats

    def __getitem__(self, rows: slice) -> "Window":
        return Window(*(column[rows] for column in vars(self).values()))

    def periods(self, start: Day, months: int, length: int) -> Iterator["Window"]:
        starts = [add_months(start, offset) - 1 for offset in range(0, months + length, length)]
        parts = (self[between(self.days, *period)] for period in pairwise(starts))
        return (part for part in parts if len(part.days))

    def annualised(self, total: Floats) -> Floats:
        """What a new listing would have reached had it been listed throughout."""
        return ratio(total * self.open.sum(0), self.listed.sum(0))


def average_daily_value_traded(window: Window) -> Floats:
    return ratio(window.value.sum(0), window.listed.sum(0))


def median_daily_value_traded(window: Window) -> Floats:
    """Days without trades count, as zeros."""
    ordered = np.sort(np.where(window.listed, window.value, np.inf), axis=0)
    count, stock = window.listed.sum(0), np.arange(ordered.shape[1])
    middle = (ordered[(count - 1) // 2, stock] + ordered[count // 2, stock]) / 2
    return np.where(count > 0, middle, np.nan)


def non_trading_days(window: Window) -> Floats:
    """Those before the stock was listed count too."""
    days: Floats = (window.open & ~window.traded).sum(0).astype(float)
    return days


def days_missed(window: Window) -> Floats:
    """The days without a trade since the stock was listed."""
    days: Floats = (window.listed & ~window.traded).sum(0).astype(float)
    return days


class Measures:
    """``known`` is the last day with prices: a preview's windows end there."""

    def __init__(
        self, closes: Closes, register: ShareRegister, calendar: Calendar, gaps: Gaps, known: Day
    ) -> None:
        self._market, self._closes, self._register = closes.market, closes, register
        self._calendar, self._gaps, self._known = calendar, gaps, known

    def of(self, rule: Measure, stocks: Positions, reference: Day, cutoff: Day) -> Floats:
        reference = min(reference, self._known)
        if rule.months is None:
            if rule.measure == "foreign_room":
                return self._market.attributes.on(reference, "foreign_room")[stocks]
            if rule.measure == "dividend_yield":
                return self._dividend_yield(stocks, reference)
            return self.capitalization(stocks, reference, cutoff, rule.currency)[1]

        start = window_start(reference, rule.months, self._calendar)
        window = self._window(rule, stocks, start, reference)
        match rule.measure:
            case "advt":
                return average_daily_value_traded(window)
            case "mdvt":
                return median_daily_value_traded(window)
            case "mvtr":
                months = window.periods(start, rule.months, 1)
                return self._median_value_traded_ratio(months, stocks, cutoff, rule.currency)
            case "value_traded":
                return window.annualised(window.value.sum(0))
            case "days_traded":
                return window.annualised(window.traded.sum(0))
            case "days_traded_ratio":
                most = self._most_days_traded(stocks, start, reference)
                return ratio(window.annualised(window.traded.sum(0)), most)
            case "days_traded_per_month":
                months = window.periods(start, rule.months, 1)
                return np.fmin.reduce([month.annualised(month.traded.sum(0)) for month in months])  # type: ignore[no-any-return]
            case "non_trading_days_per_quarter":
                quarters = window.periods(start, rule.months, 3)
                return np.max([days_missed(quarter) for quarter in quarters], axis=0)  # type: ignore[no-any-return]
        return non_trading_days(window)

    def capitalization(
        self, stocks: Positions, day: Day, cutoff: Day, currency: str = "USD"
    ) -> tuple[Floats, Floats]:
        """Total and float-adjusted. A stock whose first count came later is measured by that."""
        counts = self._register.roll(stocks, min(cutoff, day), day, late=cutoff)
        rate = self.rates(stocks, np.array([day]), currency)[0]
        total = counts.shares * self._closes.on(day)[stocks] * rate
        return total, total * counts.iwf

    def rates(self, stocks: Positions, days: Days, currency: str) -> Floats:
        """Units of ``currency`` for one of each stock's own, from the stock's first price."""
        market, closes, rows = self._market, self._closes, self._closes.row(days)
        cross = closes.rates_to(currency)[rows].take(market.currency[stocks], axis=1)
        if len(lacking := np.flatnonzero(np.isnan(cross[0]))):
            priced = closes.close[rows].take(stocks[lacking], axis=1) > 0
            for row, column in np.argwhere(priced & np.isnan(cross[:, lacking]))[:1]:
                source = market.currency_of(stocks[lacking[column]])
                closes.rates.convert(source, currency, closes.days[rows[row]])
        return cross

    def _window(self, rule: Measure, stocks: Positions, start: Day, end: Day) -> Window:
        market, prices = self._market, self._market.prices
        market.require_history()
        if (needed := self._calendar.on_or_after(start)) < prices.days[0]:
            raise InputError(
                f"The {rule.label} at {end} needs prices from {needed}, and they begin on "
                f"{prices.days[0]}. Add the earlier prices, or start later."
            )
        self._gaps.refuse(stocks, start - 1, end)
        rows = between(prices.days, start - 1, end)
        days = prices.days[rows]
        is_open = market.open_on(market.exchange[stocks], rows)
        listed = is_open & (days[:, None] >= prices.first_day[stocks])
        if "days" in rule.measure:  # a count of days needs no exchange rates
            value = np.zeros(listed.shape)
        else:
            value = prices.value[rows].take(stocks, axis=1)
            value *= self.rates(stocks, days, rule.currency)
            np.putmask(value, ~listed, 0)
        return Window(days, is_open, listed, prices.traded[rows].take(stocks, axis=1), value)

    def _most_days_traded(self, stocks: Positions, start: Day, end: Day) -> Floats:
        """The days traded by the most active stock of each one's country of listing."""
        prices, listed_in = self._market.prices, self._market.attributes.on(end, "listing_country")
        names, country = np.unique(listed_in, return_inverse=True)
        most = np.zeros(len(names))
        np.maximum.at(most, country, prices.traded[between(prices.days, start - 1, end)].sum(0))
        return most[country[stocks]]

    def _median_value_traded_ratio(
        self, months: Iterator[Window], stocks: Positions, cutoff: Day, currency: str
    ) -> Floats:
        """Each month's median times its days traded, over its closing FMC; annualised."""
        ratios = np.array(
            [
                ratio(
                    median_daily_value_traded(month) * month.traded.sum(0),
                    self.capitalization(stocks, month.days[-1], cutoff, currency)[1],
                )
                for month in months
            ]
        )
        return ratio(np.nansum(ratios, axis=0) * 12, (~np.isnan(ratios)).sum(0))

    def _dividend_yield(self, stocks: Positions, day: Day) -> Floats:
        """The ordinary dividends of twelve months, per share of today, over the close."""
        paid = self._closes.dividends.between(add_months(day, -12), day)
        paid = paid[np.isin(paid.security, stocks) & ~(paid.due > day)]
        per_share = [
            amount / self._closes.factor_between(security, ex_date - 1, day)
            for amount, security, ex_date in zip(paid.gross, paid.security, paid.day, strict=True)
        ]
        total = np.bincount(paid.security, per_share, len(self._market.ids))
        return ratio(total[stocks], self._closes.on(day)[stocks])
