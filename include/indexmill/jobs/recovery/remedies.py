"""The rows that a finding may be about, and those that its likely cause calls for."""

import math
import re
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from indexmill.jobs.intake.proposals import proposed_actions
from indexmill.jobs.recovery.corrections import Row, cells
from indexmill.ledger.publications import RECENT
from indexmill.ledger.store import Store
from indexmill.market.tables import TABLES
from indexmill.phrases import listed
from indexmill.quality import causes
from indexmill.quality.finding import Finding

_NEAR = timedelta(days=7)  # how far an ex-date may be out


class Proposal(NamedTuple):
    title: str
    table: str
    rows: list[Row]
    evidence: str = ""


class Subject:
    """The stock or currency of a finding, on the day of its figure."""

    def __init__(self, store: Store, finding: Finding) -> None:
        self._store, self.name = store, finding.security
        earlier = re.match(r"On (\d{4}-\d\d-\d\d): ", finding.figures)
        self.day = date.fromisoformat(earlier[1]) if earlier else finding.date
        self.is_stock = self.name in set(store.inputs.table("securities")["security"])
        own = "shares" if finding.check in ("share_count", "iwf", "second_count") else "prices"
        self.table = own if self.is_stock else "fx" if self.name else "prices"
        """Where the doubted figure is."""

    def row(self, table: str) -> Row:
        """The one in force, to be corrected, or else the start of a new one."""
        blank = dict.fromkeys((column.name for column in TABLES[table].columns), "")
        since = None if table == "shares" else self.day
        stored = [] if table == "actions" else cells(self._rows(table, since, self.day))
        new = {"date": self.day.isoformat(), "security" if self.is_stock else "currency": self.name}
        return blank | (stored[-1] if stored else {k: v for k, v in new.items() if k in blank})

    def stored(self) -> list[tuple[str, Row]]:
        """What could be withdrawn, with its table."""
        own = self._rows(self.table, None if self.table == "shares" else self.day, self.day)
        actions = self._rows("actions", self.day - _NEAR, self.day + _NEAR)
        found = (("actions", actions), (self.table, own.tail(1)))
        return [(table, row) for table, rows in found for row in cells(rows)]

    def proposals(self, found: list[Finding]) -> list[Proposal]:
        """What the exchange's files show, or else what the size of the move suggests."""
        if not self.is_stock or self.table != "prices":
            return []
        return self._from_the_exchange() or self._from_the_move(found)

    def _from_the_exchange(self) -> list[Proposal]:
        rows = proposed_actions(self._store, self.day)
        rows = rows[(rows["date"] == pd.Timestamp(self.day)) & (rows["security"] == self.name)]
        if rows.empty:
            return []
        title = f"Add the {listed(rows['type'].str.replace('_', ' '))}"
        own = cells(rows.drop(columns="evidence"))  # without it they count as the user's
        return [Proposal(title, "actions", [*own], rows["evidence"].iloc[0])]

    def _from_the_move(self, found: list[Finding]) -> list[Proposal]:
        prices = self._rows("prices", self.day - RECENT, self.day).dropna(subset="close").tail(2)
        if len(prices) < 2 or prices["date"].iloc[-1].date() != self.day:
            return []
        before, close = prices["close"]
        words, proposed = " ".join(each.cause for each in found), []
        # An exchange adjusts its previous close for a split, so an unadjusted one rules it out.
        theirs = prices["prev_close"].iloc[-1] if "prev_close" in prices else math.nan
        if (terms := causes.split_named(words)) and not causes.near(theirs, before):
            new, held = map(str, terms)
            row = {"date": str(self.day), "security": self.name, "type": "split"}
            title = f"Add the {new}-for-{held} split"
            proposed.append(Proposal(title, "actions", [row | {"new": new, "held": held}]))
        if before > 0 and causes.slipped_decimal(close / before):
            right = f"{close / 10 ** round(math.log10(close / before)):.12g}"
            row = {**self.row("prices"), "close": right}
            proposed.append(Proposal(f"Correct the close to {right}", "prices", [row]))
        return proposed

    def _rows(self, table: str, first: date | None, last: date) -> pd.DataFrame:
        rows = self._store.inputs.table(table, first, until=last)
        column = "security" if self.is_stock else "currency"
        if column not in TABLES[table].key:
            return rows[:0]
        return rows[rows[column] == self.name].sort_values("date", kind="stable")
