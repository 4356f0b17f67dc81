"""The output tables as the sheets of one xlsx workbook."""

import io
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from indexmill.calculation.portfolio.result import Result
from indexmill.methodology.definition import Definition
from indexmill.publishing.files import TABLES, marked, write_file
from indexmill.publishing.fixings import fixing_notices, with_fixings

SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_OPTIONS = {
    "constant_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "nan_inf_to_errors": True,
}


def write_workbook(definition: Definition, result: Result, path: Path, *, sample: bool) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, _OPTIONS) as book:
        book.set_properties({"title": definition.name})
        about = [("index", definition.id), ("name", definition.name)]
        if sample:
            about.append(("sample", "A fictional market: these figures describe no real index."))
        about += [("rates", text) for text in fixing_notices(definition, result.notes)]
        for name in TABLES:
            whole = with_fixings(getattr(result, name), result.notes)
            frame = _latest_days_that_fit(whole)
            _add_sheet(book, name, marked(frame, sample))
            cut = f": the latest of {len(whole):,}, which are all in {name}.csv"
            about.append((name, f"{len(frame):,} rows" + cut * (len(frame) < len(whole))))
        _add_sheet(book, "about", pd.DataFrame(about, columns=["item", "value"]))
    write_file(path, content.getvalue())


def _latest_days_that_fit(frame: pd.DataFrame) -> pd.DataFrame:
    if len(frame) <= SHEET_ROWS:
        return frame
    days = frame.iloc[:, 0]
    return frame.loc[days.gt(days.sort_values().iloc[-SHEET_ROWS - 1]), :]


def _add_sheet(book: Any, name: str, frame: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    day = book.add_format({"num_format": "yyyy-mm-dd"})
    writers = []
    for position, (title, column) in enumerate(frame.items()):
        kind = column.dtype.kind
        longest = column.astype("str").str.len().max() if kind == "O" and len(column) else 0
        width = min(max(13, len(str(title)) + 4, longest + 1), 70)
        sheet.set_column(position, position, width, day if kind == "M" else None)
        # Plain `write` reads "{=...}" as an array formula, whatever the options say.
        writers.append(sheet.write_string if longest > 0 else sheet.write)
    sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(frame.columns) - 1)
    for row, values in enumerate(frame.itertuples(index=False, name=None), 1):
        for position, value in enumerate(values):
            if not pd.isna(value):
                writers[position](row, position, value)
