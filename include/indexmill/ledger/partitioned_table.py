"""A table that grows a file at a time, read without opening or listing every file.

Each 4 small parts in a row are merged into a pack in a local cache, each 4 packs into a larger one,
and so on. Ten years of daily files are then about ten reads. A pack is named by the seal of its
last log entry, so it is never stale, and the cache can be deleted at any moment. A few weeks' parts
are found by their dates and read by themselves, which costs the same at any age.
"""

import hashlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
from numpy.typing import NDArray

from indexmill.ledger import schema
from indexmill.ledger.archive import Archive, write_durably
from indexmill.ledger.database import Database
from indexmill.ledger.parquet import decode, encode

ENTRY = "_entry"
"""The column that says which log entry a row came with."""

_PARTS = schema.parts.c
_FAN = 4
_PACK_SIZES = tuple(_FAN**power for power in range(5, -1, -1))
_PACK_ROWS = 4_000_000  # bounds the memory and the time that a night spends on merging
_LARGE_ROWS = 50_000  # a part this large is worth opening by itself
_FEW_PARTS = 48  # two months of daily files
_SMALL_ROWS = 5_000  # a part this small costs more to open than to keep in memory
_KEPT_PARTS = 256


class Part(NamedTuple):
    entry: int
    file: str
    rows: int
    first_day: date | None  # none if the table has no `date` column, or the part no rows
    last_day: date | None


@dataclass(frozen=True)
class _Pack:
    """Parts of one table that follow one another."""

    index: str
    name: str
    entries: Sequence[int]


_Sealed = dict[int, tuple[str, Part]]
"""By log entry, its seal and a table's part."""


