"""The store: a ledger of what counts, and an archive of the files that it names."""

import os
from contextlib import AbstractContextManager
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from indexmill.errors import InputError
from indexmill.ledger.archive import Archive
from indexmill.ledger.database import LEDGER_FILE, Database, sqlite_url
from indexmill.ledger.definitions import Definitions
from indexmill.ledger.findings import Findings
from indexmill.ledger.home import home
from indexmill.ledger.inputs import Inputs
from indexmill.ledger.journal import Entry, Journal
from indexmill.ledger.partitioned_table import PartitionedTable
from indexmill.ledger.publications import Publication, Published, find_publications
from indexmill.ledger.reviews import Reviews
from indexmill.ledger.schema import FILE_COLUMNS, publications
from indexmill.ledger.signatures import Signatures
from indexmill.market.market import Market

ARCHIVE_FOLDER = "store"


class Store:
    """It keeps no connection open, so there is nothing to close."""

    def __init__(self, home: Path, db_url: str | None = None, store_url: str | None = None) -> None:
        home.mkdir(parents=True, exist_ok=True)
        self.home = home
        self.inbox = home / "inbox"
        self.archive = Archive(store_url or str(home / ARCHIVE_FOLDER))
        self.database = Database(db_url or sqlite_url(home))
        self.journal = Journal(self.database)
        self.partitions = PartitionedTable(self.database, self.archive, home / "cache")
        self.inputs = Inputs(self.database, self.journal, self.partitions)
        self.definitions = Definitions(self.database, self.journal, self.archive)
        self.findings = Findings(self.database, self.journal, self.definitions)
        self.signatures = Signatures(self.database, self.journal)
        self.reviews = Reviews(self.database, self.journal, self.archive)
        self._recent_market = lru_cache(1)(self._market)

    @classmethod
    def open(cls) -> Self:
        """The store that the environment names, created or migrated if need be."""
        return cls(home(), os.getenv("INDEXMILL_DB_URL"), os.getenv("INDEXMILL_STORE_URL"))

    @staticmethod
    def exists() -> bool:
        """Whether the environment names a store. Unlike opening it, asking creates none."""
        return bool(os.getenv("INDEXMILL_DB_URL")) or (home() / LEDGER_FILE).is_file()

    @property
    def sample(self) -> bool:
        return bool(self.inputs.sample())

    def published_folder(self, index: str) -> Path:
        return self.home / "published" / index

    def lock(self, name: str) -> AbstractContextManager[None]:
        """Wait until no other process holds this name. It is not re-entrant."""
        return self.database.lock(name)

    def index_lock(self, index: str) -> AbstractContextManager[None]:
        return self.lock(f"index {index}")

    def version(self, as_of: datetime | None = None) -> int:
        return self.journal.version(as_of)

    def log(self, index: str | None = None, limit: int | None = None) -> list[Entry]:
        return self.journal.entries(index, limit)

    def market(self, since: date | None = None, version: int | None = None) -> Market:
        """A night asks for the same recent market several times, so the last one is kept."""
        read = self._recent_market if since else self._market
        return read(since, self.version() if version is None else version)

    def indices(self) -> list[str]:
        """The ids that have a publication."""
        launches = sa.select(publications.c.index).where(publications.c.parent == 0)
        return sorted(row[0] for row in self.database.rows(launches))

    def head(self, index: str, as_of: datetime | None = None) -> Publication | None:
        """The last publication, or the last by a moment."""
        by_then = [publications.c.entry <= self.version(as_of)] if as_of else []
        return next(iter(find_publications(self.database, index, *by_then, limit=1)), None)

    def published(self, index: str, as_of: datetime | None = None) -> Published:
        if head := self.head(index, as_of):
            return self.after(head)
        if as_of and self.head(index):
            raise InputError(
                f"Nothing of {index} was published by {as_of.isoformat()}. "
                f"`indexmill log {index}` gives the times."
            )
        raise InputError(
            f"Nothing of {index} is published in {self.home}. Type: indexmill run {index}"
        )

    def after(self, publication: Publication) -> Published:
        return Published(publication, self.database, self.archive, self.partitions, self.inputs)

    def renew_cache(self) -> None:
        """So that whatever is read next comes from the archive as it is now."""
        self.partitions.renew_cache(self.version())
        self.inputs.clear_cache()
        self._recent_market.cache_clear()

    def files(self) -> list[str]:
        """Every file of the archive that the ledger names."""
        rows = (row for c in FILE_COLUMNS for row in self.database.rows(sa.select(c).distinct()))
        return sorted({row[0] for row in rows if row[0]})

    def _market(self, since: date | None, version: int) -> Market:
        return Market(self.inputs.tables(since, version), since)
