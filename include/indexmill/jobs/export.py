"""Files from what is published: an export, and the folder that each publication keeps current."""

from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import pandas as pd

from indexmill.calculation.result import Result
from indexmill.jobs.client_files import publish_client_files
from indexmill.ledger.publications import RECENT, Publication, Published
from indexmill.ledger.store import Store
from indexmill.publishing.files import csv_bytes, marked, write_file, write_tables
from indexmill.publishing.report import write_report
from indexmill.publishing.workbook import write_workbook

_WRITTEN = ".written"
_PARTIAL = ".*." + "[0-9a-f]" * 8  # what a killed `write_file` leaves


def export(
    store: Store, index: str, out: Path, as_of: datetime | None = None, workbook: bool = False
) -> Published:
    """Write what is published, or was at a moment, as the files of `calc`."""
    published = store.published(index, as_of)
    result = published.result()
    _write(store, published, result, out)
    if workbook:
        write_workbook(published.definition, result, out / f"{index}.xlsx", sample=store.sample)
    return published


def write_published(store: Store, published: Published) -> list[str]:
    """Bring the index's folder up to date, finishing what a killed run began.

    Hold its lock. Returns warnings.
    """
    head, folder = published.head, store.published_folder(published.head.index)
    for partial in (*folder.glob(_PARTIAL), *folder.glob(f"*/{_PARTIAL}")):
        partial.unlink()
    written = written_publication(store, head.index)
    if written == head.entry:
        return []
    since = written if written < head.entry else 0
    pending = published.publications(after=since)
    for pro_forma in store.reviews.all(head.index, "pro_forma", after=since):
        write_pro_forma(store, head.index, pro_forma.day, pro_forma.rows)
    for restatement in filter(lambda each: each.restated, pending):
        write_file(notice_path(store, restatement), published.notice(restatement))
    first = min(each.first_day for each in pending)
    _write_latest(store, published, folder)
    warnings = publish_client_files(store, published, first)
    write_file(folder / _WRITTEN, str(head.entry))
    return warnings


def written_publication(store: Store, index: str) -> int:
    """The publication that the index's folder is complete for, or 0."""
    with suppress(FileNotFoundError, ValueError):
        return int((store.published_folder(index) / _WRITTEN).read_text())
    return 0


def write_pro_forma(store: Store, index: str, day: date, rows: pd.DataFrame) -> None:
    path = store.published_folder(index) / "pro-forma" / f"{day}.csv"
    write_file(path, csv_bytes(marked(rows, store.sample)))


def notice_path(store: Store, restatement: Publication) -> Path:
    name = f"{restatement.at:%Y-%m-%d}-{restatement.entry}.txt"
    return store.published_folder(restatement.index) / "notices" / name


def _write_latest(store: Store, published: Published, folder: Path) -> None:
    """The files of `calc`, with the constituents of the last day alone."""
    whole, today = published.result(), published.constituents(published.head.last_day)
    latest = Result(
        whole.levels, today, whole.rebalances, whole.adjustments, whole.notes, whole.state
    )
    _write(store, published, latest, folder)


def _write(store: Store, published: Published, result: Result, out: Path) -> None:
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
