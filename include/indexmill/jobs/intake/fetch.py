"""Ingest from an outside service: on request, or as one poll of the daily DAG."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from types import MappingProxyType
from typing import Any

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.intake.inbox import sweep
from indexmill.jobs.intake.ingest import Ingested, ingest, known_tables
from indexmill.ledger.corrections import among
from indexmill.ledger.publications import RECENT
from indexmill.ledger.store import Store
from indexmill.market.tables import TABLES
from indexmill.sources.feeds.services import SERVICES, open_service
from indexmill.sources.files import File
from indexmill.sources.reading import Reading
from indexmill.sources.service import Service, ServiceError
from indexmill.sources.tables.market_folder import read_downloads

_SATURDAY = 5
_AWAITED = ("prices", "fx")  # a day waits for these, and takes them from whichever source has them


def fetch(store: Store, source: str, first: date | None, last: date | None) -> Ingested:
    """The weekdays of a period, or one day of any kind, as one batch. By default, today."""
    with closing(open_service(source.lower(), store.home, {})) as service:
        if not service.is_on:
            raise InputError(f"Fetching from {service.name} is off. {service.how_to_turn_on}")
        if store.sample:
            raise InputError(
                f"The store in {store.home} holds the fictional sample, and takes no real data. "
                "Set INDEXMILL_HOME to another folder."
            )
        today = service.now().astimezone().date()
        first, last = first or last or today, last or today
        if first > min(last, today + timedelta(1)):
            raise InputError(f"The first day, {first}, is after {min(last, today)}. Correct it.")
        count = (min(last, today + timedelta(1)) - first).days + 1
        days = [first + timedelta(number) for number in range(count)]
        days = [day for day in days if day.weekday() < _SATURDAY] or days
        if not (files := _download(store, service, days, service.tables)):
            raise ServiceError("\n".join([*service.warnings, "Nothing was fetched."]))
        done = ingest(store, read_downloads(files, known_tables(store)))
        return replace(done, warnings=[*service.warnings, *done.warnings])


def poll(
    day: date,
    tables: Collection[str],
    settings: Mapping[str, Mapping[str, Any]] = MappingProxyType({}),
) -> list[str]:
    """Sweep the inbox, then ask each service that is on. Returns the lines to log.

    A source's failure is such a line, since a later poll or another source may yet bring the day.
    """
    store = Store.open()
    swept = sweep(store)
    lines = [*swept.ingested, *swept.warnings, *swept.refused]
    for name in SERVICES:
        with closing(open_service(name, store.home, settings.get(name, {}))) as service:
            wanted = [table for table in service.tables if table in tables]
            if wanted and service.is_on and store.sample:
                lines.append(f"{name} is not asked, because the store holds the sample.")
            elif service.is_on:
                for table in wanted:
                    lines += _poll(store, service, day, table)
                lines += service.warnings
    return lines


def _poll(store: Store, service: Service, day: date, table: str) -> list[str]:
    """A day is published without what a service failed to give, so later polls ask for it too."""
    failed, lines = service.folder / "failed" / table, []
    earlier = {date.fromisoformat(path.name) for path in failed.glob("????-??-??")}
    for asked in [day, *sorted(each for each in earlier if day - RECENT < each < day)]:
        try:
            if files := _download(store, service, [asked], [table]):
                reading = _without_stored(store, read_downloads(files, known_tables(store)))
                done = ingest(store, reading)
                lines += [f"{service.name}: {done}", *done.warnings]
        except (InputError, ServiceError) as error:
            if table not in _AWAITED:
                failed.mkdir(parents=True, exist_ok=True)
                (failed / str(asked)).touch()
            return [*lines, str(error)]
        (failed / str(asked)).unlink(missing_ok=True)
    return lines


def _download(
    store: Store, service: Service, days: Sequence[date], tables: Collection[str]
) -> list[File]:
    with store.lock(f"fetch-{service.name}"):  # DAGs that poll at once would multiply the pace
        return [file for day in days for file in service.files(day, tables)]


def _without_stored(store: Store, reading: Reading) -> Reading:
    """A poll only fills gaps, so that running a task again never undoes a correction."""
    tables = dict(reading.tables)
    for name, rows in reading.tables.items():
        key, first, last = list(TABLES[name].key), None, None
        if "date" in key and len(rows):
            first, last = rows["date"].min().date(), rows["date"].max().date()
        stored = store.inputs.table(name, first, until=last)
        if "evidence" in stored:  # a service's row wins over an inferred one
            stored = stored[stored["evidence"].isna()]
        settled = pd.concat([stored[key], store.inputs.withdrawn(name, first, last)[key]])
        tables[name] = rows[~among(rows, settled, key)].reset_index(drop=True)
    return replace(reading, tables=tables)
