"""What came in: batches of rows, of which the latest for each key is in force."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from indexmill.ledger.corrections import WITHDRAWN, Change, in_force
from indexmill.ledger.database import Database
from indexmill.ledger.journal import Draft, Journal
from indexmill.ledger.parquet import to_frame
from indexmill.ledger.partitioned_table import ENTRY, PartitionedTable
from indexmill.ledger.schema import batches, parts, withdrawals
from indexmill.market.tables import TABLES, Table

_INPUT = ""  # in `parts.index`
_LARGE = ("prices", "fair_value_factors", "second_source", "exchange_constituents")
"""These have a row for each stock and day."""


@dataclass(frozen=True)
class Batch:
    """Rows that are in the archive, and count once a log entry has them. It takes its number."""

    parts: list[dict[str, Any]]
    sample: bool
    sources: Mapping[str, str]

    def add_to(self, entry: Draft) -> None:
        entry.add(batches, sample=self.sample, sources=json.dumps(dict(self.sources)))
        for part in self.parts:
            entry.add(parts, **part)


class Inputs:
    def __init__(self, database: Database, journal: Journal, partitions: PartitionedTable) -> None:
        self._database, self._journal, self._partitions = database, journal, partitions
        self._whole: dict[str, tuple[tuple[int, ...], pd.DataFrame]] = {}  # and from which batches

    def table(
        self,
        name: str,
        since: date | None = None,
        version: int | None = None,
        until: date | None = None,
    ) -> pd.DataFrame:
        """The rows in force. The dates narrow only a table that has a ``date`` column."""
        version, withdrawn = self._at(version)
        return self._read(
            TABLES[name], self._last(version, name).get(name), withdrawn, since, until
        )

    def tables(
        self, since: date | None = None, version: int | None = None
    ) -> dict[str, pd.DataFrame]:
        """Every table that has been ingested: whole, but for stocks' days before ``since``."""
        version, withdrawn = self._at(version)
        return {
            name: self._read(TABLES[name], entry, withdrawn, since if name in _LARGE else None)
            for name, entry in self._last(version, *TABLES).items()
        }

    def withdrawn(
        self, name: str, since: date | None = None, until: date | None = None
    ) -> pd.DataFrame:
        """The rows that were ever withdrawn by their key, unless that was itself undone."""
        table, (version, undone) = TABLES[name], self._at(None)
        if not self._last(version, name):
            return table.empty()
        rows = to_frame(self._partitions.table(_INPUT, name, version, since, until))
        rows = rows.reindex(columns=[*table.empty(), ENTRY, WITHDRAWN])
        rows = rows[rows[WITHDRAWN].notna() & ~rows[ENTRY].isin(undone)]
        return rows[list(table.empty())].astype(table.empty().dtypes)

    def files(self, version: int | None = None) -> list[str]:
        """The names of the files that the batches in force came from."""
        version = self._journal.version() if version is None else version
        query = sa.select(batches.c.sources).order_by(batches.c.entry)
        query = query.where(batches.c.entry <= version, ~batches.c.entry.in_(_withdrawn(version)))
        sources = json.loads(f"[{','.join(self._database.column(query))}]")
        return list(dict.fromkeys(name for batch in sources for name in batch))

    def sample(self) -> bool | None:
        """Whether the input is fictional. None while there is none."""
        first: bool | None = self._database.scalar(
            sa.select(batches.c.sample).order_by(batches.c.entry).limit(1)
        )
        return first

    def reaches(self, after: int, version: int) -> list[tuple[int, date]]:
        """Each change of input between two versions, with the earliest day that it speaks of."""
        added = sa.select(parts.c.entry, parts.c.reach).where(
            parts.c.entry > after, parts.c.entry <= version
        )
        removed = (
            sa.select(withdrawals.c.entry, parts.c.reach)
            .join(parts, parts.c.entry == withdrawals.c.batch)
            .where(withdrawals.c.entry > after, withdrawals.c.entry <= version)
        )
        rows = (*self._database.rows(added), *self._database.rows(removed))
        return [(row.entry, row.reach) for row in rows if row.reach]

    def stage(self, changes: Iterable[Change], sample: bool, sources: Mapping[str, str]) -> Batch:
        stored = [
            self._partitions.put(_INPUT, each.table.name, each.rows) | {"reach": each.reach}
            for each in changes
        ]
        return Batch(stored, sample, sources)

    def without(self, batch: int, names: Sequence[str]) -> dict[str, pd.DataFrame]:
        """These tables as they would be if a batch were withdrawn."""
        version, withdrawn = self._at(None)
        stored = self._last(version, *names)
        return {n: self._read(TABLES[n], stored.get(n), [*withdrawn, batch]) for n in names}

    def reach_of(self, batch: int) -> dict[str, date]:
        """Each table of a batch, with the earliest day that its rows speak of."""
        own = sa.select(parts.c.name, parts.c.reach).filter_by(index=_INPUT, entry=batch)
        return {row.name: row.reach or date.min for row in self._database.rows(own)}

    def batches(self) -> dict[int, bool]:
        """The number of each batch, and whether it is in force."""
        withdrawn = {row.batch for row in self._database.rows(sa.select(withdrawals.c.batch))}
        numbers = (row.entry for row in self._database.rows(sa.select(batches.c.entry)))
        return {number: number not in withdrawn for number in numbers}

    def withdraw(self, batch: int, reason: str) -> int:
        """Take a batch out of force, and return the log entry."""
        with self._journal.entry("withdraw", f"batch {batch}", reason=reason) as entry:
            entry.add(withdrawals, batch=batch)
        return entry.id

    def clear_cache(self) -> None:
        self._whole.clear()

    def _at(self, version: int | None) -> tuple[int, list[int]]:
        """A version, by default the latest, and the batches withdrawn by then."""
        version = self._journal.version() if version is None else version
        return version, [row.batch for row in self._database.rows(_withdrawn(version))]

    def _last(self, version: int, *names: str) -> dict[str, int]:
        return self._partitions.last_entries(_INPUT, names, version)

    def _read(
        self,
        table: Table,
        entry: int | None,
        withdrawn: list[int],
        since: date | None = None,
        until: date | None = None,
    ) -> pd.DataFrame:
        """A run wants each whole table several times, so the last one read is kept."""
        if not entry:
            empty = table.empty()
            return empty.astype({"security": "category"}) if table.name == "prices" else empty
        if since or until:
            return self._in_force(table, entry, withdrawn, since, until)
        source, kept = (entry, *withdrawn), self._whole.get(table.name)
        if not kept or kept[0] != source:
            kept = self._whole[table.name] = source, self._in_force(table, entry, withdrawn)
        return kept[1].copy(deep=False)

    def _in_force(
        self,
        table: Table,
        entry: int,
        withdrawn: list[int],
        since: date | None = None,
        until: date | None = None,
    ) -> pd.DataFrame:
        is_prices = table.name == "prices"
        rows = self._partitions.table(_INPUT, table.name, entry, since, until)
        if withdrawn:
            rows = rows.filter(pc.invert(pc.is_in(rows[ENTRY], pa.array(withdrawn, pa.int32()))))
        frame = in_force(table, to_frame(rows, ("security",) if is_prices else ()))
        for column in table.columns:  # one that a later release added
            if column.name not in frame and not is_prices:
                frame[column.name] = pd.Series(index=frame.index, dtype=column.dtype)
        return frame[[column.name for column in table.columns if column.name in frame]]


def _withdrawn(version: int) -> sa.Select[Any]:
    return sa.select(withdrawals.c.batch).where(withdrawals.c.entry <= version)
