"""Bring a backup back, with the published files that follow from it."""

from pathlib import Path

from indexmill.jobs.delivery.folder import write_published
from indexmill.ledger import backup
from indexmill.ledger.store import Store


def restore(store: Store, folder: Path) -> list[str]:
    """Returns warnings."""
    backup.restore(store, folder)
    warnings = []
    for index in store.indices():
        with store.index_lock(index):
            warnings += write_published(store, store.published(index))
    return warnings
