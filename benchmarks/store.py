"""One more day in a store that was grown by an ingest and a run for each earlier day.

python -m benchmarks.store grow HOME MARKET YEARS
python -m benchmarks.store time HOME MARKET
"""

import json
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.measure import peak_megabytes, timed
from indexmill.jobs.delivery.folder import write_published
from indexmill.jobs.intake.ingest import ingest, ingest_paths
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.market.tables import Tables
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality.gate import QualityGate, Verdict
from indexmill.sources.reading import Reading
from indexmill.sources.tables.market_folder import read_market

DEFINITION = Path(__file__).with_name("stored.yaml")
DAILY = ("fx", "actions", "prices")
TIMED_DAYS = 14  # the market's last: a warm-up, six pro-formas, a rebalance and six plain days
ACCEPT = "generated prices"


def grow(home: Path, market: Path, years: int) -> None:
    """Launch at a December rebalance, then ingest and run each day before the timed ones."""
    if home.exists():
        return
    tables, definition = read_market(market).tables, load_definition(DEFINITION)
    days = pd.DatetimeIndex(tables["prices"]["date"].unique())
    base = pd.date_range(f"{days[-1].year - years}-12-01", periods=1, freq="WOM-3FRI")[0]
    launch = {n: tables[n][tables[n]["date"].between(base.replace(day=1), base)] for n in DAILY}
    later = days[(days > base) & (days < days[-TIMED_DAYS])]

    with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        store = Store(Path(scratch) / "home")
        ingest(store, Reading({**tables, **launch}))
        run(store, definition, base.date(), accept=ACCEPT).raise_if_held()
        for year in later.year.unique():
            with _shortcuts(store, definition.id):
                for day in later[later.year == year]:
                    one_more_day(store, _files(Path(scratch), tables, day))
            write_published(store, store.published(definition.id))
        store.home.rename(home)


@contextmanager
def _shortcuts(store: Store, index: str) -> Iterator[None]:
    """Leave out the slow parts of a run that change nothing in the store.

    The gate's last report is stored again, and the last published day is not replayed.
    The index's folder waits for `write_published`, which catches up as it does after a crash.
    """
    reports = {each.stage: each.report for each in store.findings.reports(index)}

    with (
        patch.object(QualityGate, "validate", lambda _, __, at, ___: Verdict([], reports[at])),
        patch("indexmill.jobs.provisional.divergence._may_have_changed", lambda *_: False),
        patch("indexmill.jobs.publication.run.write_published", lambda *_: []),
        patch("indexmill.jobs.publication.review.publish_client_files", lambda *_: []),
    ):
        yield


def _files(folder: Path, tables: Tables, day: pd.Timestamp) -> list[Path]:
    paths = [folder / f"{name}-{day:%F}.csv" for name in DAILY]
    for name, path in zip(DAILY, paths, strict=True):
        tables[name][tables[name]["date"] == day].to_csv(path, index=False)
    return paths


def one_more_day(store: Store, files: list[Path]) -> float:
    """Each step opens the store afresh, as a command does."""
    ingest_paths(Store(store.home), files)
    outcome = run(Store(store.home), load_definition(DEFINITION), accept=ACCEPT)
    outcome.raise_if_held()
    return outcome.published.state.levels["USD", "PR"]


def time(home: Path, market: Path) -> None:
    """The mean day and the rebalance's first, on a copy of the store. One day is the warm-up."""
    tables = read_market(market).tables
    levels, seconds = {}, {}

    def add(store: Store, day: pd.Timestamp, files: list[Path]) -> None:
        levels[f"{day:%F}"] = one_more_day(store, files)

    with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        store = Store(Path(shutil.copytree(home, Path(scratch) / "home")))
        os.sync()  # or the timed days would wait for the copy to reach the disk
        for day in tables["prices"]["date"].unique()[-TIMED_DAYS:]:
            seconds[day] = timed(partial(add, store, day, _files(Path(scratch), tables, day)))
        rebalanced = store.published(DEFINITION.stem).rebalances()["effective_date"].max()
    mean = statistics.mean([*seconds.values()][1:])
    print(json.dumps([mean, seconds.get(rebalanced), peak_megabytes(), levels]))


if __name__ == "__main__":
    verb, home, market, *years = sys.argv[1:]
    if verb == "grow":
        grow(Path(home), Path(market), int(*years))
    else:
        time(Path(home), Path(market))
