"""Where each index stands, and whether a day's input has arrived."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from indexmill.jobs.divergence import Divergence, divergence
from indexmill.jobs.review import coming_rebalance
from indexmill.ledger.publications import RECENT, Published
from indexmill.ledger.store import Store
from indexmill.market.calendar import Calendar
from indexmill.methodology.definition import Definition
from indexmill.methodology.schedule import RebalanceDates
from indexmill.methodology.scope import index_calendar, scope
from indexmill.methodology.timeline import Timeline
from indexmill.quality.finding import Finding


@dataclass(frozen=True)
class Status:
    index: str
    last_day: date | None  # none if its very first day is held
    holds: list[Finding]
    rebalance: RebalanceDates | None = None  # the next one
    stage: str = ""  # how far that has come: pro_forma, approved or final
    divergence: Divergence | None = None


def statuses(store: Store) -> list[Status]:
    indices = sorted({*store.indices(), *store.findings.indices()})
    return [status(store, index) for index in indices]


def status(store: Store, index: str) -> Status:
    head, holds = store.head(index), store.findings.holds(index)
    if not head:
        return Status(index, None, holds)
    published = store.after(head)
    dates = next_rebalance(store, published)
    reached = [
        stage
        for stage in ("final", "approved", "pro_forma")
        if dates and store.reviews.latest(index, stage, dates.effective)
    ]
    stale = divergence(store, published, store.version())
    return Status(index, head.last_day, holds, dates, next(iter(reached), ""), stale)


def next_rebalance(store: Store, published: Published) -> RebalanceDates | None:
    market = store.market(published.head.last_day - RECENT)
    return coming_rebalance(Timeline(published.definition, market), published.state)


def last_published(store: Store, index: str) -> date | None:
    head = store.head(index)
    return head.last_day if head else None


def calendar(store: Store, definition: Definition, since: date) -> Calendar:
    """The index's days by the store's holidays, and by its trades from a day on."""
    market = store.market(since)
    return index_calendar(definition, market if len(market.ids) else None)


def missing_rates(store: Store, definition: Definition, day: date) -> list[str]:
    """The currencies that the index converts, and that have no rate of that day in the store."""
    market = store.market(day)
    used = set(definition.currencies)
    if len(market.ids):
        used |= set(market.currencies[np.unique(market.currency[scope(definition, market)])])
    fx = market.tables["fx"]
    serves = fx["fixing"].isna() | (fx["fixing"] == definition.fixing)
    given = fx.loc[serves & (fx["date"].dt.date == day), "currency"]
    return sorted(map(str, used - {"USD", *given})) if len(used) > 1 else []