class PartitionedTable:
    def __init__(self, database: Database, archive: Archive, cache: Path) -> None:
        self._database, self._archive, self._cache = database, archive, cache
        self._kept = lru_cache(_KEPT_PARTS)(self._part)

    def put(self, index: str, name: str, rows: pd.DataFrame) -> dict[str, Any]:
        """Store rows, and return the row of ``parts`` that will make them count."""
        part: dict[str, Any] = {"index": index, "name": name, "rows": len(rows)}
        if "date" in rows and len(rows):
            if not rows["date"].is_monotonic_increasing:
                rows = rows.sort_values("date", kind="stable")
            part["first_day"], part["last_day"] = rows["date"].iloc[[0, -1]].dt.date
        return part | {"file": self._archive.put(name, encode(rows), ".parquet")}

    def parts(self, index: str, name: str, version: int, after: int = 0) -> list[Part]:
        """Those of the log entries after one, and up to another. Oldest first."""
        own = _select(index, name, version, *_PARTS[Part._fields]).where(_PARTS.entry > after)
        return [*map(Part._make, self._database.rows(own.order_by(_PARTS.entry)))]

    def last_entries(self, index: str, names: Sequence[str], version: int) -> dict[str, int]:
        """Of each of these tables that has any part."""
        latest = sa.func.max(_PARTS.entry)
        each = (_select(index, name, version, latest).scalar_subquery() for name in names)
        [entries] = self._database.rows(sa.select(*each))
        return {name: entry for name, entry in zip(names, entries, strict=True) if entry}

    def table(
        self, index: str, name: str, version: int, first: date | None, last: date | None
    ) -> pa.Table:
        """The rows that are dated from first to last, oldest part first. It must have a part."""
        if not (first or last):
            return self._merged(self._packs(index, name, version))
        start, end = first or date.min, last or date.max
        own = _select(index, name, version, *_PARTS[Part._fields])
        # Two queries and a closed range, or SQLite would read every part to find a few.
        dated = own.where(_PARTS.last_day.between(start, date.max), _PARTS.first_day <= end)
        near = self._database.rows(sa.union_all(dated, own.where(_PARTS.last_day.is_(None))))
        if len(near) <= _FEW_PARTS:
            near = near or self._database.rows(own.order_by(_PARTS.entry.desc()).limit(1))
            return self.read(sorted(map(Part._make, near)), first, last)
        wanted = {row.entry for row in near}
        packs = [p for p in self._packs(index, name, version) if not wanted.isdisjoint(p.entries)]
        return _dated(self._merged(packs, start, end), first, last)

    def read(
        self, parts: list[Part], first: date | None = None, last: date | None = None
    ) -> pa.Table:
        """The same of one or more parts, which are opened one by one."""
        span = first or date.min, last or date.max
        return _dated(_joined([self._single(part, *span) for part in parts]), first, last)

    def renew_cache(self, version: int) -> None:
        """Make every table's packs again from the archive, so that no later read waits for it."""
        self._kept.cache_clear()
        shutil.rmtree(self._cache, ignore_errors=True)
        tables = sa.select(_PARTS.index, _PARTS.name).distinct()
        for index, name in map(tuple, self._database.rows(tables)):
            for pack in self._packs(index, name, version):
                if len(pack.entries) > 1:
                    self._merged([pack])

    def _packs(self, index: str, name: str, version: int) -> list[_Pack]:
        """Each part's entry and size come as one number, which is far quicker than a row."""
        size = sa.case((_PARTS.rows < _LARGE_ROWS, _PARTS.rows), else_=_LARGE_ROWS)
        both = sa.cast(_PARTS.entry, sa.BigInteger) * (_LARGE_ROWS + 1) + size
        numbers = self._database.column(_select(index, name, version, both))
        entries, rows = np.divmod(np.sort(np.array(numbers, np.int64)), _LARGE_ROWS + 1)
        return [_Pack(index, name, entries[run].tolist()) for run in _runs(rows)]

    def _merged(
        self, packs: list[_Pack], first: date = date.min, last: date = date.max
    ) -> pa.Table:
        ends = self._sealed(packs[0], [pack.entries[-1] for pack in packs])
        found = ((pack, self._at_hand(pack, ends, first, last)) for pack in packs)
        return _joined([self._make(pack) if table is None else table for pack, table in found])

    def _sealed(self, pack: _Pack, entries: Sequence[int]) -> _Sealed:
        columns = schema.log.c.seal, *_PARTS[Part._fields]
        query = _select(pack.index, pack.name, entries[-1], *columns).where(
            _PARTS.entry.in_(entries)
        )
        rows = self._database.rows(query.join_from(schema.parts, schema.log))
        return {row.entry: (row.seal, Part._make(row[1:])) for row in rows}

    def _at_hand(
        self, pack: _Pack, sealed: _Sealed, first: date = date.min, last: date = date.max
    ) -> pa.Table | None:
        if len(pack.entries) == 1:
            return self._single(sealed[pack.entries[0]][1], first, last)
        with suppress(OSError, pa.ArrowInvalid), pa.OSFile(str(self._path(pack, sealed))) as file:
            return decode(file, first, last)
        return None

    def _make(self, pack: _Pack) -> pa.Table:
        """From the smaller packs that there are, which it then replaces."""
        sealed, replaced = self._sealed(pack, pack.entries), []

        def pieces(whole: _Pack) -> Iterator[pa.Table]:
            size = len(whole.entries) // _FAN
            for start in range(0, len(whole.entries), size):
                smaller = replace(whole, entries=whole.entries[start : start + size])
                if (table := self._at_hand(smaller, sealed)) is None:
                    yield from pieces(smaller)
                    continue
                yield table
                if size > 1:
                    replaced.append(self._path(smaller, sealed))

        table = _joined([*pieces(pack)])
        with suppress(OSError):  # a full or read-only disk only costs time
            write_durably(self._path(pack, sealed), encode(table))
            for path in replaced:
                path.unlink(missing_ok=True)
        return table

    def _path(self, pack: _Pack, sealed: _Sealed) -> Path:
        text = f"{pack.index} {pack.name} {pack.entries[0]} {sealed[pack.entries[-1]][0]}"
        return self._cache / f"{hashlib.sha256(text.encode()).hexdigest()}.pack"

    def _single(self, part: Part, first: date, last: date) -> pa.Table:
        return self._kept(part) if part.rows < _SMALL_ROWS else self._part(part, first, last)

    def _part(self, part: Part, first: date = date.min, last: date = date.max) -> pa.Table:
        if part.rows < _LARGE_ROWS or (first, last) == (date.min, date.max):
            table = decode(self._archive.get(part.file))
        else:
            with self._archive.open(part.file) as file:
                table = decode(file, first, last)
        return table.append_column(ENTRY, pa.array(np.full(len(table), part.entry, np.int32)))


def _select(index: str, name: str, version: int, *columns: Any) -> sa.Select[Any]:
    own = _PARTS.index == index, _PARTS.name == name, _PARTS.entry <= version
    return sa.select(*columns).where(*own)


def _runs(rows: NDArray[np.int64]) -> Iterator[slice]:
    """Split parts of these sizes into the largest packs. Adding one changes only the last few."""
    start = 0
    while start < len(rows):
        for size in _PACK_SIZES:
            own = rows[start : start + size]
            if size == 1 or (
                len(own) == size and own.max() < _LARGE_ROWS and own.sum() <= _PACK_ROWS
            ):
                yield slice(start, start := start + size)
                break


def _dated(table: pa.Table, first: date | None, last: date | None) -> pa.Table:
    if not (first or last) or "date" not in table.column_names:
        return table
    days, start, end = table["date"], first or date.min, last or date.max
    return table.filter(pc.and_(pc.greater_equal(days, start), pc.less_equal(days, end)))


def _joined(tables: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="permissive")
