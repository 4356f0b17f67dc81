"""Every measure that a screen or a ranking can name, declared once with its formula."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from indexmill.market.arrays import MAX_DATE, MIN_DATE, Floats, add_months, between, ratio
from indexmill.methodology.rules.measure_inputs import MeasureInputs, Window


class Unit(Enum):
    MONEY = auto()
    DAYS = auto()
    MONTHS = auto()
    FRACTION = auto()


@dataclass(frozen=True)
class MeasureKind:
    label: str
    unit: Unit
    windowed: bool  # it needs `months`
    compute: Callable[[MeasureInputs], Floats]
    unknown_passes: bool = False
    looks_back: bool = False  # although it has no window

    @property
    def historical(self) -> bool:
        """Whether it judges a stock by its past, which a new one may be excused."""
        return self.windowed or self.looks_back


def float_adjusted_market_cap(inputs: MeasureInputs) -> Floats:
    return inputs.fmc(inputs.reference)


def average_daily_value_traded(inputs: MeasureInputs) -> Floats:
    window = inputs.window(with_value=True)
    return ratio(window.value.sum(0), window.days_listed)


def median_daily_value_traded(inputs: MeasureInputs) -> Floats:
    return _median_value(inputs.window(with_value=True))


def median_value_traded_ratio(inputs: MeasureInputs) -> Floats:
    """Each month's median times its days traded, over its closing FMC; annualised."""
    ratios = np.array(
        [
            ratio(_median_value(month) * month.days_traded, inputs.fmc(month.days[-1]))
            for month in inputs.periods(1, with_value=True)
        ]
    )
    return ratio(np.nansum(ratios, axis=0) * 12, (~np.isnan(ratios)).sum(0))


def value_traded(inputs: MeasureInputs) -> Floats:
    window = inputs.window(with_value=True)
    return window.annualised(window.value.sum(0))


def days_traded(inputs: MeasureInputs) -> Floats:
    window = inputs.window()
    return window.annualised(window.days_traded)


def days_traded_per_month(inputs: MeasureInputs) -> Floats:
    """In the worst month."""
    months = [month.annualised(month.days_traded) for month in inputs.periods(1)]
    return np.asarray(np.fmin.reduce(months))


def days_traded_ratio(inputs: MeasureInputs) -> Floats:
    """Over the days traded by the most active stock of the country of listing."""
    own, market, end = days_traded(inputs), inputs.closes.market, inputs.reference
    names, country = np.unique(market.attributes.on(end, "listing_country"), return_inverse=True)
    most, rows = np.zeros(len(names)), between(market.prices.days, inputs.start - 1, end)
    np.maximum.at(most, country, market.prices.traded[rows].sum(0))
    return ratio(own, most[country[inputs.stocks]])


def non_trading_days(inputs: MeasureInputs) -> Floats:
    """Those before the stock was listed count too."""
    window = inputs.window()
    return np.asarray((window.open & ~window.traded).sum(0), dtype=float)


def non_trading_days_per_quarter(inputs: MeasureInputs) -> Floats:
    """In the worst quarter, counting only the days since the stock was listed."""
    missed = [(quarter.listed & ~quarter.traded).sum(0) for quarter in inputs.periods(3)]
    return np.asarray(np.max(missed, axis=0), dtype=float)


def foreign_room(inputs: MeasureInputs) -> Floats:
    return inputs.closes.market.attributes.on(inputs.reference, "foreign_room")[inputs.stocks]


def months_listed(inputs: MeasureInputs) -> Floats:
    """Whole months since its company's IPO. Unknown for a spin-off, and for an old company."""
    market, end = inputs.closes.market, inputs.reference
    market.require_history()
    first = market.companies.earliest(market.listing_days)[inputs.stocks]
    spun_off = market.spin_offs.between(MIN_DATE, end).other
    unknown = (first == MIN_DATE) | (first == MAX_DATE) | np.isin(inputs.stocks, spun_off)
    first_month, month = first.astype("datetime64[M]"), end.astype("datetime64[M]")
    months = (month - first_month).astype(float) - (first - first_month > end - month)
    return np.where(unknown, np.nan, np.maximum(months, 0))


def dividend_yield(inputs: MeasureInputs) -> Floats:
    """The ordinary dividends of twelve months, per share of today, over the close."""
    closes, stocks, day = inputs.closes, inputs.stocks, inputs.reference
    paid = closes.dividends.between(add_months(day, -12), day)
    paid = paid[np.isin(paid.security, stocks) & ~(paid.due > day)]
    per_share = [
        amount / closes.factor_between(security, ex_date - 1, day)
        for amount, security, ex_date in zip(paid.gross, paid.security, paid.day, strict=True)
    ]
    total = np.bincount(paid.security, per_share, len(closes.market.ids))
    return ratio(total[stocks], closes.on(day)[stocks])


def _median_value(window: Window) -> Floats:
    """Days without trades count, as zeros."""
    ordered = np.sort(np.where(window.listed, window.value, np.inf), axis=0)
    count, stock = window.days_listed, np.arange(ordered.shape[1])
    middle = (ordered[(count - 1) // 2, stock] + ordered[count // 2, stock]) / 2
    return np.where(count > 0, middle, np.nan)


MEASURES = {
    "fmc": MeasureKind("FMC", Unit.MONEY, False, float_adjusted_market_cap),
    "advt": MeasureKind("ADVT", Unit.MONEY, True, average_daily_value_traded),
    "mdvt": MeasureKind("MDVT", Unit.MONEY, True, median_daily_value_traded),
    "mvtr": MeasureKind("MVTR", Unit.FRACTION, True, median_value_traded_ratio),
    "value_traded": MeasureKind("value traded", Unit.MONEY, True, value_traded),
    "days_traded": MeasureKind("days traded", Unit.DAYS, True, days_traded),
    "days_traded_per_month": MeasureKind(
        "days traded per month", Unit.DAYS, True, days_traded_per_month
    ),
    "days_traded_ratio": MeasureKind("days traded ratio", Unit.FRACTION, True, days_traded_ratio),
    "non_trading_days": MeasureKind("non-trading days", Unit.DAYS, True, non_trading_days),
    "non_trading_days_per_quarter": MeasureKind(
        "non-trading days per quarter", Unit.DAYS, True, non_trading_days_per_quarter
    ),
    # Without a figure there is no foreign ownership limit.
    "foreign_room": MeasureKind(
        "foreign room", Unit.FRACTION, False, foreign_room, unknown_passes=True
    ),
    "dividend_yield": MeasureKind(
        "dividend yield", Unit.FRACTION, False, dividend_yield, looks_back=True
    ),
    "months_listed": MeasureKind(
        "months listed", Unit.MONTHS, False, months_listed, unknown_passes=True, looks_back=True
    ),
}
