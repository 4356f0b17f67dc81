"""The log: who did what, when and why. Every lasting change to the store is one entry.

An entry's seal is a hash of itself, the rows written with it and the seal before it. Those rows
name files by their own hashes, so no row or file can change and go unnoticed.
"""

import getpass
import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from indexmill.errors import InputError
from indexmill.ledger.database import Database
from indexmill.ledger.schema import SEALED, log

Rows = dict[sa.Table, list[dict[str, Any]]]


@dataclass(frozen=True)
class Entry:
    id: int
    at: datetime
    who: str
    action: str
    index: str  # empty for input, which every index shares
    summary: str
    reason: str


@dataclass
class Draft:
    """An entry being written."""

    id: int
    rows: Rows = field(default_factory=lambda: defaultdict(list))

    def add(self, table: sa.Table, **row: Any) -> None:
        self.rows[table].append(dict.fromkeys(table.c.keys()) | row | {"entry": self.id})


class Journal:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.user = _user()
        """Whose name the entries bear. The console sets it to that of the login."""

    @contextmanager
    def entry(
        self, action: str, summary: str, index: str = "", who: str | None = None, reason: str = ""
    ) -> Iterator[Draft]:
        """Write an entry, and the rows added to it, in one transaction."""
        texts = {"who": who or self.user, "summary": summary, "reason": reason}
        with self._database.transaction() as connection:
            last = connection.execute(sa.select(log).order_by(log.c.id.desc()).limit(1)).first()
            draft = Draft(last.id + 1 if last else 1)
            yield draft
            at = _naive(datetime.now(UTC))
            if last:  # the clocks of two machines may disagree
                at = max(at, last.at + timedelta(microseconds=1))
            row = {"id": draft.id, "at": at, "action": action, "index": index}
            row |= {name: _storable(text) for name, text in texts.items()}
            seal = _seal(last.seal if last else "", row, draft.rows)
            connection.execute(log.insert(), row | {"seal": seal})
            for table in SEALED:
                if draft.rows[table]:
                    connection.execute(table.insert(), draft.rows[table])

    def version(self, as_of: datetime | None = None) -> int:
        """The last entry, or the last one by a moment. A moment with no zone is in UTC."""
        query = sa.select(sa.func.max(log.c.id))
        if as_of:
            query = query.where(log.c.at <= _naive(as_of))
        return self._database.scalar(query) or 0

    def entries(self, index: str | None = None, limit: int | None = None) -> list[Entry]:
        """Newest first. An index's entries include those about input."""
        query = sa.select(*(c for c in log.c if c.name != "seal")).order_by(log.c.id.desc())
        if index:
            query = query.where(log.c.index.in_((index, "")))
        rows = self._database.rows(query.limit(limit))
        return [Entry(row.id, row.at.replace(tzinfo=UTC), *list(row)[2:]) for row in rows]

    def altered(self) -> list[int]:
        """The entries that no longer match their seals."""
        entries = self._database.rows(sa.select(log).order_by(log.c.id))
        written: dict[int, Rows] = defaultdict(lambda: defaultdict(list))
        for table in SEALED:
            for row in self._database.rows(sa.select(table)):
                written[row.entry][table].append(row._asdict())
        altered, previous = [], ""
        for entry in entries:
            fields = entry._asdict()
            seal = fields.pop("seal")
            if seal != _seal(previous, fields, written.pop(entry.id, {})):
                altered.append(entry.id)
            previous = seal
        latest = self.version()  # rows may have been added since the entries were read
        return altered + [id for id in written if not len(entries) < id <= latest]


def required(text: str | None, option: str) -> str:
    """A reason or a name for the record."""
    if not text or not text.strip():
        raise InputError(f"{option} is empty. It goes into the log, so give it some text.")
    return text.strip()


def _seal(previous: str, entry: Mapping[str, Any], rows: Rows) -> str:
    def line(table: sa.Table, row: Mapping[str, Any]) -> str:
        # Empty cells are left out, so that a later format can add columns and keep the seals.
        filled = {name: value for name, value in row.items() if value is not None}
        return table.name + json.dumps(filled, sort_keys=True, default=str)

    lines = sorted(line(table, row) for table, each in rows.items() for row in each)
    return hashlib.sha256("\n".join([previous, line(log, entry), *lines]).encode()).hexdigest()


def _naive(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _storable(text: str) -> str:
    """Postgres takes no NUL, and neither database takes the surrogates of an odd file name."""
    return text.replace("\0", "").encode(errors="replace").decode()


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under an id that has no name
        return f"uid {os.getuid()}"
