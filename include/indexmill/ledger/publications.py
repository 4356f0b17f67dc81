"""What was published: each run's days, and each restatement's new version of them."""

from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any

import pandas as pd
import sqlalchemy as sa

from indexmill.calculation.portfolio.result import Result
from indexmill.calculation.portfolio.state import State
from indexmill.ledger.archive import Archive
from indexmill.ledger.database import Database
from indexmill.ledger.figures import NAMES, Figures
from indexmill.ledger.inputs import Inputs
from indexmill.ledger.parquet import to_frame
from indexmill.ledger.partitioned_table import ENTRY, PartitionedTable
from indexmill.ledger.schema import log, publications
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.quality.finding import Finding

RECENT = timedelta(days=31)
"""The prices before a close that are enough for most days after it."""

EVE = "eves"
"""A table with a row for each publication of several days: its state at the last close but one."""


@dataclass(frozen=True)
class Publication:
    """A row of the ledger's ``publications``. The last four fields name files in the archive."""

    at: datetime
    entry: int
    index: str
    base_date: date
    first_day: date
    last_day: date
    inputs: int
    program: str
    diverges: date | None
    definition: str
    state: str
    state_before: str | None
    notice: str | None

    @property
    def restated(self) -> bool:
        return self.notice is not None


def find_publications(
    database: Database, index: str, *conditions: Any, limit: int | None = None
) -> list[Publication]:
    """Newest first."""
    columns = publications.c[tuple(field.name for field in fields(Publication)[1:])]
    rows = database.rows(
        sa.select(log.c.at, *columns)
        .join_from(publications, log)
        .where(publications.c.index == index, *conditions)
        .order_by(publications.c.parent.desc())
        .limit(limit)
    )
    return [Publication(row.at.replace(tzinfo=UTC), *list(row)[1:]) for row in rows]


class Published:
    """One index as it stood after one publication. What is published later does not show."""

    def __init__(
        self,
        head: Publication,
        database: Database,
        archive: Archive,
        partitions: PartitionedTable,
        inputs: Inputs,
    ) -> None:
        self.head = head
        self._database, self._archive, self._partitions, self._inputs = (
            database,
            archive,
            partitions,
            inputs,
        )

    @cached_property
    def definition(self) -> Definition:
        return Definition.model_validate_json(self._archive.get(self.head.definition))

    @cached_property
    def state(self) -> State:
        return State.from_json(self._archive.get(self.head.state))

    @cached_property
    def state_before(self) -> State | None:
        """The close that the last publication went on from, unless it began at the base date."""
        file = self.head.state_before
        return State.from_json(self._archive.get(file)) if file else None

    @cached_property
    def eve(self) -> State | None:
        """The close before the last, if it is known."""
        head = self.head
        if head.state_before and head.first_day == head.last_day:
            return self.state_before
        if not (parts := self._partitions.parts(head.index, EVE, head.entry, head.entry - 1)):
            return None
        return State.from_json(self._partitions.read(parts)["state"][0].as_py())

    def market(self, since: date | None = None) -> Market:
        """The input that the last publication saw."""
        return Market(self._inputs.tables(since, self.head.inputs), since)

    def publications(self, after: int = 0) -> list[Publication]:
        """Oldest first, from the log entry after ``after``."""
        return self._find(publications.c.parent >= after)[::-1]

    @property
    def launch(self) -> Publication:
        return self._find(publications.c.parent == 0)[0]

    def publication(self, entry: int) -> Publication | None:
        return next(iter(self._find(publications.c.entry == entry)), None)

    def publication_of(self, day: date) -> Publication | None:
        """The one that gave a day's figures as they stand."""
        covering = sa.and_(publications.c.first_day <= day, publications.c.last_day >= day)
        return next(iter(self._find(covering)), None)

    def notice(self, publication: Publication) -> str:
        return self._archive.get(publication.notice).decode() if publication.notice else ""

    def levels(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table("levels", first, last)

    def constituents(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table("constituents", first, last)

    def adjustments(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table("adjustments", first, last)

    def notes(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table("notes", first, last)

    def findings(self, first: date | None = None, last: date | None = None) -> list[Finding]:
        """The warnings and confirmed holds that these days were published with."""
        rows = self._table("findings", first, last)
        return [Finding(*row) for row in rows.assign(date=rows["date"].dt.date).to_numpy()]

    def rebalances(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        """By effective date."""
        rows = self._table("rebalances", None, None).drop(columns="date")
        span = (pd.Timestamp(first or date.min), pd.Timestamp(last or date.max))
        return rows[rows["effective_date"].between(*span)].reset_index(drop=True)

    def last_entries(self) -> dict[str, int]:
        """For each table, the last publication that added to it."""
        return self._partitions.last_entries(self.head.index, NAMES, self.head.entry)

    def figures(self, first: date | None = None, last: date | None = None) -> Figures:
        return {name: self._table(name, first, last) for name in NAMES}

    def result(self, first: date | None = None, last: date | None = None) -> Result:
        """These days as the engine gave them. The state is always that of the last close."""
        return Result(
            self.levels(first, last),
            lambda: self.constituents(first, last),
            lambda: self._table("rebalances", first, last).drop(columns="date"),
            lambda: self.adjustments(first, last),
            self.notes(first, last),
            self.state,
        )

    def _table(self, name: str, first: date | None, last: date | None) -> pd.DataFrame:
        rows = to_frame(self._partitions.table(self.head.index, name, self.head.entry, first, last))
        for restatement in self.restatements:
            earlier = rows[ENTRY] < restatement.entry
            rows = rows[~(earlier & (rows["date"] >= pd.Timestamp(restatement.first_day)))]
        return rows.drop(columns=ENTRY).reset_index(drop=True)

    @cached_property
    def restatements(self) -> list[Publication]:
        """Newest first."""
        return self._find(publications.c.notice.is_not(None))

    def _find(self, condition: Any) -> list[Publication]:
        so_far = publications.c.entry <= self.head.entry
        return find_publications(self._database, self.head.index, so_far, condition)
