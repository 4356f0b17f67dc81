"""Actions that one kind of evidence suggests, as rows that a person can accept."""

from datetime import date

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.intake.inferred import inferred
from indexmill.jobs.intake.ingest import Ingested, ingest
from indexmill.ledger.publications import RECENT
from indexmill.ledger.store import Store
from indexmill.sources.reading import Reading

COLUMNS = ["date", "security", "type", "amount", "new", "held", "price", "evidence"]


def proposed_actions(store: Store, since: date | None = None) -> pd.DataFrame:
    """By default from a month before the day that the index furthest behind has reached."""
    return inferred(store, since or _lately(store)).proposed[COLUMNS]


def accept_proposal(store: Store, day: date, security: str, reason: str = "") -> Ingested:
    """One stock's rows of one day become the user's own."""
    rows = inferred(store, day).proposed
    rows = rows[(rows["date"] == pd.Timestamp(day)) & (rows["security"] == security)]
    if rows.empty:
        raise InputError(
            f"No action is proposed for {security!r} on {day}. `indexmill proposals` lists them."
        )
    why = f"{reason.strip()} Accepted as proposed. {rows['evidence'].iloc[0]}".strip()
    return ingest(store, Reading({"actions": rows}, sample=store.sample), why)


def _lately(store: Store) -> date:
    """Before anything is published, any day may matter."""
    heads = filter(None, map(store.head, store.indices()))
    return min((head.last_day for head in heads), default=date(1900, 1, 1)) - RECENT
