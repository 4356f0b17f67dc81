"""A fictional Karachi market, traded one day at a time.

No figure depends on a later day, and each random quantity has a stream of its own that is drawn in
day order. So a longer sample begins with exactly the rows of a shorter one.
"""

from datetime import date
from typing import Any

import holidays
import numpy as np
import pandas as pd

from indexmill.market.arrays import ONE_DAY, Days, Floats, Mask, to_day
from indexmill.sources.sample import pakistan_story as story
from indexmill.sources.sample.pakistan_story import FIRST_DAY, IDS, Event
from indexmill.sources.sample.period import last_day

LAST_POSSIBLE_DAY = date(2100, 12, 31)  # where the built-in holidays end

_SEED = 1947
_YEAR = 248  # trading days
_FIRST_RATE = 224.0
_GROWTH = 0.16 / _YEAR  # of rupee values, a day
_DAILY_LIMIT = 0.07  # of a log return: inside the exchange's 10%
_PULL = 0.004  # towards a company's trend, so that sizes stay plausible for decades
_COLUMN = {security: column for column, security in enumerate(IDS)}
_ACTION_COLUMNS = ["date", "security", "type", "amount", "new", "held", "price", "other", "shares"]


def generate(to: date | None = None) -> dict[str, pd.DataFrame]:
    """The tables of the market up to a day."""
    days = _trading_days(last_day(to, FIRST_DAY, LAST_POSSIBLE_DAY))
    exchange = _Exchange(days)
    for number, day in enumerate(days.tolist()):
        exchange.trade(number, day)
    dated = {"date": "datetime64[s]"}
    shares = pd.DataFrame(exchange.filings, columns=["date", "security", "shares", "iwf"])
    return {
        "securities": story.securities(),
        "prices": exchange.prices(),
        "fx": _rates(days),
        "shares": shares.astype(dated),
        "actions": pd.DataFrame(exchange.actions, columns=_ACTION_COLUMNS).astype(dated),
        "members": story.members(),
    }


def _trading_days(last: date) -> Days:
    closed = holidays.financial_holidays("XKAR", years=range(FIRST_DAY.year, last.year + 1))
    days = np.arange(to_day(FIRST_DAY), to_day(last) + ONE_DAY)
    return days[np.is_busday(days, holidays=list(closed))]


def _stream(name: str) -> np.random.Generator:
    return np.random.default_rng([_SEED, *name.encode()])


def _rates(days: Days) -> pd.DataFrame:
    steps = _stream("rupee").normal(0.05 / _YEAR, 0.0012, len(days))
    for day, fall in story.DEVALUATIONS.items():
        steps[days == to_day(day)] = fall
    rates = np.column_stack([np.full(len(days), 3.6725), _FIRST_RATE * np.exp(steps.cumsum())])
    return pd.DataFrame(
        {
            "date": days.repeat(2).astype("datetime64[s]"),
            "currency": ["AED", "PKR"] * len(days),
            "rate": rates.round(4).ravel(),
        }
    )


def _standing() -> Floats:
    """Each stock's place in the market, from 0. The flotation comes in among the leaders."""
    standing = np.arange(len(IDS), dtype=float)
    standing[_COLUMN[story.FLOTATION]] = 6.5
    return standing


def _float_values() -> Floats:
    """In rupees. Two giants make both of the flagship's caps bind."""
    dollars: Floats = 600e6 * 0.935 ** _standing() * _stream("size").uniform(0.7, 1.3, len(IDS))
    dollars[:2] = 5600e6, 2900e6
    return dollars * _FIRST_RATE


def _values_traded(count: int) -> Floats:
    """In rupees, by day and stock. Below the leaders, slow fashions reshuffle the ranking."""
    standing, time = _standing(), np.arange(count)[:, None]
    period, phase = _stream("fashion").uniform((1.5, 0), (3, 1), (len(IDS), 2)).T
    fashion = np.where(standing < 9, 0.1, 0.6) * np.sin(2 * np.pi * (time / _YEAR / period + phase))
    noise = _stream("turnover").normal(0, 0.45, (count, len(IDS)))
    values: Floats = 5e6 * _FIRST_RATE * 0.91**standing * np.exp(fashion + noise + _GROWTH * time)
    return values


def _idle(count: int) -> Mask:
    """The days on which a stock finds no buyer: many for the smallest, and for one large one."""
    chance = np.clip((_standing() - 34) * 0.012, 0, None)
    chance[17] = 0.25
    return _stream("idle").random((count, len(IDS))) < chance


