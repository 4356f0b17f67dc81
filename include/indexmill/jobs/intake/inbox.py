"""Ingest what has been dropped in the inbox, each file as a batch of its own."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from indexmill.errors import InputError
from indexmill.jobs.intake.ingest import ingest, known_tables
from indexmill.jobs.intake.refused import dismiss_replaced
from indexmill.ledger.store import Store
from indexmill.sources.feeds.inbox import PATIENCE_SECONDS, QUIET_SECONDS, Arrival, Inbox
from indexmill.sources.reading import ReadOptions
from indexmill.sources.tables.assembly import UNKNOWN_SECURITY
from indexmill.sources.tables.folders import SAMPLE_MARKER
from indexmill.sources.tables.market_folder import read_paths


@dataclass
class Sweep:
    ingested: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)


def waiting(store: Store) -> list[Path]:
    """The files that a sweep would take now."""
    ready = []
    for arrival in Inbox(store.inbox).arrivals():
        with suppress(PermissionError, FileNotFoundError):
            if arrival.age >= QUIET_SECONDS and not arrival.is_being_written():
                ready.append(arrival.path)
    return ready


def sweep(store: Store) -> Sweep:
    inbox, done = Inbox(store.inbox), Sweep()
    with store.lock("inbox"):
        pending = inbox.arrivals()
        # Give the newest file time to show whether it still grows.
        time.sleep(max([0, *(QUIET_SECONDS - arrival.age for arrival in pending)]))
        reasons: dict[Arrival, str] = {}
        unfinished: list[Arrival] = []
        # A file may need the securities that a later one adds, so go round while that helps.
        while pending:
            reasons, before = {}, len(done.ingested)
            for arrival in pending:
                try:
                    if not _take(store, inbox, arrival, done):
                        unfinished.append(arrival)
                except InputError as error:
                    reasons[arrival] = str(error)
                except PermissionError:
                    done.warnings.append(f"{arrival.name} was left: check its permissions.")
            pending = list(reasons) if len(done.ingested) > before else []
        done.warnings += [
            f"{each.name} is still being written, and was left." for each in unfinished
        ]
        for arrival, reason in reasons.items():
            early = unfinished and UNKNOWN_SECURITY in reason and arrival.age < PATIENCE_SECONDS
            if early or arrival.has_changed():
                done.warnings.append(f"{arrival.name} was left until the files are complete.")
            else:
                place = inbox.set_aside(arrival, reason)
                done.refused.append(f"{arrival.name} was refused, and is now {place}:\n{reason}")
        if done.ingested and not unfinished:  # it must not mark the files that come later
            (inbox.folder / SAMPLE_MARKER).unlink(missing_ok=True)
    return done


def _take(store: Store, inbox: Inbox, arrival: Arrival, done: Sweep) -> bool:
    """Ingest and archive a file, unless it is unfinished. A crash between the two is harmless."""
    if arrival.is_being_written():
        return False
    target = inbox.archived_as(arrival)
    if target.exists():  # taken again, it would undo any correction made since
        outcome = f"it was ingested before. To apply it again: indexmill ingest {target}"
    else:
        reading = read_paths([arrival.path], ReadOptions(arrival.table), known_tables(store))
        if arrival.has_changed():
            return False
        outcome = str(ingested := ingest(store, reading))
        done.warnings += ingested.warnings
    if not arrival.has_changed():
        inbox.archive(arrival, target)
    dismiss_replaced(store, [arrival.path.name])
    done.ingested.append(f"{arrival.name}: {outcome}")
    return True
