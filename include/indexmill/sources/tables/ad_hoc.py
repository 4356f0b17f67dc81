"""A table that is no part of a market, such as someone else's levels, through the same reader."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import Column
from indexmill.sources.files import File, unpack
from indexmill.sources.formats.headers import key, match, names_for, vocabulary
from indexmill.sources.formats.sheet import Sheet
from indexmill.sources.parsing.dialect import check_options
from indexmill.sources.parsing.parts import lacking, open_sheets, read_part
from indexmill.sources.problems import Problems
from indexmill.sources.reading import NO_OPTIONS, ReadOptions


def read_table(
    path: Path,
    columns: Sequence[Column],
    synonyms: Mapping[str, Sequence[str]] = MappingProxyType({}),
    options: ReadOptions = NO_OPTIONS,
    title: str = "",
) -> pd.DataFrame:
    """The sheet of this title, or else the first that has most of these columns, by line number.

    ``synonyms`` are further headers for a column, best first. An optional column that the file
    lacks is left out. The reader's warnings are in the frame's ``attrs["warnings"]``.
    """
    problems = Problems()
    sheet = choose_sheet(file_at(path), columns, synonyms, options, title, problems)
    return read_sheet(sheet, columns, synonyms, options, problems)


def file_at(path: Path) -> File:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    return File(str(path), (path.name,), path)


def choose_sheet(
    file: File,
    columns: Sequence[Column],
    synonyms: Mapping[str, Sequence[str]],
    options: ReadOptions,
    title: str,
    problems: Problems,
) -> Sheet:
    check_options(options)
    names = names_for(columns, synonyms)
    known = vocabulary(names)
    sheets = [sheet for each in unpack(file) for sheet in open_sheets(each, known, problems)]
    if not sheets:
        raise InputError(f"{file.name} holds no table. Check that it is the right file.")
    sheets = [each for each in sheets if title and key(each.title or "") == key(title)] or sheets
    return min(
        sheets,
        key=lambda each: (
            len(lacking(each, columns, names, options)),
            -len(match(each.headers, names)),
        ),
    )


def read_sheet(
    sheet: Sheet,
    columns: Sequence[Column],
    synonyms: Mapping[str, Sequence[str]],
    options: ReadOptions,
    problems: Problems | None = None,
) -> pd.DataFrame:
    problems = Problems() if problems is None else problems
    part = read_part(sheet, columns, names_for(columns, synonyms), options, problems)
    problems.raise_if_any()
    rows = part.rows.set_axis(pd.Index(part.places.number(np.arange(len(part.rows))), name="line"))
    rows.attrs["warnings"] = problems.warnings
    return rows
