"""A sheet: headers and columns of cells as they were found, whatever kind of file held them."""

import datetime as dt
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexmill.market.arrays import Positions, recoded
from indexmill.memory import zeros
from indexmill.threads import WORTH_A_THREAD, in_parallel

EXACT = "\ue000"
"""Starts the text of a cell that its file held as a number or a date, and so has no dialect."""
_PLAIN = {
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), ""),  # of no width
    **{code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)},  # full-width forms
}


@dataclass(frozen=True)
class RawColumn:
    """A column. It comes in chunks, so that a large one is never in memory twice."""

    type: pa.DataType
    length: int
    chunks: Callable[[], Iterable[pa.Array]]
    complete: bool = False  # known to have no nulls, without a look at the cells

    @staticmethod
    def of(array: pa.Array | pa.ChunkedArray) -> "RawColumn":
        chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
        return RawColumn(array.type, len(array), lambda: chunks)

    @staticmethod
    def of_values(values: Iterable[Any]) -> "RawColumn":
        return RawColumn.of(pa.array([cell_text(value) for value in values], pa.string()))

    @property
    def is_text(self) -> bool:
        kind = self.type.value_type if pa.types.is_dictionary(self.type) else self.type
        return kind in (pa.string(), pa.large_string(), pa.string_view())

    def whole(self) -> pa.ChunkedArray:
        return pa.chunked_array(list(self.chunks()), self.type)

    def gather(self, dtype: Any, convert: Callable[[pa.Array], NDArray[Any]]) -> NDArray[Any]:
        gathered, start = np.empty(0, dtype), 0
        for chunk in self.chunks():
            if len(chunk) == self.length:
                return convert(chunk).astype(dtype, copy=False)
            if not start:  # only now, as a large one may take a file
                gathered = zeros((self.length,), dtype)
            gathered[start : start + len(chunk)] = convert(chunk)
            start += len(chunk)
        return gathered

    def distinct(self) -> tuple[NDArray[np.int32], list[str]]:
        """The distinct texts, trimmed, and each row's position among them. The last is empty."""
        positions: dict[str, int] = {}
        dictionary, known = None, np.empty(0, np.int32)

        def codes(chunk: pa.Array) -> NDArray[np.int32]:
            nonlocal dictionary, known
            encoded = chunk.dictionary_encode()
            if dictionary is None or not encoded.dictionary.equals(dictionary):
                dictionary = encoded.dictionary
                values = _values(dictionary)
                texts = values if self.is_text and None not in values else map(cell_text, values)
                found = [positions.setdefault(text, len(positions)) for text in texts]
                known = np.array([*found, -1], np.int32)
            indices = encoded.indices
            if indices.null_count:
                indices = pc.fill_null(indices.cast(pa.int32()), -1)
            return recoded(np.asarray(indices), known)

        plain = self.type in (pa.string(), pa.large_string())
        cells = RawColumn.of(_encoded(self.whole())) if plain else self
        return cells.gather(np.int32, codes), [*map(trim, positions), ""]

    def text(self, row: int) -> str:
        for chunk in self.chunks():
            if row < len(chunk):
                return trim(cell_text(_values(chunk[row : row + 1])[0])).removeprefix(EXACT)
            row -= len(chunk)
        raise IndexError(row)


@dataclass(frozen=True)
class Places:
    """Where each row of a sheet came from."""

    name: str
    unit: str = "line"
    numbers: int | Positions = 1  # that of the first row, if they run on

    def number(self, row: Any) -> Any:
        return self.numbers + row if isinstance(self.numbers, int) else self.numbers[row]

    def of(self, row: int, header: str | None = None) -> str:
        column = f", column {header!r}" if header else ""
        return f"{self.name}, {self.unit} {self.number(row)}{column}"


@dataclass(frozen=True)
class Sheet:
    places: Places
    headers: Sequence[str]
    columns: Sequence[RawColumn] = field(repr=False)
    title: str = ""  # its name in a workbook
    delimiter: str | None = None
    widths: Positions | None = None  # how many cells each line had, if they were not all alike
    above: Sequence[Sequence[str]] = ()  # the rows over the header: titles, or levels of it

    def __len__(self) -> int:
        return self.columns[0].length if self.columns else 0

    def row(self, row: int) -> list[str]:
        return [cells.text(row) for cells in self.columns]

    def texts(self, column: int) -> list[str]:
        codes, texts = self.columns[column].distinct()
        return [texts[code].removeprefix(EXACT) for code in codes]

    def take(self, rows: Positions) -> "Sheet":
        return replace(
            self,
            places=replace(self.places, numbers=self.places.number(rows)),
            columns=[_taken(cells, rows) for cells in self.columns],
            widths=None if self.widths is None else self.widths[rows],
        )


def _encoded(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """Chunks that are encoded together share a dictionary, which is then looked through once."""
    if len(texts) < WORTH_A_THREAD:
        return texts.dictionary_encode()
    # A table that was stacked from a wide one has the same ids for each day.
    period = pc.index(texts[1:WORTH_A_THREAD], texts[0]).as_py() + 1
    if period and not texts.null_count and texts[period:].equals(texts[:-period]):
        first = texts[:period].combine_chunks().dictionary_encode()
        codes = np.tile(first.indices.to_numpy(), len(texts) // period + 1)[: len(texts)]
        return pa.chunked_array(
            [pa.DictionaryArray.from_arrays(codes, first.dictionary, safe=False)]
        )
    halves = texts[: len(texts) // 2], texts[len(texts) // 2 :]
    first, second = in_parallel(pa.ChunkedArray.dictionary_encode, halves, len(texts))
    return pa.chunked_array([*first.chunks, *second.chunks])


def _values(array: pa.Array) -> list[Any]:
    try:
        return list(array.to_pylist())
    except OverflowError:  # a date past the year 9999, such as milliseconds taken for seconds
        return list(array.cast(pa.string()).to_pylist())


def _taken(cells: RawColumn, rows: Positions) -> RawColumn:
    return RawColumn(cells.type, len(rows), lambda: cells.whole().take(rows).chunks)


def trim(text: str) -> str:
    """Without stray spaces, and with one spelling for characters that look the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN)
    return text.strip()


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else EXACT + repr(float(value)).removesuffix(".0")
    if isinstance(value, dt.date):
        return EXACT + value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return EXACT + str(value)
