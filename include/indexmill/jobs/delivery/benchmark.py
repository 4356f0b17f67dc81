"""Where a benchmark comes from: a file of levels, or another index."""

from collections.abc import Collection
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from indexmill.errors import InputError
from indexmill.methodology.definition import Definition
from indexmill.phrases import first_few, listed
from indexmill.publishing.benchmark import Benchmark
from indexmill.publishing.report import own_levels
from indexmill.sources.files import File
from indexmill.sources.reading import NO_OPTIONS, ReadOptions
from indexmill.sources.tables.their_files import once_each, read_figures

if TYPE_CHECKING:
    from indexmill.calculation.portfolio.result import Result
    from indexmill.ledger.store import Store

Series = tuple[str, str]


def is_file(benchmark: str) -> bool:
    """Anything else names an index: an id has no dot or slash, and a definition is YAML."""
    path = Path(benchmark)
    return path.suffix.lower() not in (".yaml", ".yml") and path.stem != benchmark


def in_file(
    file: File, ours: Definition, wanted: Series | None = None, options: ReadOptions = NO_OPTIONS
) -> Benchmark:
    """It is named after the file. Levels with no label are taken to be of the wanted series."""
    name, wanted = Path(file.name).stem, wanted or _series(ours)[0]
    rows = read_figures(file, name.lower(), name, options)
    if "level" not in rows:
        raise InputError(f"{file.name} has weights. A benchmark needs `date` and `level`.")
    given = rows.reindex(columns=["currency", "return_type"]).astype(object)
    labels = [given[column].fillna(each) for column, each in zip(given, wanted, strict=True)]
    theirs = {(str(currency), str(kind)): own for (currency, kind), own in rows.groupby(labels)}
    series = _shared(file.name, theirs, ours, wanted)
    levels = once_each(theirs[series], ["date"], "level", file.name).set_index("date")["level"]
    return Benchmark(name, levels.sort_index(), series)


def in_result(
    theirs: Definition, result: "Result", ours: Definition, wanted: Series | None = None
) -> Benchmark:
    table = own_levels(theirs, result)
    series = _shared(theirs.id, list(table.columns.to_numpy()), ours, wanted or _series(ours)[0])
    return Benchmark(theirs.name, table[series].dropna(), series)


def in_store(
    store: "Store",
    index: str,
    ours: Definition,
    wanted: Series | None = None,
    as_of: datetime | None = None,
) -> Benchmark:
    theirs = store.published(index, as_of)
    return in_result(theirs.definition, theirs.result(), ours, wanted)


def _series(definition: Definition) -> list[Series]:
    return [(each, kind) for each in definition.currencies for kind in definition.return_types]


def _shared(name: str, theirs: Collection[Series], ours: Definition, wanted: Series) -> Series:
    """Like is compared with like: the wanted series, or else the first that both have."""
    for series in (wanted, *_series(ours)):
        if series in theirs:
            return series
    raise InputError(
        f"{name} has {first_few(map(' '.join, theirs))}, and {ours.id} has none of them. Give a "
        f"benchmark in one of its currencies, {listed(ours.currencies)}, and return types."
    )
