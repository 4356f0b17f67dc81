"""Prove that the store is as it was written, and that its input gives its figures."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath
from typing import NamedTuple

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.delivery.folder import latest_result, written_publication
from indexmill.jobs.provisional.definitions import (
    as_launched,
    changed_keys,
    present_definition,
    published_by,
)
from indexmill.jobs.provisional.divergence import Divergence, compare_history, record
from indexmill.jobs.provisional.provisional_run import Calculation
from indexmill.ledger.archive import DamageError
from indexmill.ledger.arithmetic import contradictions
from indexmill.ledger.figures import (
    Difference,
    differences,
    figures_of,
    from_day,
    level_changes,
    size_of,
    state_difference,
)
from indexmill.ledger.program import program
from indexmill.ledger.publications import Publication, Published
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition
from indexmill.phrases import listed, span
from indexmill.publishing.files import TABLES, csv_bytes, output_rows


@dataclass(frozen=True)
class Verification:
    faults: list[str]
    publications: int = 0
    files: int = 0
    divergence: Divergence | None = None  # no fault: the days are what their own input gave
    corrections: Sequence[str] = ()  # by later releases, and not yet restated


class _Replay(NamedTuple):
    """A publication that its own input does not give."""

    publication: Publication
    found: list[Difference]
    levels: pd.DataFrame | None  # those that change; none if it cannot be calculated


def verify(store: Store, index: str, definition: Definition | None = None) -> Verification:
    """Figures are recalculated only once the rows and files that they come from are sound.

    A sound publication of another release, which this one calculates otherwise, is no fault.
    """
    files = store.files()
    if faults := [*_altered_rows(store), *_altered_files(store, files)]:
        return Verification(faults)
    published = store.published(index)
    store.renew_cache()  # so that every figure below comes from a file that was just checked
    publications, corrected = published.publications(), []
    for each in filter(None, (_replay(store, store.after(each)) for each in publications)):
        if damage := _damage(store, each):
            faults += damage
        elif _in_force(published, each.publication, each.found[0].days[0]):
            corrected.append(each)
    faults += _altered_folder(store, index)
    if faults:
        return Verification(faults, len(publications), len(files))

    rules = present_definition(published)
    if definition:
        with suppress(InputError):  # the user's own edits are no part of the store
            published_by(store, definition)
            rules = definition
    stale = compare_history(store, published, store.version(), rules)
    record(store, published, stale)
    corrections = [*_corrected_rules(corrected), *_corrected_definition(store, published, rules)]
    return Verification([], len(publications), len(files), stale, corrections if stale else ())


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
                path, rows = folder / f"{name}.csv", output_rows(result, name, store.sample)
                if not path.is_file() or path.read_bytes() != csv_bytes(rows):
                    yield (
                        f"{path} is not what was published. Delete its folder, and the next "
                        f"`indexmill run {index}` writes it again."
                    )


def _replay(store: Store, published: Published) -> _Replay | None:
    """Calculate one publication again, from the state, input and definition that it used."""
    head, before = published.head, published.state_before
    try:
        calculation = Calculation(store, published.definition, head.inputs, before, head.base_date)
        result = calculation.until(head.last_day)
    except InputError as error:
        days = [head.first_day, head.last_day]
        return _Replay(head, [Difference("levels", days, str(error))], None)
    figures = from_day(figures_of(result, launched=not before), head.first_day)
    stored = published.figures(head.first_day)
    if found := differences(stored, figures) or state_difference(published.state, result.state):
        return _Replay(head, found, level_changes(stored["levels"], figures["levels"]))
    return None


def _damage(store: Store, replayed: _Replay) -> list[str]:
    """Another release's rules cannot be run here, but its figures must still add up."""
    head = replayed.publication
    name = f"Publication {head.entry}, of {span(head.first_day, head.last_day)},"
    if head.program != program():
        wrong = contradictions(store.after(head))
        return [f"{name} has been altered: {each}. Restore a backup." for each in wrong]
    if replayed.levels is None:
        return [f"{name} cannot be recalculated. {replayed.found[0].example}"]
    return [f"{name} differs in {each.example}." for each in replayed.found]


def _in_force(published: Published, publication: Publication, day: date) -> bool:
    later = (each for each in published.restatements if each.entry > publication.entry)
    return all(day < each.first_day for each in later)


def _corrected_rules(replays: list[_Replay]) -> Iterator[str]:
    if not replays:
        return
    found = [difference for each in replays for difference in each.found]
    days = [day for each in found for day in each.days]
    levels = [each.levels for each in replays if each.levels is not None]
    if refused := [each.found[0].example for each in replays if each.levels is None]:
        size = f"This release refuses their input: {refused[0]}"
    else:
        size = size_of(pd.concat(levels, ignore_index=True), found)
    programs = listed(dict.fromkeys(each.publication.program for each in replays))
    yield (
        f"A later release corrected a rule by which indexmill {programs} calculated "
        f"{span(min(days), max(days))}. The store is sound. {size}"
    )


def _corrected_definition(store: Store, published: Published, rules: Definition) -> Iterator[str]:
    rules = as_launched(published, rules)
    by_file = {each.definition: each for each in published.publications()}
    keys = {
        key
        for each in by_file.values()
        if all(each.entry >= later.entry for later in published.restatements)
        for key in changed_keys(store.after(each).definition, rules, each.last_day)
    }
    if keys:
        yield (
            f"A later release corrected the definition of {rules.id}, in: "
            f"{', '.join(sorted(keys))}. The store is sound."
        )
