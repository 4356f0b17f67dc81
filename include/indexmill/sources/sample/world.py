"""A fictional world, on which every built-in index runs and its caps and buffers come to bind.

Sizes and turnover swing slowly about fixed levels, so stocks drift across thresholds and back.
"""

from datetime import date

import holidays
import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats, Mask, to_day
from indexmill.market.calendar import in_working_week
from indexmill.sources.sample import world_reference as reference
from indexmill.sources.sample.period import last_day
from indexmill.sources.sample.world_listings import listings, story, stream

FIRST_DAY = date(2021, 7, 1)
LAST_POSSIBLE_DAY = date(2050, 12, 31)

_YEAR = 313  # days: some exchange trades on all but Saturdays
_GROWTH = 0.03 / _YEAR
_PULL = 0.004  # of each day's gap to the trend
_SLIDE = 120  # calendar days
_SPUN_OFF = 0.15  # of the parent's value
_SECURITIES = ["name", "exchange", "country", "currency", "type", "gics", "company"]


def generate(to: date | None = None) -> dict[str, pd.DataFrame]:
    """The tables of the market up to a day."""
    last = last_day(to, FIRST_DAY, LAST_POSSIBLE_DAY)
    days = np.arange(to_day(FIRST_DAY), to_day(last) + 1)
    days = days[np.is_busday(days, weekmask="Sun Mon Tue Wed Thu Fri")]
    stocks, rates = listings(), _rates(days)
    world = _World(stocks, days, rates[stocks["currency"]].to_numpy())
    actions = pd.concat([world.play_the_story(), world.pay_dividends()])
    return {
        "securities": stocks[_SECURITIES].reset_index(),
        "prices": world.prices(),
        "shares": world.shares(),
        "actions": actions.sort_values(["date", "security", "type"], ignore_index=True),
        "fundamentals": reference.fundamentals(stocks.index, days, world.closes()),
        "attributes": reference.attributes(stocks, days),
        "members": reference.members(stocks, days),
        **reference.money_markets(rates.drop(columns="USD")),
    }


def _is_open(mic: str, days: Days) -> Mask:
    """Stores hold the sample's past, so its days do not follow the built-in calendars' growth."""
    try:
        years = range(FIRST_DAY.year, days[-1].item().year + 1)
        closed = list(holidays.financial_holidays(mic, years=years))
    except NotImplementedError:
        closed = []
    return in_working_week(mic, days) & ~np.isin(days, np.array(closed, dtype="datetime64[D]"))


def _wander(name: str, shape: tuple[int, int], daily: float) -> Floats:
    """Random walks that are drawn back towards zero."""
    path = stream(name).normal(0, daily, shape)
    for row in range(1, len(path)):
        path[row] += path[row - 1] * (1 - _PULL)
    return path


def _swing(name: str, shape: tuple[int, int]) -> Floats:
    """Waves between -1 and 1, each two to four years long."""
    years, phase = stream(name).uniform((2, 0), (4, 1), (shape[1], 2)).T
    waves: Floats = np.sin(2 * np.pi * (np.arange(shape[0])[:, None] / _YEAR / years + phase))
    return waves


def _rates(days: Days) -> pd.DataFrame:
    first = pd.Series(story()["floating"]).astype(float)
    moves = np.exp(_wander("rates", (len(days), len(first)), 0.003))
    rates = pd.DataFrame(moves * first.to_numpy(), days.astype("datetime64[s]"), first.index)
    pegs = {currency: float(rate) for currency, rate in story()["pegged"].items()}
    return rates.assign(**pegs, USD=1.0).round(5)


