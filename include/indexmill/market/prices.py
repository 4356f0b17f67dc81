"""The prices table, read as day-by-security matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.market.arrays import (
    MAX_DATE,
    SECONDS_A_DAY,
    Day,
    Days,
    Floats,
    Mask,
    Positions,
    midnights,
    recoded,
)
from indexmill.memory import zeros
from indexmill.threads import in_blocks

KEYS = ["date", "security"]


@dataclass(frozen=True)
class Matrix:
    """It is indexed like an array, and fetches only the cells that are asked for from the table."""

    lines: NDArray[np.int32]  # each cell's row of the table, counted from 1
    figures: Callable[[Positions], Floats]
    known: Mask | None = None  # if not every cell that has a row
    empty: float = np.nan

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, cells: Any) -> Floats:
        lines = self.lines[cells]
        return self._fetch(lines, lines > 0 if self.known is None else self.known[cells])

    def picked(self, rows: slice, columns: Positions) -> Floats:
        """As ``[rows, columns]``, but quicker, and laid out a day at a time."""
        lines = self.lines[rows].take(columns, axis=1)
        return self._fetch(
            lines, lines > 0 if self.known is None else self.known[rows].take(columns, axis=1)
        )

    def _fetch(self, lines: NDArray[np.int32], known: Mask) -> Floats:
        figures = np.asarray(self.figures(np.subtract(lines, 1, dtype=np.intp)))
        if not known.all():
            np.putmask(figures, ~known, self.empty)
        return figures


class Prices:
    """A row for each day that might be a trading day somewhere, and a column for each security.

    ``close`` is NaN where there is no price. A price without volume on a closed day is no price.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        ids: pd.Index,
        exchange: Positions,
        possible_days: Callable[[Day, Day], Days],
    ) -> None:
        self._table, self._ids = table.drop(columns=KEYS), ids
        seconds = table["date"].to_numpy().view(np.int64)
        self.days = _axis(seconds, possible_days)
        self._listed_on = exchange == np.arange(exchange.max(initial=0) + 1)[:, None]
        shape = len(self.days), len(ids)
        self._lines: NDArray[np.int32] = zeros(shape, np.int32)
        self.priced: Mask = zeros(shape, bool)
        self.traded: Mask = zeros(shape, bool)
        if len(seconds):
            self._enter(seconds, table["security"])
        self.close = Matrix(self._lines, table["close"].to_numpy().take, self.priced)
        self.exchange_traded = self._by_exchange(self.traded)
        self.exchange_priced = self._by_exchange(self.priced)

    def ignore_closed_days(self, is_open: Callable[[int, Days], Mask]) -> None:
        for exchange, listed in enumerate(self._listed_on):
            idle = np.flatnonzero(
                self.exchange_priced[:, exchange] & ~self.exchange_traded[:, exchange]
            )
            closed = idle[~is_open(exchange, self.days[idle])]
            self.priced[np.ix_(closed, listed)] = False
            self.exchange_priced[closed, exchange] = False

    @cached_property
    def value(self) -> Matrix:
        """Value traded, in the security's currency: as given, or else close times volume."""
        closes, volumes = self._table["close"].to_numpy(), self._table["volume"].to_numpy()
        column = self._table["value"].to_numpy() if "value" in self._table else None

        def traded(rows: Positions) -> Floats:
            own: Floats = np.fmax(closes.take(rows) * volumes.take(rows), 0)
            return own if column is None else np.where((given := column[rows]) > 0, given, own)

        return Matrix(self._lines, traded, empty=0)

    def matrix(self, column: str) -> Matrix | None:
        """An optional column of the table, NaN where it is empty. None if the table lacks it."""
        if column not in self._table:
            return None
        return Matrix(self._lines, self._table[column].to_numpy().take)

    def rows(self, chosen: "Mask | pd.Series[bool] | bool" = True) -> pd.DataFrame:
        """Some rows of the table with their `KEYS` again, in order of day and security."""
        wanted, width = np.append(False, np.broadcast_to(chosen, len(self._table))), len(self._ids)

        def find(rows: slice) -> Positions:
            return np.flatnonzero(wanted.take(self._lines[rows])) + int(rows.start) * width

        found = in_blocks(find, *self._lines.shape) if wanted.any() else []
        cells = np.concatenate([np.zeros(0, np.intp), *found])
        table = self._table.take(self._lines.ravel()[cells] - 1).reset_index(drop=True)
        securities = pd.Categorical.from_codes(cells % width, self._ids)
        keyed = table.assign(date=midnights(self.days)[cells // width], security=securities)
        return keyed[[*KEYS, *table.columns]]

    def opening(self, day: Day, security: int) -> float:
        """A stock's opening price on a day on which it has a close. NaN if there is none."""
        opens, cell = self.matrix("open"), (self.days == day, security)
        if opens is None or not self.priced[cell].any():
            return np.nan
        return float(price) if (price := opens[cell][0]) > 0 else np.nan

    @cached_property
    def first_day(self) -> Days:
        """The day of each security's first price."""
        first = np.full(self.priced.shape[1], MAX_DATE)
        waiting = np.ones(len(first), dtype=bool)
        for day, priced in zip(self.days, self.priced, strict=True):
            if (new := priced & waiting).any():
                first[new], waiting[new] = day, False
                if not waiting.any():
                    break
        return first

    def _enter(self, seconds: NDArray[np.int64], securities: "pd.Series[str]") -> None:
        """The masks first mark the few rows without a close or a volume, and are then inverted."""
        symbols, ids = securities.astype("category").array, self._ids
        assert isinstance(symbols, pd.Categorical)
        codes, columns = symbols.codes, np.append(ids.get_indexer(symbols.categories), -1)
        closes, volumes = (self._table[name].to_numpy() for name in ("close", "volume"))
        first, last = self.days[[0, -1]]
        row_start = self.days.searchsorted(np.arange(first, last + 1)) * len(ids)

        def locate(block: slice) -> None:
            rows: slice | Positions = block
            column = recoded(codes[block], columns)
            lines = np.arange(block.start + 1, block.stop + 1, dtype=np.int32)
            if column.min() < 0:  # a symbol that the securities table does not know
                known = np.flatnonzero(column >= 0)
                rows, column, lines = block.start + known, column[known], lines[known]
            day = seconds[rows] // SECONDS_A_DAY
            day -= first.view(np.int64)
            cells = row_start.take(day)
            cells += column
            self._lines.ravel()[cells] = lines
            for mask, figures in ((self.priced, closes), (self.traded, volumes)):
                if not (given := figures[rows] > 0).all():
                    mask.ravel()[cells[~given]] = True

        def invert(rows: slice) -> None:
            np.greater(self._lines[rows] > 0, self.priced[rows], out=self.priced[rows])
            np.greater(self.priced[rows], self.traded[rows], out=self.traded[rows])

        in_blocks(locate, len(seconds))
        in_blocks(invert, *self._lines.shape)

    def _by_exchange(self, cells: Mask) -> Mask:
        """For each day and exchange, whether any of its securities' cells is set."""
        packed = np.packbits(cells, axis=1)
        return np.column_stack([(packed & np.packbits(on)).any(axis=1) for on in self._listed_on])


def _axis(seconds: NDArray[np.int64], possible_days: Callable[[Day, Day], Days]) -> Days:
    def days_in(rows: slice) -> Positions:
        own = seconds[rows]
        days: Positions = pd.unique(own[np.append(True, own[1:] != own[:-1])]) // SECONDS_A_DAY
        return days

    if not len(seconds):
        return np.array([], dtype="datetime64[D]")
    dated = np.concatenate(in_blocks(days_in, len(seconds)))
    span = np.arange(dated.min(), dated.max() + 1).astype("datetime64[D]")
    used = np.isin(span, possible_days(span[0], span[-1]))
    used[dated - dated.min()] = True
    return span[used]
