"""A market: the canonical tables, and the arrays that the calculation reads from them."""

from copy import copy
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.market.action_effects import ListingEffect, ShareEffect
from indexmill.market.actions import Actions, read_actions
from indexmill.market.arrays import MIN_DATE, Day, Days, Mask, Positions, days_of, texts_of, to_date
from indexmill.market.attributes import Attributes
from indexmill.market.calendar import NO_DAYS, Calendar, exchange_calendar, in_working_week
from indexmill.market.companies import Companies
from indexmill.market.exits import Exits, find_exits
from indexmill.market.pegs import with_pegs
from indexmill.market.prices import KEYS, Prices
from indexmill.market.rates import Fixings, Rates
from indexmill.market.subunits import with_subunits
from indexmill.market.suspensions import Suspensions, defer_while_suspended, find_suspensions
from indexmill.market.symbols import resolve_symbols, with_placeholders
from indexmill.market.tables import TABLES, Tables

_FIRST_WEEK = np.timedelta64(7, "D")


class HistoryNeeded(Exception):
    """The recent prices are not enough for this day. Try again with the whole market."""


class Market:
    """Securities are columns, in order of id. ``since`` says that earlier prices were left out.

    In ``tables`` the prices have only their figures. Their dates and ids take much memory, and are
    let go once each row has its cell. `Prices.rows` gives them back.
    """

    def __init__(self, tables: Tables, since: date | None = None) -> None:
        self.since = since
        self.tables = resolve_symbols(
            {name: tables[name] if name in tables else TABLES[name].empty() for name in TABLES}
        )
        self._keyed_prices: pd.DataFrame | None = self.tables["prices"]
        self.tables["prices"] = self.tables["prices"].drop(columns=KEYS)
        listed = self.tables["securities"].set_index("security")
        self.securities = with_placeholders(listed, self.tables["actions"]).sort_index()
        self.ids = self.securities.index
        self.exchanges, self.exchange = np.unique(
            texts_of(self.securities["exchange"]), return_inverse=True
        )
        self.currencies, self.currency = np.unique(
            texts_of(self.securities["currency"]), return_inverse=True
        )
        self._calendars: dict[str, Calendar] = {}
        self._open: dict[int, Mask] = {}
        self._rates: dict[Fixings, Rates] = {}
        self._index_days = NO_DAYS  # rows that only an index's calendar asks for
        self._widened: dict[bytes, Market] = {}

    def with_rows_for(self, calendar: Calendar) -> "Market":
        """Itself, or if its matrices lack a row for one of an index's days, a copy that has it."""
        days = self.prices.days
        lacking = np.setdiff1d(calendar.days(days[0], days[-1]), days) if len(days) else days
        if not len(lacking):
            return self
        if (key := lacking.tobytes()) not in self._widened:
            wider = self._widened[key] = copy(self)
            del wider.prices, wider._all_prices
            wider._keyed_prices = self.prices.rows()
            wider.tables = self.tables | {"prices": wider._keyed_prices.drop(columns=KEYS)}
            wider._index_days = np.union1d(self._index_days, lacking)
            wider._open, wider._widened = {}, {}
        return self._widened[key]

    def with_tables(self, **tables: pd.DataFrame) -> "Market":
        return Market(self.tables | {"prices": self._all_prices.rows()} | tables, self.since)

    def require_history(self) -> None:
        if self.since is not None:
            raise HistoryNeeded

    def positions(self, ids: Any) -> Positions:
        """The columns of some ids; -1 for an empty cell."""
        if not len(ids):
            return np.array([], dtype=np.intp)
        codes, distinct = pd.Index(ids).factorize()
        positions = self.ids.get_indexer(distinct)
        for unknown in np.flatnonzero(positions < 0)[:1].tolist():
            raise InputError(
                f"The security {distinct[unknown]!r} is unknown. Add it to the securities table."
            )
        columns: Positions = np.append(positions, -1)[codes]
        return columns

    @property
    def last_day(self) -> date | None:
        """The last day with prices."""
        days = self.prices.days[self.prices.exchange_priced.any(axis=1)]
        return to_date(days[-1]) if len(days) else None

    @cached_property
    def prices(self) -> Prices:
        prices = self._all_prices
        prices.ignore_closed_days(
            lambda code, days: self.calendar(self.exchanges[code]).is_open(days)
        )
        return prices

    @cached_property
    def fx(self) -> pd.DataFrame:
        """The fx table, with the rates that follow from pegs and those of subunits."""
        used = {*self.currencies, *self.tables["actions"]["currency"].unique()}
        return with_subunits(with_pegs(self.tables["fx"]), used)

    @cached_property
    def attributes(self) -> Attributes:
        return Attributes(self.securities, self.tables)

    @cached_property
    def companies(self) -> Companies:
        return Companies(self.securities, self.attributes)

    @cached_property
    def listing_days(self) -> Days:
        """The day of each security's first price, or long ago if that is where the input begins.

        It begins in the market's first week, and when an exchange opens with several stocks.
        """
        prices, first = self.prices, self.prices.first_day
        opening = first <= prices.days[prices.exchange_priced.argmax(axis=0)][self.exchange]
        old = opening & (np.bincount(self.exchange, opening) > 1)[self.exchange]
        old |= first <= prices.days[0] + _FIRST_WEEK * (self.since is None)
        return np.where(old, MIN_DATE, first)

    @cached_property
    def first_lines(self) -> Mask:
        """The lines with which each company came to the market."""
        first: Mask = self.listing_days == self.companies.earliest(self.listing_days)
        return first

    @cached_property
    def suspensions(self) -> Suspensions:
        return find_suspensions(self._dated_actions)

    @cached_property
    def actions(self) -> Actions:
        return defer_while_suspended(self._dated_actions, self.suspensions)

    @cached_property
    def offerings(self) -> Actions:
        """Of new shares, or by selling shareholders."""
        return self.actions.of(ShareEffect.OFFERING, ShareEffect.SALE)

    @cached_property
    def spin_offs(self) -> Actions:
        """Without distributions in kind."""
        return self.actions.of(ListingEffect.SPIN_OFF)

    @cached_property
    def exits(self) -> Exits:
        return find_exits(self.actions, self.suspensions, self.calendar_of)

    def calendar(self, mic: str) -> Calendar:
        if mic not in self._calendars:
            prices = self._all_prices
            traded = prices.exchange_traded[:, np.flatnonzero(self.exchanges == mic)].any(axis=1)
            self._calendars[mic] = exchange_calendar(
                mic, self.tables["holidays"], prices.days[traded]
            )
        return self._calendars[mic]

    def open_on(self, exchanges: Positions, rows: slice) -> Mask:
        """For some rows of the prices, whether each of some exchanges was open."""
        days = self.prices.days
        table = np.zeros((len(days[rows]), len(self.exchanges)), dtype=bool)
        for code in np.flatnonzero(np.bincount(exchanges)).tolist():
            if code not in self._open:
                self._open[code] = self.calendar(self.exchanges[code]).is_open(days)
            table[:, code] = self._open[code][rows]
        return table.take(exchanges, axis=1)

    def calendar_of(self, security: int) -> Calendar:
        return self.calendar(self.exchanges[self.exchange[security]])

    def currency_of(self, security: int) -> str:
        return str(self.currencies[self.currency[security]])

    def rates(self, fixings: Fixings) -> Rates:
        if fixings not in self._rates:
            self._rates[fixings] = Rates(self.fx, fixings)
        return self._rates[fixings]

    def possible_days(self, first: Day, last: Day) -> Days:
        """Every day with an exchange rate, or on which an exchange might open, holidays aside."""
        days = np.arange(first, last + 1)
        dated = [days_of(self.tables[name]["date"]) for name in ("holidays", "fx")]
        possible = np.isin(days, np.concatenate([*dated, self._index_days]))
        for mic in self.exchanges:
            possible |= in_working_week(mic, days)
        return days[possible]

    @cached_property
    def _all_prices(self) -> Prices:
        assert self._keyed_prices is not None
        prices = Prices(self._keyed_prices, self.ids, self.exchange, self.possible_days)
        self._keyed_prices = None
        return prices

    @cached_property
    def _dated_actions(self) -> Actions:
        return read_actions(self.tables["actions"], self.positions, self._next_trading_day)

    def _next_trading_day(self, security: Positions, days: Days) -> Days:
        moved, exchange = days.copy(), self.exchange[security]
        for code in np.unique(exchange):
            rows = exchange == code
            moved[rows] = self.calendar(self.exchanges[code]).on_or_after(days[rows])
        return moved