class _World:
    """Each matrix has a row for each day and a column for each stock."""

    def __init__(self, stocks: pd.DataFrame, days: Days, rates: Floats) -> None:
        self._stocks, self._days, self._rates = stocks, days, rates
        self._shape = shape = len(days), len(stocks)
        dollars, self._iwf = stream("capital").uniform((10, 0.3), (80, 0.75), (shape[1], 2)).T
        self._counts = np.tile(stocks["fmc"].to_numpy() / self._iwf / dollars, (shape[0], 1))
        tide = _wander("tide", (shape[0], 1), 0.006) + _GROWTH * np.arange(shape[0])[:, None]
        own = _wander("prices", shape, 0.011) + 0.25 * _swing("size", shape)
        self._value = dollars * rates[0] * np.exp(tide + own + self._slides("price"))

        opened = {mic: _is_open(mic, days) for mic in stocks["exchange"].unique()}
        self._listed: Mask = np.column_stack([opened[mic] for mic in stocks["exchange"]])
        for security, day in story()["flotations"].items():
            self._listed[days < to_day(day), self._column(security)] = False
        chance = np.where(stocks["mark"] == "idle", 0.3, 0)
        self._idle = stream("idle").random(shape) < chance

    def play_the_story(self) -> pd.DataFrame:
        """Let each scripted action move its prices and share counts."""
        events = pd.DataFrame(story()["actions"]).astype({"date": "datetime64[s]"})
        for event in events.to_dict("records"):
            since, stock = self._days >= to_day(event["date"]), self._column(event["security"])
            ratio = event["new"] / event["held"]
            if event["type"] in ("split", "bonus"):
                factor = ratio + (event["type"] == "bonus")
                self._value[since, stock] /= factor
                self._counts[since, stock] *= factor
            elif event["type"] == "spin_off":
                self._spin_off(stock, self._column(event["other"]), ratio, since)
            else:
                self._listed[since, stock] = False
                if event["type"] == "merger":
                    issued = self._counts[since, stock] * ratio
                    self._counts[since, self._column(event["other"])] += issued
        past: pd.DataFrame = events[events["date"] <= self._days[-1]]
        return past

    def pay_dividends(self) -> pd.DataFrame:
        """Once a year, on a stock's first trading day from a date of its own."""
        rate, offset = stream("dividends").uniform((-0.01, 30), (0.05, 330), (self._shape[1], 2)).T
        years = self._days.astype("datetime64[Y]")
        due = self._listed & ((self._days - years).astype(int)[:, None] >= offset) & (rate > 0.005)
        row, stock = np.nonzero(due)
        first = ~pd.DataFrame({"year": years[row], "stock": stock}).duplicated().to_numpy()
        seasoned = self._listed.cumsum(0)[row, stock] > 20
        row, stock = row[first & seasoned], stock[first & seasoned]

        # The price makes up each fall over a year, so that sizes keep their level.
        steps = np.tile(-np.log1p(-rate.clip(0)) / _YEAR, (self._shape[0], 1))
        steps[row, stock] += np.log1p(-rate[stock])
        self._value *= np.exp(steps.cumsum(0))
        self._idle[row, stock] = False
        amount = (self._value[row, stock] * rate[stock]).round(3)
        return self._rows(row, stock).assign(type="dividend", amount=amount)

    def closes(self) -> Floats:
        """A stock that does not trade keeps its close."""
        fresh = self._listed & (~self._idle | (self._listed.cumsum(0) == 1))
        return pd.DataFrame(np.where(fresh, self._value.round(3), np.nan)).ffill().to_numpy()

    def prices(self) -> pd.DataFrame:
        mood = 0.4 * _swing("fashion", self._shape) + stream("volume").normal(0, 0.3, self._shape)
        value = (
            self._stocks["traded"].to_numpy() * self._rates * np.exp(mood + self._slides("traded"))
        )
        volume = np.where(self._idle, 0, np.ceil(value / self._value)).astype(np.int64)
        row, stock = np.nonzero(self._listed)
        rows = self._rows(row, stock)
        return rows.assign(close=self.closes()[row, stock], volume=volume[row, stock])

    def shares(self) -> pd.DataFrame:
        """A count on each stock's first day, and a slightly different one every May."""
        may = self._days.astype("datetime64[M]").astype(int) % 12 == 4
        filing = np.diff(may.astype(int), prepend=0) > 0
        age = self._listed.cumsum(0)
        gone = {each["security"]: each["date"] for each in story()["actions"] if _ends(each)}
        until = np.array([gone.get(name, "9999") for name in self._stocks.index], "datetime64[D]")
        due = (self._listed & (age == 1)) | (filing[:, None] & (age > 0))
        row, stock = np.nonzero(due & (self._days[:, None] < until))
        noise = np.where(age[row, stock] > 1, stream("filings").normal(0, 0.008, len(row)), 0)
        iwf = self._iwf[stock]
        limited = np.where(self._stocks["mark"].to_numpy()[stock] == "limited", iwf, np.nan)
        return self._rows(row, stock).assign(
            shares=(self._counts[row, stock] * (1 + noise)).round(),
            iwf=iwf.round(2),
            iwf_composite=(limited * 1.15).round(2),
            iwf_domestic=(limited * 1.3).round(2),
        )

    def _slides(self, figure: str) -> Floats:
        logs = np.zeros(self._shape)
        for slide in story()["slides"]:
            done = (self._days - to_day(slide["date"])).astype(int).clip(0, _SLIDE) / _SLIDE
            logs[:, self._column(slide["security"])] += done * np.log(slide.get(figure, 1))
        return logs

    def _spin_off(self, parent: int, line: int, ratio: float, since: Mask) -> None:
        self._listed[~since, line] = False
        if since.any():
            first = self._value[since.argmax()]
            self._value[since, line] *= first[parent] * _SPUN_OFF / ratio / first[line]
            self._value[since, parent] *= 1 - _SPUN_OFF
            self._counts[since, line] = self._counts[since.argmax(), parent] * ratio
            self._iwf[line] = self._iwf[parent]

    def _rows(self, row: np.ndarray, stock: np.ndarray) -> pd.DataFrame:
        dates = self._days[row].astype("datetime64[s]")
        return pd.DataFrame({"date": dates, "security": self._stocks.index.take(stock)})

    def _column(self, security: str) -> int:
        return int(self._stocks.index.get_indexer(pd.Index([security]))[0])


def _ends(action: dict[str, str]) -> bool:
    return action["type"] in ("delete", "merger")
