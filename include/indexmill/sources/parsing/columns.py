"""One column of cells into canonical values: at once if it is clean, else text by distinct text."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from indexmill.market.arrays import SECONDS_A_DAY, Floats, Mask, recoded
from indexmill.market.tables import NUMERIC_KINDS, Column
from indexmill.sources.formats.sheet import EXACT, Places, RawColumn
from indexmill.sources.formats.units import split_header, unit_in_cell
from indexmill.sources.parsing import dates, numbers, stamps, words
from indexmill.sources.parsing.dialect import Dialect
from indexmill.sources.parsing.stamps import Stamps
from indexmill.sources.problems import BadCell, Problems, quoted
from indexmill.years import WRONG_YEAR, YEARS

_NAT = np.iinfo(np.int64).min
_FIRST_DAY = np.datetime64(f"{YEARS[0]}-01-01", "s")
_LAST_DAY = np.datetime64(f"{YEARS[-1]}-12-31", "s")
_FIRST_SECOND, _LAST_SECOND = _FIRST_DAY.view(np.int64), _LAST_DAY.view(np.int64)
_FOR_EVER = np.datetime64("2999-01-01", "s")  # databases end open periods in 2999 or 9999
_LARGEST = 1e18
_RANGES = {
    "number": (-_LARGEST, _LARGEST, ""),
    "non_negative": (0, _LARGEST, "is negative. Correct it."),
    "positive": (5e-324, _LARGEST, "is not above zero. Correct it."),
    "fraction": (0, 1, "is not between 0 and 1. Write 35% as 0.35 or with its % sign."),
}
_BID_ASK = " If a minus marks an average of the bid and the ask, map it with `bid_ask: true`."
_PROVES_A_POINT = r"\.(\d{0,2}|\d{4,})$|^-?(0|\d{4,})\."


@dataclass
class ColumnReader:
    column: Column
    header: str
    cells: RawColumn
    places: Places
    dialect: Dialect
    problems: Problems
    bid_ask: bool = False
    refused: Mask | None = None
    form: str = ""  # how its dates or numbers are written, unless that is the plain way
    stamps: Stamps | None = None  # if some dates have a time of day
    units: NDArray[Any] | None = None  # if some figures have a unit beside them

    def read(self, categorical: bool = False) -> Any:
        if self.column.kind == "date":
            return self._dates()
        if self.column.kind == "flag":
            return self._checked(self._figures(words.parse_flag, "float64"), 0, 1, "")
        if self.column.kind in NUMERIC_KINDS:
            values, (low, high, complaint) = self._numbers(), _RANGES[self.column.kind]
            if (scale := split_header(self.header).scale) != 1:
                values = values * scale
            if self.column.name == "close":
                values, complaint = abs(values) if self.bid_ask else values, complaint + _BID_ASK
            return self._checked(values, low, high, complaint)
        return self._texts(categorical)

    def _dates(self) -> NDArray[Any]:
        kind, days = self.cells.type, None
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            timed: list[bool] = []
            days = self.cells.gather(np.int64, lambda c: _midnights(c, timed)).view("datetime64[s]")
            self.stamps = stamps.of_timestamps(self.cells) if any(timed) else None
        elif kind in (pa.string(), pa.large_string()) and not self.dialect.pattern:
            with suppress(pa.ArrowInvalid):
                days = self.cells.gather(np.int64, _midnights).view("datetime64[s]")
        if days is None:
            days = self._written_dates()
        seconds = days.view(np.int64)
        if len(days) and not _FIRST_SECOND <= seconds.min() <= seconds.max() <= _LAST_SECOND:
            if self.column.blank or self.column.optional:
                days = np.where(days >= _FOR_EVER, np.datetime64("NaT", "s"), days)
            self._refuse_empty(np.isnat(days))
            self._refuse((days < _FIRST_DAY) | (days > _LAST_DAY), WRONG_YEAR)
        return days

    def _written_dates(self) -> NDArray[Any]:
        codes, texts = self.cells.distinct()
        pattern = self.dialect.pattern
        given = {t: day for t in texts if pattern and (day := dates.by_pattern(t, pattern))}
        rest = [text for text in texts if text not in given]
        orders = self.dialect.orders(rest)
        if given and (not pattern or dates.order_of(pattern) not in orders):
            given = {}
        half_converted = _half_converted(texts)
        self.form = pattern if pattern and given else dates.form_of(rest, orders)
        clock, offset = np.array([stamps.of_text(text) for text in texts], float).T
        if (clock > 0).any():
            self.stamps = Stamps(clock[codes], offset[codes])

        def parse(text: str) -> date:
            if text in half_converted:
                raise BadCell(
                    "is text, among dates whose day and month the spreadsheet seems to have "
                    "swapped. Give the file as it was before it was opened there."
                )
            return given.get(text) or dates.parse_date(text, orders)

        return self._figures(parse, "datetime64[s]", (codes, texts))

    def _numbers(self) -> Floats:
        kind = self.cells.type
        in_percent = self.column.kind == "fraction" and any(
            sign in self.header.lower() for sign in ("%", "pct", "percent")
        )
        if not in_percent:
            if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
                return self.cells.gather(np.float64, _floats)
            if kind in (pa.string(), pa.large_string()) and self._has_no_doubtful_point():
                with suppress(pa.ArrowInvalid):
                    return self.cells.gather(np.float64, _floats)
        codes, texts = self.cells.distinct()
        read = {text: numbers.readings(text) for text in texts}
        marks = self.dialect.marks(list(read.values()))
        self.form = "decimal comma" if marks == [","] else ""
        if any(units := [unit_in_cell(text) if read[text] else None for text in texts]):
            self.units = np.array(units, object)[codes]
        bare = [min(each.values()) for text, each in read.items() if each and "%" not in text]
        if in_percent and bare and max(bare) <= 1:
            in_percent = False
            self.problems.warn(
                f"{self.places.name}, column {self.header!r}: no figure is above 1, so they were "
                "read as fractions. If they are percentages, put % after each."
            )
        takes_percent = self.column.kind == "fraction" or (
            self.column.kind == "number" and self.column.name != "amount"
        )

        def parse(text: str) -> float:
            value = numbers.choose(read[text], marks)
            if "%" in text and not takes_percent:
                raise BadCell("is a percentage. Give the figure itself, such as money per share.")
            return float(Decimal(repr(value)) / 100) if in_percent and "%" not in text else value

        return self._figures(parse, "float64", (codes, texts))

    def _has_no_doubtful_point(self) -> bool:
        """Whether no cell has a point, or an early one has a point that cannot group thousands."""
        for chunk in self.cells.chunks():
            if pc.any(pc.match_substring_regex(chunk[:500], _PROVES_A_POINT)).as_py():
                return True
            if (data := chunk.buffers()[2]) is not None and b"." in data.to_pybytes():
                return bool(pc.any(pc.match_substring_regex(chunk, _PROVES_A_POINT)).as_py())
        return True

    def _checked(self, values: Floats, low: float, high: float, complaint: str) -> Floats:
        if len(values) and not low <= values.min() <= values.max() <= high:  # or there is a NaN
            self._refuse_empty(np.isnan(values))
            huge = (values > _LARGEST) | (values < -_LARGEST)
            self._refuse(huge, "is too large to be right. Correct it.")
            self._refuse(((values < low) | (values > high)) & ~huge, complaint)
        return values

    def _texts(self, categorical: bool) -> Any:
        codes, texts = self.cells.distinct()
        values = self._parse(lambda text: words.parse_text(text, self.column), codes, texts)
        if None in values[:-1] or (len(codes) and codes.min() < 0):
            self._refuse_empty(np.array([value is None for value in values])[codes])
        if not categorical:
            return pd.array(values, dtype="str").take(codes)
        distinct = pd.Categorical(pd.array(values, dtype="str"))
        return pd.Categorical.from_codes(
            recoded(codes, distinct.codes), dtype=distinct.dtype, validate=False
        )

    def _figures(
        self,
        parse: Callable[[str], Any],
        dtype: str,
        distinct: tuple[NDArray[np.int32], list[str]] | None = None,
    ) -> NDArray[Any]:
        codes, texts = distinct or self.cells.distinct()
        values = self._parse(lambda t: None if words.is_no_figure(t) else parse(t), codes, texts)
        return np.array(values, dtype)[codes]

    def _parse(
        self, parse: Callable[[str], Any], codes: NDArray[np.int32], texts: list[str]
    ) -> list[Any]:
        values: list[Any] = [None] * len(texts)
        complaints = {}
        for position, text in enumerate(texts):
            try:
                values[position] = parse(text)
            except BadCell as complaint:
                complaints[position] = str(complaint)
        if complaints:
            self.refused = np.isin(codes, list(complaints))
            self.problems.refuse_each(
                np.flatnonzero(self.refused), lambda row: self._say(row, complaints[codes[row]])
            )
        return values

    def _refuse_empty(self, empty: Mask) -> None:
        if self.column.optional or self.column.blank:
            return
        remedy = "Fill it in, or delete the row."
        if self.places.name.startswith("data[") and self.column.dtype == "str":
            remedy += " pandas reads the text NA as empty unless given keep_default_na=False."
        self.problems.refuse_each(
            np.flatnonzero(empty if self.refused is None else empty & ~self.refused),
            lambda row: f"{self.places.of(row, self.header)}: there is no value. {remedy}",
        )

    def _refuse(self, wrong: Mask, complaint: str) -> None:
        self.problems.refuse_each(np.flatnonzero(wrong), lambda row: self._say(row, complaint))

    def _say(self, row: int, complaint: str) -> str:
        return f"{self.places.of(row, self.header)}: {quoted(self.cells.text(row))} {complaint}"


def _floats(chunk: pa.Array) -> Floats:
    if pa.types.is_integer(chunk.type) and not chunk.null_count:
        return np.asarray(chunk, dtype=float)  # quicker than Arrow's cast
    floats: Floats = chunk.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return floats


def _midnights(chunk: pa.Array, timed: list[bool] | None = None) -> NDArray[np.int64]:
    """Seconds at the start of each cell's day, in the cell's own time zone.

    ``timed`` is told whether any cell has a time of day.
    """
    if pa.types.is_timestamp(chunk.type):
        ticks = SECONDS_A_DAY * 1000 ** ["s", "ms", "us", "ns"].index(chunk.type.unit)
        chunk = (pc.local_timestamp(chunk) if chunk.type.tz else chunk).view(pa.int64())
    else:
        ticks, chunk = 1, chunk.cast(pa.date32()).view(pa.int32())
    counts = (pc.fill_null(chunk, 0) if chunk.null_count else chunk).to_numpy()
    seconds: NDArray[np.int64] = np.floor_divide(counts, ticks, dtype=np.int64)
    if timed is not None and ticks > 1:  # two sums are quicker than the remainders
        timed.append((int(counts.sum()) - int(seconds.sum()) * ticks) % 2**64 != 0)
    seconds *= SECONDS_A_DAY
    if chunk.null_count:
        seconds[np.asarray(chunk.is_null())] = _NAT
    return seconds


def _half_converted(texts: list[str]) -> set[str]:
    """A month-first spreadsheet makes 02/01/2024 February's, and leaves 13/01/2024 as text."""
    typed = [dates.readings(text).get("ymd") for text in texts if text.startswith(EXACT)]
    written = {text for text in texts if dates.readings(text) and not text.startswith(EXACT)}
    one_way = all(not {"dmy", "mdy"} <= dates.readings(text).keys() for text in written)
    return written if typed and one_way and all(d and d.day <= 12 for d in typed) else set()