class _Exchange:
    """Closes and share counts as they stand, and the rows written so far."""

    def __init__(self, days: Days) -> None:
        shape = (len(days), len(IDS))
        self.days = days
        self.iwf = _stream("float").integers(5, 15, len(IDS)) / 20
        self.close = _stream("price").uniform(40, 420, len(IDS)).round(2)
        self.trend = _float_values() / self.iwf
        self.shares = (self.trend / self.close).round(-3)
        self.payout = _stream("payout").choice([0, 0.01, 0.02, 0.03, 0.04], len(IDS))
        self.dividend_day = _stream("ex-date").integers(0, _YEAR // 2, len(IDS))
        self.returns = _stream("market").normal(_GROWTH, 0.008, (len(days), 1))
        self.returns = self.returns + _stream("stock").normal(0, 0.013, shape)
        self.idle = _idle(len(days))
        self.issues = _stream("issues")
        self.listed = np.array([security not in story.LISTINGS for security in IDS])
        self.closes, self.previous_closes = np.full(shape, np.nan), np.full(shape, np.nan)
        self.actions: list[dict[str, Any]] = []
        self.filings: list[tuple[date, str, float, float]] = []

    def trade(self, number: int, day: date) -> None:
        for event in story.EVENTS:
            if event.date == day:
                terms = event._asdict() | self._apply(event)
                self.actions.append(terms)
        self._pay_dividends(number, day)
        self._file_shares(number, day)

        trend = self.trend * np.exp(_GROWTH * number)
        pull = _PULL * np.log(trend / (self.close * self.shares))
        move = np.clip(self.returns[number] + pull, -_DAILY_LIMIT, _DAILY_LIMIT)
        priced = self.listed.copy()
        if day in story.UNPRICED:
            priced[_COLUMN[story.UNPRICED[day]]] = False
        previous = self.close.round(2)
        self.close = (previous * np.exp(move * (priced & ~self.idle[number]))).round(2)
        self.previous_closes[number] = previous
        self.closes[number, priced] = self.close[priced]

    def _apply(self, event: Event) -> dict[str, float]:
        """Adjust the price and shares, and return the terms that depend on them."""
        stock, other = _COLUMN[event.security], _COLUMN[event.other or event.security]
        close, ratio = self.close[stock], event.new / event.held
        money = round(close * event.size, 2)
        match event.type:
            case "split" | "bonus":
                factor = ratio + (event.type == "bonus")
                self.close[stock] /= factor
                self.shares[stock] *= factor
            case "rights":
                self.close[stock] = (close + ratio * money) / (1 + ratio)
                self.shares[stock] *= 1 + ratio
                return {"price": money}
            case "special_dividend":
                self.close[stock] -= money
                return {"amount": money}
            case "share_change":
                self.shares[stock] = round(self.shares[stock] * event.size, -3)
                return {"shares": self.shares[stock]}
            case "spin_off":
                self.close[stock] -= ratio * money
                self.close[other], self.iwf[other] = money, self.iwf[stock]
                self.shares[other] = self.shares[stock] * ratio
                self.trend[other] = self.trend[stock] * ratio * event.size
                self.trend[stock] -= self.trend[other]
                return {"price": money}
            case "merger":
                new = round(event.held * close / self.close[other])
                self.shares[other] += self.shares[stock] * new / event.held
                self.trend[other] += self.trend[stock]
                self.listed[stock] = False
                return {"new": new}
            case "delete":
                self.listed[stock] = False
        return {}

    def _pay_dividends(self, number: int, day: date) -> None:
        due = self.listed & (self.dividend_day == number % (_YEAR // 2)) & (self.payout > 0)
        for stock in np.flatnonzero(due):
            amount = round(self.close[stock] * self.payout[stock], 2)
            self.close[stock] -= amount
            self.actions.append(
                {"date": day, "security": IDS[stock], "type": "dividend", "amount": amount}
            )

    def _file_shares(self, number: int, day: date) -> None:
        """A row at each listing, and each quarter for the few companies that issued shares."""
        filing = self.listed & (number == 0)
        if number % (_YEAR // 4) == 40:
            filing = self.listed & (self.issues.random(len(IDS)) < 0.1)
            self.shares[filing] *= 1.01
        for security, first_day in story.LISTINGS.items():
            if first_day == day:
                self.listed[_COLUMN[security]] = filing[_COLUMN[security]] = True
        for stock in np.flatnonzero(filing):
            self.filings.append((day, IDS[stock], self.shares[stock].round(), self.iwf[stock]))

    def prices(self) -> pd.DataFrame:
        day, stock = np.nonzero(~np.isnan(self.closes))
        close = self.closes[day, stock]
        volume = (
            np.ceil(_values_traded(len(self.days))[day, stock] / close) * ~self.idle[day, stock]
        )
        return pd.DataFrame(
            {
                "date": self.days[day].astype("datetime64[s]"),
                "security": np.array(IDS)[stock],
                "close": close,
                "volume": volume,
                "prev_close": self.previous_closes[day, stock],
            }
        )
