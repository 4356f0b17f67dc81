"""Read a market, or any part of one, into canonical tables that have passed every check."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import TABLES, Tables
from indexmill.sources.files import SUFFIXES, File, unpack
from indexmill.sources.formats.columnar import read_frame
from indexmill.sources.formats.headers import KNOWN_HEADERS, TABLE_NAMES, match
from indexmill.sources.formats.sheet import Sheet
from indexmill.sources.parsing.dialect import check_options
from indexmill.sources.parsing.parts import Part, lacking, open_sheets, read_part
from indexmill.sources.problems import Problems
from indexmill.sources.reading import NO_OPTIONS, InputFile, Reading, ReadOptions
from indexmill.sources.tables import psx_files, saved
from indexmill.sources.tables.assembly import assemble, listed_ids
from indexmill.sources.tables.doubts import doubts
from indexmill.sources.tables.folders import SAMPLE_MARKER, find_files, is_note
from indexmill.sources.tables.recognition import (
    guess_table,
    require_table,
    table_named,
    table_of,
    with_currency_in_name,
)


def read_market(
    data: PathLike[str] | str | Mapping[str, pd.DataFrame], options: ReadOptions = NO_OPTIONS
) -> Reading:
    """A whole market, from a folder or from DataFrames by table name."""
    reader = _Reader(options)
    if isinstance(data, Mapping):
        for name, frame in data.items():
            reader.add_frame(name, frame)
    elif isinstance(data, str | PathLike):
        reader.add_paths([Path(data)])
    else:
        raise InputError(
            f"`data` is a {type(data).__name__}. Give a market folder, or DataFrames by table "
            "name, such as {'prices': prices, ...}."
        )
    for name, table in TABLES.items():
        if table.required and not reader.has(name):
            columns = ", ".join(column.name for column in table.columns if not column.optional)
            where, what = ("`data`", "it") if isinstance(data, Mapping) else (data, f"{name}.csv")
            reader.problems.refuse(
                f"{where} has no {name} table. Add {what}, with the columns {columns}."
            )
    return reader.finish({} if reader.has("securities") else None)


def read_paths(paths: Sequence[Path], options: ReadOptions, known: Tables) -> Reading:
    """Files and folders that add to a market. Of ``known``, its securities and actions matter."""
    reader = _Reader(options)
    reader.add_paths(paths)
    return reader.finish(known)


def read_downloads(files: Sequence[File], known: Tables) -> Reading:
    reader = _Reader(NO_OPTIONS)
    for file in files:
        reader.add_file(file)
    return reader.finish(known)


class _Reader:
    def __init__(self, options: ReadOptions) -> None:
        check_options(options)
        self._options = replace(options, table=options.table and require_table(options.table))
        self.problems = Problems()
        self._parts: dict[str, list[Part]] = defaultdict(list)
        self._named: list[Part] = []  # securities that the exchange's files name in passing
        self._unread: set[str | None] = set()  # tables with a refused file; None if it is unclear
        self._files: list[InputFile] = []
        self._sample = False

    def has(self, table: str) -> bool:
        named = table == "securities" and bool(self._named)
        return named or table in self._parts or bool({table, None} & self._unread)

    def add_frame(self, name: str, frame: pd.DataFrame) -> None:
        with self._reading(table_named(str(name))):
            table = require_table(str(name))
            if not isinstance(frame, pd.DataFrame):
                raise InputError(f"data[{name!r}] is a {type(frame).__name__}. Give a DataFrame.")
            if TABLES[table].required or len(frame.columns):
                self._add_sheet(table, read_frame(name, frame), self._options)

    def add_paths(self, paths: Sequence[Path]) -> None:
        files, self._sample = find_files(paths, self.problems)
        for file in files:
            self.add_file(file)

    def add_file(self, given: File) -> None:
        self._files.append(InputFile(given.name, given.content))
        with self._reading(self._options.table or table_of(given)):
            files = unpack(given)
            is_market = any(map(table_of, files))
            for file in files:
                name, table = file.parts[-1], self._options.table or table_of(file)
                self._sample |= len(files) > 1 and name == SAMPLE_MARKER
                if len(files) > 1 and is_note(name):
                    continue
                is_data = Path(name).suffix.lower() in SUFFIXES and (table or not is_market)
                if len(files) > 1 and not (is_data or saved.is_saved_document(file)):
                    self.problems.warn(f"{file.name} is not named after a table, and was not read.")
                    continue
                with self._reading(table):
                    self._add_sheets(file, table)

    def finish(self, known: Tables | None) -> Reading:
        if self._named:
            self._add_named_securities(known or {})
        # Without these two tables whole, every security would be reported as unknown.
        whole = not self._unread & {"securities", "actions", None}
        tables = assemble(self._parts, known if whole else None, self.problems)
        self.problems.raise_if_any()
        warnings = tuple(dict.fromkeys([*self.problems.warnings, *doubts(tables)]))
        return Reading(tables, tuple(self._files), warnings, self._sample)

    @contextmanager
    def _reading(self, table: str | None) -> Iterator[None]:
        """A refused file does not stop the others from being checked."""
        try:
            yield
        except InputError as error:
            self.problems.refuse(str(error))
            self._unread.add(table)

    def _add_sheets(self, file: File, table: str | None) -> None:
        if self._add_saved(saved.read_document(file, self._options, self.problems)):
            return
        summary = psx_files.headerless_summary(file, self.problems)
        sheets = open_sheets(file, KNOWN_HEADERS, self.problems) if summary is None else [summary]
        if self._add_saved(saved.read_sheets(file, sheets, self._options, self.problems)):
            return
        if table in (None, "prices") and psx_files.is_summary(sheets[0]):
            self._add_psx(psx_files.read_summary(sheets[0], self._options, self.problems))
        elif table in (None, "shares") and psx_files.is_workbook(sheets[0]):
            self._add_psx(psx_files.read_workbook(file, sheets, self._options, self.problems))
        else:
            options = with_currency_in_name(file, self._options)
            for sheet, name in zip(sheets, _tables(file, sheets, table, options), strict=True):
                if name:
                    self._add_sheet(name, sheet, options if name != "securities" else self._options)
                else:
                    self.problems.warn(f"{sheet.places.name} holds no table, and was not read.")

    def _add_sheet(self, table: str, sheet: Sheet, options: ReadOptions) -> None:
        columns = [each for each in TABLES[table].columns if each.name != "evidence"]  # not given
        names = TABLE_NAMES[table]
        large = ["security"] if table == "prices" else []
        part = read_part(sheet, columns, names, options, self.problems, large)
        self._parts[table].append(part)

    def _add_saved(self, parts: saved.Parts) -> bool:
        for table, part in parts:
            self._parts[table].append(part)
        return bool(parts)

    def _add_psx(self, parts: dict[str, Part]) -> None:
        self._named.append(parts.pop("securities"))
        for table, part in parts.items():
            self._parts[table].append(part)

    def _add_named_securities(self, known: Tables) -> None:
        given = [{name: part.rows} for name, parts in self._parts.items() for part in parts]
        ids = listed_ids([known, *given])
        for part in self._named:
            symbols = part.rows["security"]
            new = symbols.notna() & ~symbols.isin(ids) & ~symbols.duplicated()
            if new.any():
                self._parts["securities"].append(part.where(new))
                ids.update(symbols[new])


def _tables(
    file: File, sheets: list[Sheet], table: str | None, options: ReadOptions
) -> list[str | None]:
    """The table of each sheet. One that has most of the table's columns must have them all."""
    titled = [table_named(sheet.title) for sheet in sheets]
    if any(titled) and (not table or table in titled):
        return [name if table in (None, name) else None for name in titled]
    if not table:
        fullest = max(sheets, key=lambda s: len(match(s.headers, TABLE_NAMES["prices"])))
        table = guess_table(file, fullest, options)
    gaps = [len(lacking(s, TABLES[table].columns, TABLE_NAMES[table], options)) for s in sheets]
    return [table if gap <= max(1, min(gaps)) else None for gap in gaps]
