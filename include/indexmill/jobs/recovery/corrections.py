"""A change of input that a person may make, in a form that can be tried before it is stored."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.intake.ingest import changes_of, ingest, known_tables, summary
from indexmill.jobs.intake.withdraw import (
    can_withdraw,
    withdraw_batch,
    withdraw_rows,
    withdrawal_of,
)
from indexmill.ledger.corrections import Change, applied
from indexmill.ledger.store import Store
from indexmill.market.tables import Tables
from indexmill.sources.files import File
from indexmill.sources.tables.market_folder import read_downloads
from indexmill.sources.tables.recognition import require_table

Row = Mapping[str, str]
"""Cells by column, as they would be typed."""


@dataclass(frozen=True)
class Correction:
    summary: str
    reach: date  # the earliest day that it speaks of
    amend: Callable[[Tables], Tables]
    make: Callable[[str], object]  # stores it, with a reason
    changes: Sequence[Change] = ()
    warnings: Sequence[str] = ()


def file_of(table: str, rows: Sequence[Row]) -> File:
    """Typed rows pass the same reader as any file."""
    text, name = io.StringIO(), f"{require_table(table)}.csv"
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return File(name, (name,), text.getvalue().encode(errors="replace"))


def cells(rows: pd.DataFrame) -> list[dict[str, str]]:
    """Canonical rows as text that reads back to the same figures."""

    def typed(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return value.date().isoformat()
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    return [
        {str(name): "" if pd.isna(value) else typed(value) for name, value in row.items()}
        for row in rows.to_dict("records")
    ]


def adding(store: Store, file: File) -> Correction:
    reading = read_downloads([file], known_tables(store))
    changes, _, proposed = changes_of(store, reading)
    if not changes:
        raise InputError(f"Nothing is new: the store has every row of {file.name} already.")
    make = partial(ingest, store, reading)
    return _of_changes(summary(changes), changes, make, [*reading.warnings, *proposed])


def withdrawing_rows(store: Store, table: str, key: Sequence[str]) -> Correction:
    make = partial(withdraw_rows, store, table, key)
    return _of_changes(" ".join([table, *key]), [withdrawal_of(store, table, key)], make)


def withdrawing_batch(store: Store, batch: int) -> Correction:
    if not can_withdraw(store, batch):
        raise InputError(f"Batch {batch} is already withdrawn.")
    reaches = store.inputs.reach_of(batch)
    without = store.inputs.without(batch, list(reaches))
    return Correction(
        f"batch {batch}, of {', '.join(reaches)}",
        min(reaches.values()),
        lambda tables: {**tables, **without},
        partial(withdraw_batch, store, batch),
    )


def _of_changes(
    words: str,
    changes: Sequence[Change],
    make: Callable[[str], object],
    warnings: Sequence[str] = (),
) -> Correction:
    def amend(tables: Tables) -> Tables:
        amended = dict(tables)
        for each in changes:
            rows = applied(tables.get(name := each.table.name, each.table.empty()), each)
            amended[name] = rows.astype({"security": "category"}) if name == "prices" else rows
        return amended

    return Correction(words, min(each.reach for each in changes), amend, make, changes, warnings)
