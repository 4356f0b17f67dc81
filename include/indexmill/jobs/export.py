"""Files from what is published: an export, and the folder that each publication keeps current."""

from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from indexmill.calculation.result import Result
from indexmill.ledger.publications import RECENT, Publication, Published
from indexmill.ledger.store import Store
from indexmill.publishing.files import write_file, write_tables
from indexmill.publishing.report import write_report

_WRITTEN = ".written"  # holds the publication that the folder is complete for


def export(store: Store, index: str, out: Path, as_of: datetime | None = None) -> Published:
    """Write what is published, or was at a moment, as the files of `calc`."""
    published = store.published(index, as_of)
    _write(store, published, published.result(), out)
    return published


def write_published(store: Store, published: Published) -> None:
    """Bring the index's folder up to date, finishing what a killed run began. Hold its lock."""
    head, folder = published.head, store.published_folder(published.head.index)
    written = 0
    with suppress(FileNotFoundError, ValueError):
        written = int((folder / _WRITTEN).read_text())
    if written == head.entry:
        return
    for partial in folder.glob(".*.*"):
        partial.unlink()
    pending = published.publications(after=written if written < head.entry else 0)
    for restatement in filter(lambda each: each.restated, pending):
        write_file(notice_path(store, restatement), published.notice(restatement))
    first = min(each.first_day for each in pending)
    _write_days(store, published, first, folder)
    write_file(folder / _WRITTEN, str(head.entry))


def notice_path(store: Store, restatement: Publication) -> Path:
    name = f"{restatement.at:%Y-%m-%d}-{restatement.entry}.txt"
    return store.published_folder(restatement.index) / "notices" / name


def _write_days(store: Store, published: Published, first: date, folder: Path) -> None:
    """The files that change when the days from ``first`` are published or restated."""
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
