"""Prove that the store is as it was written, and that its input gives its figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

from indexmill import __version__
from indexmill.errors import InputError
from indexmill.jobs.divergence import Divergence, divergence
from indexmill.jobs.folder import latest_result, written_publication
from indexmill.jobs.trial import Calculation
from indexmill.ledger.archive import DamageError
from indexmill.ledger.figures import differences, figures_of, from_day, state_difference
from indexmill.ledger.publications import Published
from indexmill.ledger.store import Store
from indexmill.phrases import span
from indexmill.publishing.files import TABLES, csv_bytes, marked


@dataclass(frozen=True)
class Verification:
    faults: list[str]
    publications: int = 0
    files: int = 0
    divergence: Divergence | None = None  # no fault: the days are what their own input gave


def verify(store: Store, index: str) -> Verification:
    """Figures are recalculated only once the rows and files that they come from are sound."""
    files = store.files()
    if faults := [*_altered_rows(store), *_altered_files(store, files)]:
        return Verification(faults)
    published = store.published(index)
    store.renew_cache()  # so that every figure below comes from a file that was just checked
    publications = published.publications()
    faults = [fault for each in publications for fault in _replay(store, store.after(each))]
    faults += _altered_folder(store, index)
    stale = divergence(store, published, store.version())
    return Verification(faults, len(publications), len(files), stale)


def _altered_rows(store: Store) -> Iterator[str]:
    for entry in store.journal.altered():
        yield (
            f"Log entry {entry}, or a row written with it, has been altered, or the entry before "
            "it removed. Restore a backup."
        )


def _altered_files(store: Store, files: list[str]) -> Iterator[str]:
    for name in files:
        try:
            store.archive.get(name)
        except DamageError as error:
            yield f"Of the {PurePosixPath(name).parent}, {error}"


def _altered_folder(store: Store, index: str) -> Iterator[str]:
    """Seals cannot show that the last entries were cut off, but the files that they wrote can."""
    with store.index_lock(index):
        published, folder = store.published(index), store.published_folder(index)
        written = written_publication(store, published)
        if written.foreign:
            yield (
                f"{folder} has the files of publication {written.entry}, which the ledger lacks. "
                "Restore the latest backup."
            )
        elif written.entry == published.head.entry:
            result = latest_result(published)
            for name in TABLES:
                path, rows = folder / f"{name}.csv", marked(getattr(result, name), store.sample)
                if not path.is_file() or path.read_bytes() != csv_bytes(rows):
                    yield (
                        f"{path} is not what was published. Delete its folder, and the next "
                        f"`indexmill run {index}` writes it again."
                    )


def _replay(store: Store, published: Published) -> Iterator[str]:
    """Calculate one publication again, from the state, input and definition that it used."""
    head = published.head
    name = f"Publication {head.entry}, of {span(head.first_day, head.last_day)},"
    if head.program != __version__:
        name += f" made by indexmill {head.program},"
    before = published.state_before
    try:
        calculation = Calculation(store, published.definition, head.inputs, before, head.base_date)
        result = calculation.until(head.last_day)
    except InputError as error:
        yield f"{name} cannot be recalculated. {error}"
        return
    figures = from_day(figures_of(result, launched=not before), head.first_day)
    found = differences(published.figures(head.first_day), figures)
    for difference in found or state_difference(published.state, result.state):
        yield f"{name} differs in {difference.example}."
