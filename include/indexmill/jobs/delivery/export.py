"""Write what is published as the files of `calc`."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from indexmill.calculation.portfolio.result import Result
from indexmill.errors import InputError
from indexmill.jobs.delivery import benchmark as benchmarks
from indexmill.jobs.provisional.definitions import index_id
from indexmill.ledger.publications import RECENT, Published
from indexmill.ledger.store import Store
from indexmill.publishing import report
from indexmill.publishing.benchmark import Benchmark, relative
from indexmill.publishing.files import write_file, write_tables
from indexmill.publishing.workbook import write_workbook
from indexmill.sources.tables.ad_hoc import file_at


def export(
    store: Store,
    index: str,
    out: Path,
    as_of: datetime | None = None,
    workbook: bool = False,
    benchmark: str | None = None,
) -> Published:
    """What is published now, or was at a moment. A benchmark is a file or a published index."""
    published = store.published(index, as_of)
    result = published.result()
    against = None
    if benchmark and benchmarks.is_file(benchmark):
        against = benchmarks.in_file(file_at(Path(benchmark)), published.definition)
    elif benchmark:
        other = index_id(store, benchmark)
        against = benchmarks.in_store(store, other, published.definition, as_of=as_of)
    write_output(store, published, result, out, against)
    if workbook:
        write_workbook(published.definition, result, out / f"{index}.xlsx", sample=store.sample)
    return published


def write_output(
    store: Store,
    published: Published,
    result: Result,
    out: Path,
    against: Benchmark | None = None,
    but: Collection[str] = (),
) -> None:
    """The report, and the four tables but for some."""
    page = factsheet(store, published, result, against or _underlying(store, published, result))
    write_tables(result, out, store.sample, but)
    write_file(out / "report.html", page)


def factsheet(store: Store, published: Published, result: Result, against: Benchmark | None) -> str:
    return report.factsheet(
        published.definition,
        result,
        published.market(published.head.last_day - RECENT),
        sample=store.sample,
        inputs=store.inputs.files(published.head.inputs),
        launch=launch_date(published),
        benchmark=against,
    )


def launch_date(published: Published) -> date:
    """The day of its first publication. Earlier levels were not known at the time."""
    zone = ZoneInfo(published.definition.calendar.timezone)
    return published.launch.at.astimezone(zone).date()


def _underlying(store: Store, published: Published, result: Result) -> Benchmark | None:
    """The nearest index that this one draws on, as it was published by the same moment."""
    rules = published.definition
    for index in (*rules.parent, *(each.id for each in rules.underlyings)):
        with suppress(InputError):  # it is not published, or has no series or days in common
            found = benchmarks.in_store(store, index, rules, as_of=published.head.at)
            relative(report.own_levels(rules, result), found)
            return found
    return None
