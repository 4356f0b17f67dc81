"""A rebalance before it is in force: its pro-formas, its approval and its final form."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any, Literal

import pandas as pd
import sqlalchemy as sa

from indexmill.ledger.archive import Archive
from indexmill.ledger.database import Database
from indexmill.ledger.journal import Journal
from indexmill.ledger.parquet import decode, encode, to_frame
from indexmill.ledger.schema import log, reviews

Stage = Literal["pro_forma", "approved", "final"]
_ACTIONS = {"pro_forma": "pro_forma", "approved": "approve", "final": "finalise"}
_SAME_REBALANCE = timedelta(days=13)  # a closure may postpone one, but not by half a month


@dataclass(frozen=True)
class Review:
    effective: date
    stage: Stage
    day: date  # the published close that it is based on
    at: datetime
    who: str
    file: str
    archive: Archive = field(repr=False, compare=False)

    @cached_property
    def rows(self) -> pd.DataFrame:
        return to_frame(decode(self.archive.get(self.file)))


class Reviews:
    def __init__(self, database: Database, journal: Journal, archive: Archive) -> None:
        self._database, self._journal, self._archive = database, journal, archive

    def latest(self, index: str, stage: Stage, effective: date | None = None) -> Review | None:
        conditions = []
        if effective:
            span = (effective - _SAME_REBALANCE, effective + _SAME_REBALANCE)
            conditions.append(reviews.c.effective.between(*span))
        return next(iter(self._find(index, stage, *conditions, limit=1)), None)

    def all(self, index: str, stage: Stage, after: int = 0) -> list[Review]:
        """Oldest first, from the log entry after ``after``."""
        return self._find(index, stage, reviews.c.entry > after)[::-1]

    def between(self, index: str, first: date, last: date, version: int) -> list[Review]:
        """The pro-formas of some closes, up to a log entry. Oldest first."""
        wanted = reviews.c.day.between(first, last), reviews.c.entry <= version
        return self._find(index, "pro_forma", *wanted)[::-1]

    def _find(
        self, index: str, stage: Stage, *conditions: Any, limit: int | None = None
    ) -> list[Review]:
        query = (
            sa.select(*reviews.c["effective", "stage", "day", "file"], log.c.at, log.c.who)
            .join_from(reviews, log)
            .where(reviews.c.index == index, reviews.c.stage == stage, *conditions)
            .order_by(reviews.c.entry.desc(), reviews.c.effective.desc())
        )
        return [
            Review(**row._asdict() | {"at": row.at.replace(tzinfo=UTC)}, archive=self._archive)
            for row in self._database.rows(query.limit(limit))
        ]

    def record(
        self,
        index: str,
        stage: Stage,
        effective: date,
        day: date,
        rows: pd.DataFrame,
        summary: str,
        who: str | None = None,
    ) -> None:
        """Record a stage, unless it would repeat the last record. Hold the index's lock."""
        row = self.stage(index, stage, effective, day, rows)
        last = self.latest(index, stage, effective)
        another = last and stage == "approved" and last.who != who
        if not last or another or (last.file, last.day) != (row["file"], day):
            with self._journal.entry(_ACTIONS[stage], summary, index, who) as entry:
                entry.add(reviews, **row)

    def stage(
        self, index: str, stage: Stage, effective: date, day: date, rows: pd.DataFrame
    ) -> dict[str, Any]:
        """Store the rows, and return the row of ``reviews`` that will make them count."""
        file = self._archive.put("reviews", encode(rows), ".parquet")
        return {"index": index, "stage": stage, "effective": effective, "day": day, "file": file}
