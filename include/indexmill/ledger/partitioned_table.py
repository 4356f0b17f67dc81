"""A table that grows a file at a time, read without opening every file.

Each 16 small parts in a row are merged into a pack in a local cache, each 16 packs into a larger
one, and so on. Ten years of daily files are then some thirty reads. A pack is named by the parts
in it, so it is never stale, and the cache can be deleted at any moment. A few weeks' parts are
found by their dates and read by themselves, which costs the same at any age.
"""

import hashlib
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from indexmill.ledger import schema
from indexmill.ledger.archive import Archive, write_durably
from indexmill.ledger.database import Database
from indexmill.ledger.parquet import decode, encode

ENTRY = "_entry"
"""The column that says which log entry a row came with."""

_FAN = 16
_PACK_SIZES = (_FAN**2, _FAN, 1)
_LARGE_ROWS = 50_000  # a part this large is worth opening by itself
_FEW_PARTS = 3 * _FAN  # two months of daily files
_SMALL_ROWS = 5_000  # a part this small costs more to open than to keep in memory
_KEPT_PARTS = 256


class Part(NamedTuple):
    entry: int
    file: str
    rows: int
    first_day: date | None  # none if the table has no `date` column, or the part no rows
    last_day: date | None

    def overlaps(self, first: date, last: date) -> bool:
        return (self.last_day or last) >= first and (self.first_day or first) <= last


class PartitionedTable:
    def __init__(self, database: Database, archive: Archive, cache: Path) -> None:
        self._database, self._archive, self._cache = database, archive, cache
        self._listed: dict[tuple[str, str], tuple[int, list[Part]]] = {}  # and up to which entry
        self._kept = lru_cache(_KEPT_PARTS)(self._part)

    def put(self, index: str, name: str, rows: pd.DataFrame) -> dict[str, Any]:
        """Store rows, and return the row of ``parts`` that will make them count."""
        part: dict[str, Any] = {"index": index, "name": name, "rows": len(rows)}
        if "date" in rows and len(rows):
            if not rows["date"].is_monotonic_increasing:
                rows = rows.sort_values("date", kind="stable")
            part["first_day"], part["last_day"] = rows["date"].iloc[[0, -1]].dt.date
        return part | {"file": self._archive.put(name, encode(rows), ".parquet")}

    def parts(self, index: str, names: Sequence[str], version: int) -> dict[str, list[Part]]:
        """The parts of each of these tables that has any, up to a log entry. Oldest first."""
        listed = {name: self._listed.get((index, name), (0, [])) for name in names}
        after = min(known for known, _ in listed.values())
        if after < version:  # rows are only ever added, so only the later ones are asked for
            table, new = schema.parts.c, defaultdict(list)
            for row in self._database.rows(
                sa.select(table.name, *table[Part._fields])
                .where(table.index == index, table.name.in_(names))
                .where(table.entry > after, table.entry <= version)
                .order_by(table.name, table.entry)
            ):
                new[row[0]].append(Part._make(row[1:]))
            for name, (known, parts) in listed.items():
                later = [part for part in new[name] if part.entry > known]
                listed[name] = self._listed[index, name] = max(known, version), parts + later
        found = {
            name: [p for p in parts if p.entry <= version] for name, (_, parts) in listed.items()
        }
        return {name: parts for name, parts in sorted(found.items()) if parts}

    def parts_for(
        self, index: str, name: str, version: int, first: date | None, last: date | None
    ) -> list[Part]:
        """Enough of a table's parts to `read` these days. Empty only if it has none."""
        if first or last:
            table = schema.parts.c
            newest_first = (
                sa.select(*table[Part._fields])
                .where(table.index == index, table.name == name, table.entry <= version)
                .order_by(table.entry.desc())
            )
            overlaps = (table.last_day >= (first or date.min)) & (
                table.first_day <= (last or date.max)
            )
            near = newest_first.where(overlaps | table.last_day.is_(None)).limit(_FEW_PARTS + 1)
            rows = self._database.rows(near) or self._database.rows(newest_first.limit(1))
            if len(rows) <= _FEW_PARTS:
                return [Part._make(row) for row in reversed(rows)]
        return self.parts(index, [name], version).get(name, [])

    def read(self, parts: list[Part], first: date | None, last: date | None) -> pa.Table:
        """The rows of one or more parts that are dated from first to last, oldest part first."""
        start, end = first or date.min, last or date.max
        few = (first or last) and len(parts) <= _FEW_PARTS
        runs = ([part] for part in parts) if few else _runs(parts)
        wanted = [run for run in runs if any(p.overlaps(start, end) for p in run)]
        table = _joined([self._run(run, start, end) for run in wanted or [parts[-1:]]])
        if (first or last) and "date" in table.column_names:
            days = table["date"]
            return table.filter(pc.and_(pc.greater_equal(days, start), pc.less_equal(days, end)))
        return table

    def renew_cache(self, version: int) -> None:
        """Make every table's packs again from the archive, so that no later read waits for it."""
        self._listed.clear()
        self._kept.cache_clear()
        shutil.rmtree(self._cache, ignore_errors=True)
        tables = sa.select(schema.parts.c.index, schema.parts.c.name).distinct()
        for index, name in map(tuple, self._database.rows(tables)):
            for run in _runs(self.parts(index, [name], version).get(name, [])):
                if len(run) > 1:
                    self._run(run)

    def _run(self, run: list[Part], first: date = date.min, last: date = date.max) -> pa.Table:
        if len(run) > 1:
            return self._pack(run, first, last)
        [part] = run
        return self._kept(part) if part.rows < _SMALL_ROWS else self._part(part, first, last)

    def _part(self, part: Part, first: date = date.min, last: date = date.max) -> pa.Table:
        if part.rows < _LARGE_ROWS or (first, last) == (date.min, date.max):
            table = decode(self._archive.get(part.file))
        else:
            with self._archive.open(part.file) as file:
                table = decode(file, first, last)
        return table.append_column(ENTRY, pa.array(np.full(len(table), part.entry, np.int32)))

    def _pack(self, run: list[Part], first: date, last: date) -> pa.Table:
        with suppress(OSError, pa.ArrowInvalid), pa.OSFile(str(self._path(run))) as file:
            return decode(file, first, last)
        size = len(run) // _FAN
        smaller = [run[start : start + size] for start in range(0, len(run), size)]
        table = _joined([self._run(each) for each in smaller])
        with suppress(OSError):  # a full or read-only disk only costs time
            write_durably(self._path(run), encode(table))
            for each in smaller:
                self._path(each).unlink(missing_ok=True)
        return table

    def _path(self, run: list[Part]) -> Path:
        names = "".join([f"{part.entry}{part.file}" for part in run])
        return self._cache / f"{hashlib.sha256(names.encode()).hexdigest()}.pack"


def _runs(parts: list[Part]) -> Iterator[list[Part]]:
    """Split parts into the largest packs. Adding a part changes only the last few."""
    for large, group in groupby(parts, lambda part: part.rows >= _LARGE_ROWS):
        rest = list(group)
        for size in (1,) if large else _PACK_SIZES:
            whole = len(rest) - len(rest) % size
            yield from (rest[start : start + size] for start in range(0, whole, size))
            rest = rest[whole:]


def _joined(tables: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="permissive")
