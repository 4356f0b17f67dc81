"""Bring a backup back, with the published files that follow from it."""

from pathlib import Path

from indexmill.jobs.export import write_published
from indexmill.ledger import backup
from indexmill.ledger.store import Store


def restore(store: Store, folder: Path) -> None:
    backup.restore(store, folder)
    for index in store.indices():
        with store.index_lock(index):
            write_published(store, store.published(index))
