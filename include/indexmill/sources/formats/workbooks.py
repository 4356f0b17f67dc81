"""Excel workbooks: a sheet for each visible worksheet that has anything in it."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from typing import Any

from indexmill.errors import InputError
from indexmill.sources.files import File
from indexmill.sources.formats.grids import MOST_CELLS, Rows, sheet_of_rows
from indexmill.sources.formats.sheet import Sheet


def read_workbook(file: File, known: Collection[str]) -> list[Sheet]:
    try:
        grids = list(_xls(file) if file.format == "xls" else _xlsx(file))
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of many kinds for a damaged file
        raise InputError(
            f"{file.name} is not a workbook that can be opened ({error}). "
            "Save it again without a password, as xlsx or CSV."
        ) from None
    sheets = (
        sheet_of_rows(f"{file.name}, sheet {title!r}", title, rows, known) for title, rows in grids
    )
    return [sheet for sheet in sheets if sheet is not None]


def _xlsx(file: File) -> Iterator[tuple[str, Rows]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    _check_extent(file)
    with file.open() as stream, CalamineWorkbook.from_filelike(stream) as book:
        for each in book.sheets_metadata:
            if each.visible == SheetVisibleEnum.Visible:
                yield each.name, book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)


def _check_extent(file: File) -> None:
    """A worksheet is loaded as a full rectangle, so one far-off cell could exhaust the memory."""
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        for member in archive.infolist():
            if "worksheets/" not in member.filename:
                continue
            with archive.open(member) as part:
                xml = part.read(member.file_size + 1)
            rows = max(map(int, re.findall(rb'row r="(\d+)"', xml)), default=0)
            letters = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
            if rows * max(map(_column_number, letters), default=26) > MOST_CELLS:
                raise InputError(
                    f"{file.name} has a sheet that spans more than {MOST_CELLS:,} cells. "
                    "Delete the stray cells far from the table, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))


def _xls(file: File) -> Iterator[tuple[str, Rows]]:
    import xlrd  # calamine cannot open the files of the Pakistan Stock Exchange

    book = xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        if not sheet.visibility:
            yield sheet.name, [list(map(value, row)) for row in sheet.get_rows()]
