"""The definition by which each index goes on, which may be newer than its last publication."""

from typing import Any

import sqlalchemy as sa

from indexmill.ledger.archive import Archive
from indexmill.ledger.database import Database
from indexmill.ledger.journal import Journal
from indexmill.ledger.publications import find_publications
from indexmill.ledger.schema import definitions
from indexmill.methodology.definition import Definition


class Definitions:
    def __init__(self, database: Database, journal: Journal, archive: Archive) -> None:
        self._database, self._journal, self._archive = database, journal, archive

    def latest(self, index: str) -> Definition | None:
        heads = find_publications(self._database, index, limit=1)
        files = [(each.entry, each.definition) for each in heads]
        files += [(row.entry, row.file) for row in self._last_record(index)]
        return Definition.model_validate_json(self._archive.get(max(files)[1])) if files else None

    def overrides(self, index: str) -> bool:
        """Whether a user's file has taken the place of the built-in index of this id."""
        return any(row.overrides for row in self._last_record(index))

    def record(self, definition: Definition, overrides: bool, summary: str) -> None:
        file = self.put(definition)
        with self._journal.entry("define", summary, definition.id) as entry:
            entry.add(definitions, index=definition.id, file=file, overrides=overrides)

    def put(self, definition: Definition) -> str:
        text = definition.model_dump_json(exclude_unset=True, by_alias=True)
        return self._archive.put("definitions", text.encode(), ".json")

    def _last_record(self, index: str) -> list[sa.Row[Any]]:
        newest = sa.select(definitions).filter_by(index=index).order_by(definitions.c.entry.desc())
        return [*self._database.rows(newest.limit(1))]
