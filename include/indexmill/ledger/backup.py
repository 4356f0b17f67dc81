"""A backup is a store of its own: a SQLite ledger and the files that it names, in one folder."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from indexmill.errors import InputError
from indexmill.ledger.database import LEDGER_FILE
from indexmill.ledger.schema import FILE_COLUMNS, log, metadata
from indexmill.ledger.store import ARCHIVE_FOLDER, Store


def backup(store: Store, folder: Path) -> int:
    """The folder appears whole or not at all. Returns the last log entry in it."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Give each backup a new one.")
    if not store.version():
        raise InputError(f"The store in {store.home} is empty. Is INDEXMILL_HOME right?")
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}.", dir=folder.parent) as scratch:
        copy = Store(Path(scratch) / "backup")
        _copy(store, copy)
        version = copy.version()
        copy.home.replace(folder)
    return version


def restore(store: Store, folder: Path) -> None:
    """Into an empty store only, so that nothing is overwritten. A repeat changes nothing."""
    if not (folder / LEDGER_FILE).is_file():
        raise InputError(f"{folder} is not a backup: it has no {LEDGER_FILE}.")
    with tempfile.TemporaryDirectory() as scratch:  # opening may migrate, and the backup stays
        shutil.copyfile(folder / LEDGER_FILE, Path(scratch) / LEDGER_FILE)
        source = Store(Path(scratch), store_url=str(folder.absolute() / ARCHIVE_FOLDER))
        if not store.version() or _last_seal(store) != _last_seal(source):
            _refuse_unless_empty(store)
            _copy(source, store)


def _copy(source: Store, target: Store) -> None:
    with source.database.transaction() as connection:  # keeps writers out while the rows are read
        rows = {
            table: [row._asdict() for row in connection.execute(sa.select(table))]
            for table in metadata.sorted_tables
        }
    if altered := source.journal.altered():
        raise InputError(f"Log entry {altered[0]} has been altered, so nothing was copied.")
    files = {row[column.name] for column in FILE_COLUMNS for row in rows[column.table]}
    for name in sorted(filter(None, files)):
        source.archive.copy(name, target.archive)
    with target.database.transaction() as connection:
        _refuse_unless_empty(target)
        for table, own in rows.items():
            if own:
                connection.execute(table.insert(), own)


def _refuse_unless_empty(store: Store) -> None:
    if store.version():
        raise InputError(
            f"The store in {store.home} is not empty, and a restore overwrites nothing. Move it "
            "aside, or set INDEXMILL_HOME to a new folder (and INDEXMILL_DB_URL to a new database)."
        )


def _last_seal(store: Store) -> Any:
    return store.database.scalar(sa.select(log.c.seal).order_by(log.c.id.desc()).limit(1))
