"""The array types of the core, and the few conversions between them and tables."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Day = np.datetime64
Days = NDArray[np.datetime64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

ONE_DAY = np.timedelta64(1, "D")
MIN_DATE = np.datetime64("1800-01-01")
MAX_DATE = np.datetime64("2999-12-31")
SECONDS_A_DAY = 86_400
_MIDNIGHTS = np.dtype("datetime64[s]")


def to_day(value: date | str | Day) -> Day:
    return np.datetime64(str(value)[:10], "D")


def to_date(day: Day) -> date:
    return date.fromisoformat(str(day))


def days_of(column: "pd.Series[Any]") -> Days:
    moments = column.to_numpy()
    if moments.dtype != _MIDNIGHTS or np.isnat(moments).any():
        return moments.astype("datetime64[D]")
    days: Days = (moments.view(np.int64) // SECONDS_A_DAY).view("datetime64[D]")
    return days


def midnights(days: Days) -> NDArray[np.datetime64]:
    """As a table has them. Here and in `days_of`, integers are quicker than a cast."""
    if days.dtype != "datetime64[D]" or np.isnat(days).any():
        return days.astype(_MIDNIGHTS)
    return (days.view(np.int64) * SECONDS_A_DAY).view(_MIDNIGHTS)


def texts_of(column: "pd.Series[Any]") -> NDArray[np.str_]:
    """Fixed-width text, which numpy compares quickly. An empty cell is ''."""
    return np.array(column.to_numpy(dtype=object, na_value=""), dtype=str)


def recoded(codes: NDArray[Any], table: NDArray[Any]) -> NDArray[Any]:
    """``table[codes]``, where the table ends in -1, the code of an empty cell.

    Ids are mostly in order already, and then there is nothing to look up.
    """
    same = np.array_equal(table[:-1], np.arange(len(table) - 1))
    return codes.astype(table.dtype, copy=False) if same else table.take(codes)


def picked(matrix: NDArray[Any], rows: Positions, columns: Positions) -> NDArray[Any]:
    """A copy of some rows and columns. Those that follow one another are not looked up singly."""
    block, span = matrix[_as_slice(rows) or rows], _as_slice(columns)
    return block[:, span].copy() if span else block.take(columns, axis=1)


def _as_slice(positions: Positions) -> slice | None:
    if not len(positions) or positions[-1] - positions[0] != len(positions) - 1:
        return None
    rising = len(positions) < 3 or (positions[1:] > positions[:-1]).all()
    return slice(positions[0], positions[-1] + 1) if rising else None


def earliest(group: Positions, days: Days, count: int) -> Days:
    """The first of the days of each group, or `MAX_DATE`."""
    first = np.full(count, MAX_DATE)
    np.minimum.at(first.view(np.int64), group, days.view(np.int64))  # far quicker on integers
    return first


def distinct(numbers: Positions) -> Positions:
    """In order. For very many, `np.unique` takes several times as long."""
    numbers = np.sort(numbers)
    new: Mask = np.diff(numbers, prepend=numbers[:1] - 1) != 0
    return numbers[new]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that shows every change of the array, and allows none."""
    view = array.view()
    view.flags.writeable = False
    return view


def replaced(array: NDArray[Any], where: Any, values: Any) -> NDArray[Any]:
    """A copy with some entries set."""
    copy = array.copy()
    copy[where] = values
    return copy


def totals(group: Positions, values: Floats, count: int = 0) -> Floats:
    """The sum of the values of each group."""
    return np.bincount(group, values, count).astype(float)


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """NaN where there is nothing to divide by."""
    quotient: Floats = np.divide(
        top, bottom, out=np.full(np.shape(top), np.nan), where=np.greater(bottom, 0)
    )
    return quotient


def fractions(values: Floats) -> Floats:
    """Each as a part of their sum."""
    parts: Floats = values / (values.sum() or 1)
    return parts


def add_months(day: Day, months: int) -> Day:
    """The same day of another month, or the last day of a month that is too short."""
    month = day.astype("datetime64[M]")
    start, following = (month + np.array([months, months + 1])).astype("datetime64[D]")
    moved: Day = min(start + (day - month), following - ONE_DAY)
    return moved


def between(days: Days, after: Day, until: Day) -> slice:
    """The rows of sorted ``days`` that are later than ``after`` and no later than ``until``."""
    return slice(int(days.searchsorted(after, "right")), int(days.searchsorted(until, "right")))


def keyed(security: Positions, day: Days | Day) -> NDArray[np.int64]:
    """One integer that sorts by security, then by day."""
    return (security.astype(np.int64, copy=False) << 20) + (day - MIN_DATE).view(np.int64)


@dataclass(frozen=True)
class Events:
    """A table held as one array a column, sorted by day. A slice of it costs microseconds."""

    day: Days
    security: Positions

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, rows: Mask | Positions | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = rows.nonzero()[0]  # once, and not for each column
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    def between(self, after: Day, until: Day) -> Self:
        return self[between(self.day, after, until)] if len(self.day) else self

    def concerning(self, chosen: Mask, after: Day, until: Day) -> Self | None:
        """The events of the chosen securities in a period, if there are any."""
        period = between(self.day, after, until)
        if period.start == period.stop:
            return None
        rows = np.flatnonzero(chosen[self.security[period]])
        return self[rows + period.start] if len(rows) else None

    def in_order(self) -> Self:
        return self[self.day.argsort(kind="stable")]
