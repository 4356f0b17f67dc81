"""An index's published folder, which each publication brings up to date."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from indexmill.calculation.portfolio.result import Result
from indexmill.jobs.delivery.client_files import FOLDER, publish_client_files
from indexmill.jobs.delivery.export import write_output
from indexmill.jobs.delivery.month_ends import write_month_ends
from indexmill.ledger.program import program
from indexmill.ledger.publications import Publication, Published
from indexmill.ledger.store import Store
from indexmill.publishing.files import csv_bytes, marked, write_file

_WRITTEN = ".written"
_PARTIAL = ".*." + "[0-9a-f]" * 8  # what a killed `write_file` leaves


class Written(NamedTuple):
    """The publication that a folder is complete for."""

    entry: int = 0
    foreign: bool = False  # it is of another ledger, or was lost from this one


def write_published(store: Store, published: Published) -> list[str]:
    """Bring the index's folder up to date, finishing what a killed run began.

    Hold its lock. Returns warnings.
    """
    head, folder = published.head, store.published_folder(published.head.index)
    for partial in (*folder.glob(_PARTIAL), *folder.glob(f"*/{_PARTIAL}")):
        partial.unlink()
    write_month_ends(store, published, folder / FOLDER)
    written = written_publication(store, published)
    since = 0 if written.foreign else written.entry
    if since == head.entry:
        return []
    pending = published.publications(after=since)
    for pro_forma in store.reviews.all(head.index, "pro_forma", after=since):
        write_pro_forma(store, head.index, pro_forma.day, pro_forma.rows)
    for restatement in filter(lambda each: each.restated, pending):
        write_file(notice_path(store, restatement), published.notice(restatement))
    write_output(
        store, published, latest_result(published), folder, but=_unchanged(published, since, folder)
    )
    # A restatement that only takes days away begins after its last day.
    first = min(head.last_day, *(each.first_day for each in pending))
    warnings = publish_client_files(store, published, first)
    write_file(folder / _WRITTEN, f"{head.entry} {head.at.isoformat()}")
    if written.foreign:
        warnings.append(
            f"{folder} had the files of a publication that this ledger lacks. They were written "
            "again from the ledger, so figures that clients already have may differ."
        )
    return warnings


def _unchanged(published: Published, since: int, folder: Path) -> list[str]:
    """The tables whose files would be the same as when that publication was written."""
    written, entries = published.publication(since), published.last_entries()
    restated = any(each.entry > since for each in published.restatements)
    if not written or restated or written.program != program() or entries["notes"] > since:
        return []  # a note of a fallback fixing adds a column
    seldom = (name for name in ("rebalances", "adjustments") if entries[name] <= since)
    return [name for name in seldom if _is_as_written(folder / f"{name}.csv")]


def _is_as_written(path: Path) -> bool:
    """Its status changes with any edit, whatever the edit does to its time of modification."""
    with suppress(FileNotFoundError):
        return path.stat().st_ctime_ns <= path.with_name(_WRITTEN).stat().st_mtime_ns
    return False


def written_publication(store: Store, published: Published) -> Written:
    """Every ledger numbers its entries alike, so the folder also keeps the entry's time."""
    with suppress(FileNotFoundError, ValueError):
        text = (store.published_folder(published.head.index) / _WRITTEN).read_text()
        number, _, at = text.partition(" ")
        own = published.publication(int(number))
        return Written(int(number), not own or at not in ("", own.at.isoformat()))
    return Written()


def latest_result(published: Published) -> Result:
    """The whole history, with the constituents of the last day alone."""
    whole, today = published.result(), published.constituents(published.head.last_day)
    return Result(
        whole.levels, today, whole.rebalances, whole.adjustments, whole.notes, whole.state
    )


def write_pro_forma(store: Store, index: str, day: date, rows: pd.DataFrame) -> None:
    path = store.published_folder(index) / "pro-forma" / f"{day}.csv"
    write_file(path, csv_bytes(marked(rows, store.sample)))


def notice_path(store: Store, restatement: Publication) -> Path:
    name = f"{restatement.at:%Y-%m-%d}-{restatement.entry}.txt"
    return store.published_folder(restatement.index) / "notices" / name
