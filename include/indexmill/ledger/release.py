"""Publishing: first the files, and then the one transaction that makes them all count."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from datetime import date
from typing import Any

import pandas as pd

from indexmill.calculation.portfolio.state import State
from indexmill.ledger import schema
from indexmill.ledger.database import StoreError
from indexmill.ledger.figures import Figures
from indexmill.ledger.inputs import Batch
from indexmill.ledger.program import program
from indexmill.ledger.publications import EVE, Publication
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition
from indexmill.quality.finding import Finding


@dataclass(frozen=True)
class Release:
    """The days from ``first_day`` to the close of ``state``."""

    definition: Definition
    parent: Publication | None
    inputs: int  # the version of the store that was read
    first_day: date
    state: State
    figures: Figures
    findings: Sequence[Finding]
    eve: State | None = None  # the close before the last, unless it is the parent's
    diverges: date | None = None
    reviews: Sequence[dict[str, Any]] = ()
    notice: str | None = None  # makes it a restatement, calculated from the base date
    batch: Batch | None = None  # input that comes into force with it


def publish(store: Store, release: Release, summary: str, reason: str = "") -> None:
    """The ledger refuses a second successor of one parent, so no day is published twice."""
    index, parent, notice = release.definition.id, release.parent, release.notice
    tables = release.figures | {"findings": _as_table(release.findings)}
    if release.eve:
        tables[EVE] = pd.DataFrame({"state": [release.eve.to_json()]})
    # The launch stores even an empty table, for its columns.
    parts = [
        store.partitions.put(index, n, rows)
        for n, rows in tables.items()
        if len(rows) or not parent
    ]
    row = {
        "index": index,
        "parent": parent.entry if parent else 0,
        "base_date": release.state.base_date,
        "first_day": release.first_day,
        "last_day": release.state.date,
        "inputs": release.inputs,
        "program": program(),
        "diverges": release.diverges,
        "definition": store.definitions.put(release.definition),
        "state": store.archive.put("states", release.state.to_json().encode(), ".json"),
        "state_before": parent.state if parent and not notice else None,
        "notice": store.archive.put("notices", notice.encode(), ".txt") if notice else None,
    }
    action = "restate" if notice else "publish"
    with store.journal.entry(action, summary, index, reason=reason) as entry:
        if release.batch:
            if store.inputs.reaches(release.inputs, entry.id):
                raise StoreError("Input arrived meanwhile. Nothing was published; type it again.")
            release.batch.add_to(entry)
            row["inputs"] = entry.id
        entry.add(schema.publications, **row)
        for part in parts:
            entry.add(schema.parts, **part)
        for review in release.reviews:
            entry.add(schema.reviews, **review)


def _as_table(findings: Sequence[Finding]) -> pd.DataFrame:
    dtypes = {field.name: "str" for field in fields(Finding)} | {"date": "datetime64[s]"}
    return pd.DataFrame([*map(asdict, findings)], columns=list(dtypes)).astype(dtypes)
