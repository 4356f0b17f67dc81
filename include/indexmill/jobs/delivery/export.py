"""Write what is published as the files of `calc`."""

from datetime import datetime
from pathlib import Path

from indexmill.calculation.portfolio.result import Result
from indexmill.ledger.publications import RECENT, Published
from indexmill.ledger.store import Store
from indexmill.publishing.files import write_tables
from indexmill.publishing.report import write_report
from indexmill.publishing.workbook import write_workbook


def export(
    store: Store, index: str, out: Path, as_of: datetime | None = None, workbook: bool = False
) -> Published:
    """What is published now, or was at a moment."""
    published = store.published(index, as_of)
    result = published.result()
    write_output(store, published, result, out)
    if workbook:
        write_workbook(published.definition, result, out / f"{index}.xlsx", sample=store.sample)
    return published


def write_output(store: Store, published: Published, result: Result, out: Path) -> None:
    """The four tables and the report."""
    head, sample = published.head, store.sample
    write_tables(result, out, sample)
    write_report(
        published.definition,
        result,
        published.market(head.last_day - RECENT),
        out,
        sample=sample,
        warnings=published.findings(),
        inputs=store.inputs.files(head.inputs),
    )
