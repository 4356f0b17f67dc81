"""The store as one request sees it. Each thing is read once, and only if it is shown."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from datetime import datetime
from functools import cached_property
from threading import Lock
from typing import Any, TypeVar

import pandas as pd

from indexmill.ledger.publications import RECENT, Published
from indexmill.ledger.store import Store
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.publishing import composition, performance
from indexmill.publishing.attribution import restarts

T = TypeVar("T")
_MOST_REMEMBERED = 256
_remembered: OrderedDict[Hashable, Any] = OrderedDict()
_remembering = Lock()


class Reader:
    """One index. If its very first day is held, it has findings but no `head`."""

    def __init__(
        self, store: Store, index: str, market: Market | None = None, as_of: datetime | None = None
    ) -> None:
        self.store, self.index, self._as_of = store, index, as_of
        self.head = store.head(index, as_of)
        self.version = store.version(as_of)
        self._market = market

    @cached_property
    def published(self) -> Published:
        store, head = self.store, self.head
        return store.after(head) if head else store.published(self.index, self._as_of)

    @property
    def definition(self) -> Definition:
        return self.published.definition

    @property
    def name(self) -> str:
        return self.definition.name if self.head else self.index

    @cached_property
    def market(self) -> Market:
        since = self.published.head.last_day - RECENT
        return self._market or self.store.market(since, self.version if self._as_of else None)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.definition, self.market)

    @cached_property
    def profiles(self) -> pd.DataFrame:
        return composition.profiles(self.market, self.published.head.last_day)

    @cached_property
    def rebalances(self) -> pd.DataFrame:
        return self.published.rebalances()

    def series(self, levels: pd.DataFrame) -> pd.DataFrame:
        """Published levels as a column for each series, since the index last started."""

        def restart() -> pd.Timestamp | None:
            return max(restarts(self.published.adjustments()), default=None)

        since = self.remembered("restart", restart) if self.definition.slice else None
        return performance.series_table(self.definition, levels, since)

    def remembered(self, question: Hashable, calculate: Callable[[], T]) -> T:
        """A costly answer holds until the log has another entry."""
        key = (self.store.home, self.head, self.version, question)
        with _remembering:
            if key in _remembered:
                known: T = _remembered[key]
                return known
        answer = calculate()
        with _remembering:
            _remembered[key] = answer
            if len(_remembered) > _MOST_REMEMBERED:
                _remembered.popitem(last=False)
        return answer
