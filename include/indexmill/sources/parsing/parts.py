"""A sheet read as rows of a table, which still know where they came from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import Column
from indexmill.sources.files import File
from indexmill.sources.formats.columnar import read_parquet
from indexmill.sources.formats.delimited import as_utf8, read_delimited
from indexmill.sources.formats.headers import Names, match
from indexmill.sources.formats.sheet import Places, RawColumn, Sheet
from indexmill.sources.formats.workbooks import read_workbook
from indexmill.sources.parsing.columns import ColumnReader
from indexmill.sources.parsing.dialect import Dialect
from indexmill.sources.parsing.layout import data_rows
from indexmill.sources.problems import Problems, quoted
from indexmill.sources.reading import ReadOptions


@dataclass(frozen=True)
class Part:
    rows: pd.DataFrame  # only the columns that the sheet has
    places: Places
    headers: Mapping[str, str] = field(default_factory=dict)
    refused: Collection[int] = ()  # lines with a cell that is empty only because it was refused

    def place(self, row: int, column: str | None = None) -> str:
        return self.places.of(row, self.headers.get(column or "", column))

    def where(self, kept: "pd.Series[bool]") -> "Part":
        places = replace(self.places, numbers=self.places.number(np.flatnonzero(kept)))
        return replace(self, rows=self.rows[kept].reset_index(drop=True), places=places)


def open_sheets(file: File, known: Collection[str], problems: Problems) -> list[Sheet]:
    if file.format == "parquet":
        return [read_parquet(file)]
    if file.format != "text":
        sheets = read_workbook(file, known)
    else:
        sheets = [read_delimited(file.name, as_utf8(file.name, file.read(), problems), known)]
    if not any(sheet.headers for sheet in sheets):
        raise InputError(f"{file.name} is empty. Give it a header line at least, or remove it.")
    return sheets


def stand_ins(options: ReadOptions) -> dict[str, str]:
    given = {"security": options.security, "currency": options.currency, "date": options.date}
    return {name: str(value) for name, value in given.items() if value}


def lacking(
    sheet: Sheet, columns: Sequence[Column], names: Names, options: ReadOptions
) -> list[str]:
    given = match(sheet.headers, names).keys() | stand_ins(options).keys()
    return [column.name for column in columns if not column.optional and column.name not in given]


def read_part(
    sheet: Sheet,
    columns: Sequence[Column],
    names: Names,
    options: ReadOptions,
    problems: Problems,
    categorical: Collection[str] = (),
) -> Part:
    if missing := lacking(sheet, columns, names, options):
        raise InputError(_no_column(sheet, missing))
    found = match(sheet.headers, names)
    for name, positions in found.items():
        first, *others = (sheet.columns[position] for position in positions)
        if any(not first.whole().equals(other.whole()) for other in others):
            raise InputError(
                f"{sheet.places.name} has {len(positions)} different columns for {name!r}. "
                "Delete or rename all but one."
            )
    at = {column: found[column.name][0] for column in columns if column.name in found}
    sheet = data_rows(sheet, at, problems)
    dialect = Dialect(sheet, at, options, problems)
    values, headers, refused = {}, {}, set()
    for column in columns:
        if column in at:
            header, cells = sheet.headers[at[column]], sheet.columns[at[column]]
        elif not column.optional:
            header = f"--{column.name}"
            cells = RawColumn.of_values([stand_ins(options)[column.name]] * len(sheet))
        else:
            continue
        reader = ColumnReader(column, header, cells, sheet.places, dialect, problems)
        values[column.name], headers[column.name] = reader.read(column.name in categorical), header
        if reader.refused is not None:
            refused.update(sheet.places.number(np.flatnonzero(reader.refused)).tolist())
    return Part(pd.DataFrame(values, copy=False), sheet.places, headers, refused)


def _no_column(sheet: Sheet, missing: list[str]) -> str:
    found = ", ".join(quoted(header) for header in sheet.headers[:12] if header) or "nothing"
    flags = [f"--{name}" for name in missing if name in ("security", "currency", "date")]
    option = f" If it is the same in every row, `ingest` takes {' and '.join(flags)}."
    return (
        f"{sheet.places.name} has no column {' or '.join(map(repr, missing))}: its header has "
        f"{found}. Add or rename the column.{option if flags else ''}"
    )
