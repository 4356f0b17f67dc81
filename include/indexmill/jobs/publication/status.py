"""Where each index stands: its last day, its holds and its next rebalance."""

from dataclasses import dataclass
from datetime import date

from indexmill.jobs.provisional.divergence import Divergence, divergence, holds_with
from indexmill.jobs.publication.review import coming_rebalance
from indexmill.ledger.publications import RECENT, Published
from indexmill.ledger.store import Store
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.methodology.rules.schedule import RebalanceDates
from indexmill.quality.finding import Finding


@dataclass(frozen=True)
class Status:
    index: str
    last_day: date | None  # none if its very first day is held
    holds: list[Finding]
    rebalance: RebalanceDates | None = None  # the next one
    stage: str = ""  # how far that has come: pro_forma, approved or final
    divergence: Divergence | None = None


def known_indices(store: Store) -> list[str]:
    """Those that are published, and those whose very first day is held."""
    return sorted({*store.indices(), *store.findings.indices()})


def statuses(store: Store) -> list[Status]:
    return [status(store, index) for index in known_indices(store)]


def status(store: Store, index: str) -> Status:
    if not (head := store.head(index)):
        return Status(index, None, store.findings.holds(index))
    published = store.after(head)
    dates = next_rebalance(store, published)
    reached = [
        stage
        for stage in ("final", "approved", "pro_forma")
        if dates and store.reviews.latest(index, stage, dates.effective)
    ]
    stale = divergence(store, published, store.version())
    holds = holds_with(store, index, stale)
    return Status(index, head.last_day, holds, dates, next(iter(reached), ""), stale)


def next_rebalance(store: Store, published: Published) -> RebalanceDates | None:
    market = store.market(published.head.last_day - RECENT)
    return coming_rebalance(Timeline(published.definition, market), published.state)


def last_published(store: Store, index: str) -> date | None:
    head = store.head(index)
    return head.last_day if head else None
