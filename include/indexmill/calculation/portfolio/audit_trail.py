"""The rebalances, adjustments and notes of a calculation, gathered into tables."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.calculation.portfolio.index import Index
from indexmill.calculation.portfolio.start_of_day import (
    LACKING_INPUT,
    Change,
    Columns,
    Note,
    StartOfDay,
)
from indexmill.market.arrays import Floats, midnights
from indexmill.methodology.rules.filters import SIZES

_DAY = "datetime64[s]"
_REBALANCE = {
    "effective_date": _DAY,
    "security": "intp",
    "eligible": "bool",
    **dict.fromkeys(("rank", "advt_usd", "non_trading_days"), "float"),
    "selected": "bool",
    "reason": "object",
    **dict.fromkeys(("uncapped_weight", "weight", "awf"), "float"),
    "current": "bool",
    **dict.fromkeys(("cap", "price", "shares", "iwf", "index_shares"), "float"),
    **dict.fromkeys(("reference_date", "price_date"), _DAY),
    **dict.fromkeys(("weight_before", "weight_after"), "float"),
}
_ADJUSTMENT = {
    "date": _DAY,
    "security": "intp",
    "event": "object",
    **dict.fromkeys(Change._fields[2:], "float"),
    **dict.fromkeys(("market_value_change", "divisor_before", "divisor_after"), "float"),
}


class AuditTrail:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._rebalances: list[Columns] = []
        self._adjustments: list[Columns] = []
        self._notes: list[Note] = []

    def launch(self, start: StartOfDay) -> None:
        """Of the rebalances before the base date, only the last is shown."""
        if start.rebalance:
            self._rebalances = [start.rebalance]
            lacking = (note for note in start.notes if note.kind == LACKING_INPUT)
            self._notes = [note._replace(date=start.closed) for note in lacking]

    def add(
        self, start: StartOfDay, part_before: Floats | None, divisors: tuple[float, float]
    ) -> None:
        """``part_before`` is how much of each holding was a child index's at the last close."""
        self._notes += start.notes
        if start.rebalance:
            self._rebalances.append(start.rebalance)
        changes = start.changes if part_before is None else _of_child(start, part_before)
        if not changes:
            return
        change = Change(*map(np.concatenate, zip(*changes, strict=True)))
        before = change.price_before * change.index_shares_before
        after = change.price_after * change.index_shares_after
        moved = np.where(abs(after - before) <= 1e-14 * before, 0, after - before)
        constants = {"date": start.day, "divisor_before": divisors[0], "divisor_after": divisors[1]}
        self._adjustments.append(
            change._asdict()
            | {"market_value_change": moved * start.rates(change.security)}
            | {name: np.full(len(moved), value) for name, value in constants.items()}
        )

    def note(self, note: Note) -> None:
        self._notes.append(note)

    def rebalances(self) -> pd.DataFrame:
        frame = self._frame(list(map(_by_rank, self._rebalances)), _REBALANCE)
        if "size" in frame:
            frame["size"] = frame["size"].map(dict(enumerate(SIZES))).astype("str")
        return frame

    def adjustments(self) -> pd.DataFrame:
        return self._frame(self._adjustments, _ADJUSTMENT)

    def notes(self) -> pd.DataFrame:
        columns = zip(Note._fields, zip(*sorted(self._notes), strict=True), strict=False)
        dtypes = dict(zip(Note._fields, (_DAY, "intp", "object", "object"), strict=True))
        parts = [{name: np.array(values, dtype=dtypes[name]) for name, values in columns}]
        return self._frame(parts if self._notes else [], dtypes)

    def _frame(self, parts: list[Columns], dtypes: dict[str, str]) -> pd.DataFrame:
        others = sorted({name for part in parts for name in part} - set(dtypes))
        columns: dict[str, Any] = {}
        for name, dtype in (dtypes | dict.fromkeys(others, "float")).items():
            pieces = [p[name] if name in p else np.full(len(p["security"]), np.nan) for p in parts]
            columns[name] = _column(pieces, dtype)
        columns["security"] = self._index.market.ids.array.take(columns["security"])
        frame = pd.DataFrame(columns, copy=False)
        frame.insert(1, "index", pd.Series(self._index.definition.id, frame.index, dtype="str"))
        return frame


def _column(pieces: list[NDArray[Any]], dtype: str) -> Any:
    values = np.concatenate([np.array([], "datetime64[D]" if dtype == _DAY else dtype), *pieces])
    if dtype == "object":
        return pd.array(pa.array(values, pa.large_string(), from_pandas=True), dtype="str")
    return midnights(values) if dtype == _DAY else values


def _by_rank(rebalance: Columns) -> Columns:
    """Those without a rank come last, in order of id."""
    if "rank" not in rebalance:
        return rebalance
    order = rebalance["rank"].argsort(kind="stable")
    return {name: column[order] for name, column in rebalance.items()}


def _of_child(start: StartOfDay, part_before: Floats) -> list[Change]:
    """The parent's changes as they touch a child, and then the stocks that cross its border."""
    holdings, part = start.holdings, start.index.part(start.rules.slice, start.day)
    known = part_before.copy()
    np.putmask(known, np.isnan(known), part)
    changes = []
    for change in start.changes:
        share = known[change.security]
        scaled = (*change[:4], *(shares * share for shares in change[4:]))
        changes.append(Change(*(column[share > 0] for column in scaled)))
    stocks = np.flatnonzero(holdings.held & (known != part))
    event, price = np.full(len(stocks), "reclassification", dtype=object), start.price[stocks]
    shares = holdings.index_shares(stocks)
    changes.append(
        Change(stocks, event, price, price, shares * known[stocks], shares * part[stocks])
    )
    return [change for change in changes if len(change.security)]
