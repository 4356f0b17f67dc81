"""Eligibility: a measure of size or liquidity against a threshold, with a buffer for members."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from indexmill.market.arrays import Floats, Mask
from indexmill.methodology.rules.rule import Country, Currency, Rule
from indexmill.phrases import percentage

MeasureName = Literal[
    "fmc",
    "advt",
    "mdvt",
    "mvtr",
    "value_traded",
    "days_traded",
    "days_traded_per_month",
    "days_traded_ratio",
    "non_trading_days",
    "non_trading_days_per_quarter",
    "foreign_room",
    "dividend_yield",
]
_MONEY = ("fmc", "advt", "mdvt", "value_traded")
_AT_A_POINT = ("fmc", "foreign_room", "dividend_yield")
_ABBREVIATIONS = ("fmc", "advt", "mdvt", "mvtr")


class Measure(Rule):
    measure: MeasureName
    months: int | None = Field(None, ge=1, le=120)
    """The length of the window, which ends at the reference date."""
    currency: Currency = "USD"
    """For measures of money."""

    @model_validator(mode="after")
    def _has_window(self) -> Self:
        if (self.months is None) != (self.measure in _AT_A_POINT):
            raise ValueError(f"{self.measure} {'takes no' if self.months else 'needs'} `months`")
        return self

    @property
    def column(self) -> str:
        """Its column in rebalances.csv."""
        return f"{self.measure}_{self.currency.lower()}" if self.measure in _MONEY else self.measure

    @property
    def window_column(self) -> str:
        """Its column where another window of the same measure has taken `column`."""
        return f"{self.column}_{self.months}m"

    @property
    def label(self) -> str:
        name = self.measure.upper() if self.measure in _ABBREVIATIONS else self.measure
        words = name.replace("non_", "non-").replace("_", " ")
        return (f"{self.months}-month " if self.months else "") + words

    def amount(self, value: float) -> str:
        if self.measure in _MONEY:
            return f"{self.currency} {value:,.0f}"
        counts_days = "days" in self.measure and "ratio" not in self.measure
        return f"{value:g}" if counts_days else percentage(value)


class Screen(Measure):
    min: float | None = None
    max: float | None = None
    current_min: float | None = None
    """The buffer: what a current constituent must keep, in place of `min`."""
    current_max: float | None = None
    countries: tuple[Country, ...] | None = None
    """Only stocks of these countries are screened."""

    @model_validator(mode="after")
    def _has_threshold(self) -> Self:
        if (self.min is None) == (self.max is None):
            raise ValueError("give either `min` or `max`")
        if (self.current_max if self.max is None else self.current_min) is not None:
            raise ValueError("`current_min` goes with `min`, and `current_max` with `max`")
        return self

    def threshold(self, current: bool) -> float:
        buffers = (self.current_min, self.current_max) if current else ()
        return next(value for value in (*buffers, self.min, self.max) if value is not None)

    def passes(self, values: Floats, current: Mask) -> Mask:
        """An unknown value fails, except foreign room: without a figure there is no limit."""
        threshold = np.where(current, self.threshold(True), self.threshold(False))
        passed: Mask = values >= threshold if self.max is None else values <= threshold
        return passed | np.isnan(values) if self.measure == "foreign_room" else passed

    def failure(self, current: bool) -> str:
        side = "below" if self.max is None else "above"
        return f"{self.label} {side} {self.amount(self.threshold(current))}"
