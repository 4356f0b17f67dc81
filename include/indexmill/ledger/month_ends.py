"""The figures behind an index's end-of-month files. Each month has versions of its own."""

from datetime import date

import pandas as pd

from indexmill.ledger import schema
from indexmill.ledger.parquet import to_frame
from indexmill.ledger.partitioned_table import ENTRY, Part
from indexmill.ledger.store import Store

_ROWS, _NOTICES = "month_ends", "month_end_notices"


class MonthEnds:
    """As they stood at a version of the store, by default the latest."""

    def __init__(self, store: Store, index: str, version: int | None = None) -> None:
        self._store, self._index = store, index
        version = store.version() if version is None else version
        self.parts: list[Part] = store.partitions.parts(index, _ROWS, version)
        self._notices = store.partitions.parts(index, _NOTICES, version)

    @property
    def last_day(self) -> date:
        return max((part.last_day or date.min for part in self.parts), default=date.min)

    def rows(self, first: date | None = None, after: int = 0) -> pd.DataFrame:
        """Each month's latest version, if its log entry is later than ``after``."""
        if not (parts := [part for part in self.parts if part.entry > after]):
            return pd.DataFrame({"date": pd.Series(dtype="datetime64[s]")})
        since = first and first.replace(day=1)
        recent = [each for each in parts if (each.last_day or date.max) >= (since or date.min)]
        rows = to_frame(self._store.partitions.read(recent or parts[-1:], since))
        latest = rows.groupby(rows["date"].dt.to_period("M"))[ENTRY].transform("max")
        return rows[rows[ENTRY] == latest].drop(columns=ENTRY)

    def notices(self, after: int = 0) -> dict[int, str]:
        """By log entry."""
        read = self._store.partitions.read
        later = (part for part in self._notices if part.entry > after)
        return {part.entry: read([part])["text"][0].as_py() for part in later}

    def record(self, rows: pd.DataFrame, summary: str, reason: str = "", notice: str = "") -> int:
        """Whole months, which a notice makes a restatement. Hold the index's lock."""
        tables = {_ROWS: rows} | ({_NOTICES: pd.DataFrame({"text": [notice]})} if notice else {})
        parts = [self._store.partitions.put(self._index, *each) for each in tables.items()]
        action = "restate_fundamentals" if notice else "publish_fundamentals"
        with self._store.journal.entry(action, summary, self._index, reason=reason) as entry:
            for part in parts:
                entry.add(schema.parts, **part)
        return entry.id
