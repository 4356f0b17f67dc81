"""What is wrong with an index besides the gate's holds. Each makes its daily run fail."""

from datetime import date

from indexmill.jobs.intake.refused import refused_files
from indexmill.jobs.provisional.divergence import divergence, record
from indexmill.ledger.publications import RECENT
from indexmill.ledger.store import Store
from indexmill.market.arrays import to_date, to_day
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.decisions import Decisions
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.quality.finding import Finding
from indexmill.sources.feeds.inbox import RefusedFile


def refusals(store: Store) -> list[str]:
    return [*map(refusal, refused_files(store))]


def refusal(file: RefusedFile) -> str:
    return (
        f"{file}\nSend it again, corrected, under the same name. If it is not needed: "
        f"indexmill dismiss {file.id} --reason TEXT"
    )


def restatement_due(store: Store, definition: Definition) -> Finding | None:
    """The hold for a correction that nobody has restated, or decided to let stand."""
    if not store.head(definition.id):
        return None
    with store.index_lock(definition.id):
        published = store.published(definition.id)
        stale = divergence(store, published, store.version(), definition)
        record(store, published, stale)
    due = store.findings.unconfirmed_holds([stale.finding] if stale and stale.finding else [])
    return next(iter(due), None)


def day_owed(store: Store, definition: Definition, after: date) -> date | None:
    """The next trading day, unless the index or the fictional sample has ended by then."""
    market = store.market(after - RECENT)
    timeline = Timeline(definition, market)
    day = timeline.calendar.on_or_after(to_day(after) + 1)
    if Decisions(definition, market, timeline).terminated <= day:
        return None
    return None if sample_ends_before(store, to_date(day)) else to_date(day)


def sample_ends_before(store: Store, day: date) -> bool:
    """No exchange owes the fictional market another day. A hole within it is still late."""
    return store.sample and store.inputs.table("prices", since=day).empty
