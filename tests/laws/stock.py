"""One stock through time: what a share is worth, and what an index should make of it.

NaN stands for a figure that neither the texts nor the rulings fix. No law compares with it.
"""

from dataclasses import dataclass, field
from datetime import date
from math import nan, prod
from typing import NamedTuple

from tests.laws.calendars import Calendar
from tests.laws.exceptions import Allowed


@dataclass
class Terms:
    """The market actions of one ex-date, for a share held the evening before."""

    dividend: float = 0
    tax: float = 0
    special: float = 0
    undiluted: float = 0  # the part of `special` that is counted on new shares which miss it
    split: float = 1
    bonus: float = 0
    rights: float = 0
    subscription: float = 0  # paid for the new shares, with any dividend that they miss
    spun: list = field(default_factory=list)  # (event, row, value)
    in_halt: bool = False

    @property
    def factor(self):
        return (1 + self.bonus + self.rights) * self.split

    @property
    def paid(self):
        return self.dividend + self.special + sum(value for _, _, value in self.spun)

    def adjust(self, price):
        if price == 0 and (self.special or self.rights):
            return nan
        return (price - self.special + self.subscription) / self.factor


class Day(NamedTuple):
    """A stock on one index day. Amounts are for a share as it stands at the close."""

    opening: float
    close: float
    dividend: float
    tax: float
    factor: float  # of the shares outstanding, by market actions
    offset: float  # of the index shares, where an AWF keeps rights from changing the weight
    lines: dict[str, float]  # shares of each company that it spun off
    shares: float
    iwf: float
    halted: bool
    allowed: frozenset[Allowed]


@dataclass
class Stock:
    name: str
    calendar: Calendar
    worth: float
    shares: float = nan  # outstanding, as the index counts them, after every ex-date so far
    iwf: float = nan
    reviewed: float = nan  # the shares that the December rebalance will give it
    size: float = nan  # roughly its shares, known or not, to give deals a scale
    first_price: date = date.min
    out: date = date.max
    halts: list = field(default_factory=list)  # (first day, day of resumption)
    surprises: set = field(default_factory=set)  # first days of halts that were not announced
    no_close: set = field(default_factory=set)
    symbol: str = ""  # under which its prices come, if not its name
    carried: float = nan  # the last close, adjusted for the actions since
    waiting: list = field(default_factory=list)  # terms that a halt or a closed day holds back
    coming: list = field(default_factory=list)  # [first day in force, shares added]
    uncounted: dict = field(default_factory=dict)  # lines whose value is still in `carried`
    stale: set = field(default_factory=set)  # what keeps `carried` from `worth`
    went_ex: date = date.min
    repriced: date = date.min  # the last day that its worth moved by more than a share factor
    days: dict = field(default_factory=dict)

    def __post_init__(self):
        self._open()

    def _open(self):
        self.opening, self.allowed, self.lines = self.carried, set(self.stale), {}
        self.dividend, self.tax, self.factor, self.offset = 0, 0, 1, 1

    def halted_since(self, day):
        return next((first for first, resumed in self.halts if first <= day < resumed), None)

    def is_trading(self, day):
        return self.calendar.is_open(day) and not self.halted_since(day)

    def takes_actions(self, day):
        """An action that was due when a halt came without notice goes ahead."""
        return self.is_trading(day) or day in self.surprises

    def has_close(self, day):
        listed = self.first_price <= day < self.out
        return listed and self.is_trading(day) and day not in self.no_close

    def go_ex(self, terms, day):
        """The company's side of an ex-date, which no halt delays."""
        self.went_ex, self.repriced = day, day if terms.paid or terms.rights else self.repriced
        self.worth = (self.worth - terms.paid + terms.subscription) / terms.factor
        self.shares *= terms.factor
        self.reviewed *= terms.factor
        self.size *= terms.factor
        for change in self.coming:
            change[1] *= terms.factor
        self.waiting.append(terms)

    def recognise(self, terms):
        """The index's side, on the first day that the stock takes actions."""
        factor = terms.factor
        if not self.opening > 0 and (terms.special or terms.rights):
            self.allow_until_traded(Allowed.LINE_AT_ZERO)  # there is no price to adjust
            self.carried = nan
            factor = nan if terms.rights else factor
        before, self.opening = self.opening, terms.adjust(self.opening)
        kept = before - terms.special + terms.undiluted
        self.offset *= kept / self.opening if terms.rights else terms.factor
        self.factor *= factor
        self.carried = terms.adjust(self.carried)
        self.dividend = (self.dividend + terms.dividend) / factor
        self.tax = (self.tax + terms.tax) / factor
        for ratios in (self.lines, self.uncounted):
            for line in ratios:
                ratios[line] /= factor

    def allow_until_traded(self, reason):
        self.stale.add(reason)
        self.allowed.add(reason)

    def trade(self):
        self.carried, self.stale, self.uncounted = self.worth, set(), {}

    def close(self, day):
        shares = self.shares / prod(terms.factor for terms in self.waiting)
        self.days[day] = Day(
            *(self.opening, self.carried, self.dividend, self.tax, self.factor, self.offset),
            *(self.lines, shares, self.iwf, bool(self.halted_since(day)), frozenset(self.allowed)),
        )
        self._open()

    def amend(self, days, *allowed, **figures):
        """Change days that have closed."""
        for day in days:
            before = self.days[day]
            self.days[day] = before._replace(allowed=before.allowed | set(allowed), **figures)
