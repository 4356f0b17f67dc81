"""One more day in a store that was grown by an ingest and a run for each earlier day.

python -m benchmarks.store grow HOME MARKET YEARS
python -m benchmarks.store time HOME MARKET
"""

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

from benchmarks.in_memory import DEFINITION
from benchmarks.measure import peak_megabytes, report, timed
from indexmill.jobs.delivery.folder import write_published
from indexmill.jobs.intake.ingest import ingest, ingest_paths
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality import expectations
from indexmill.sources.reading import Reading
from indexmill.sources.tables.market_folder import read_market

TIMED_DAYS = 14  # the market's last: a warm-up, six pro-formas, a rebalance and six plain days
ACCEPT = "generated prices"


def grow(home: Path, market: Path, years: int) -> None:
    """Launch at a December rebalance, then ingest and run each day before the timed ones."""
    if home.exists():
        return
    tables, definition = read_market(market).tables, load_definition(DEFINITION)
    prices = tables["prices"]
    days = pd.DatetimeIndex(prices["date"].unique())
    base = pd.date_range(f"{days[-1].year - years}-12-01", periods=1, freq="WOM-3FRI")[0]
    launch = prices[prices["date"].between(base.replace(day=1), base)]
    later = prices[(prices["date"] > base) & (prices["date"] < days[-TIMED_DAYS])]

    with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        store = Store(Path(scratch) / "home")
        ingest(store, Reading({**tables, "prices": launch}))
        run(store, definition, base.date(), accept=ACCEPT).raise_if_held()
        for _, year in later.groupby(later["date"].dt.year):
            with _shortcuts(store, definition.id):
                for _, rows in year.groupby("date"):
                    one_more_day(store, _price_file(Path(scratch), rows))
            write_published(store, store.published(definition.id))
        store.home.rename(home)


@contextmanager
def _shortcuts(store: Store, index: str) -> Iterator[None]:
    """Leave out the two slow parts of a run.

    The gate's limits are applied without Great Expectations, and its last report is stored again.
    The index's folder waits for `write_published`, which catches up as it does after a crash.
    """
    reports = {each.stage: each.report for each in store.findings.reports(index)}

    with (
        patch.object(expectations, "report", lambda _, stage, *__: reports[stage]),
        patch("indexmill.jobs.publication.run.write_published", lambda *_: []),
        patch("indexmill.jobs.publication.review.publish_client_files", lambda *_: []),
    ):
        yield


def _price_file(folder: Path, rows: pd.DataFrame) -> Path:
    path = folder / f"prices-{rows['date'].iloc[0]:%F}.csv"
    rows.to_csv(path, index=False)
    return path


def one_more_day(store: Store, prices: Path) -> float:
    """Each step opens the store afresh, as a command does."""
    ingest_paths(Store(store.home), [prices])
    outcome = run(Store(store.home), load_definition(DEFINITION), accept=ACCEPT)
    outcome.raise_if_held()
    return outcome.published.state.levels["USD", "PR"]


def time(home: Path, market: Path) -> None:
    """The mean day, on a copy of the store. The first day is the warm-up."""
    prices = read_market(market).tables["prices"]
    levels, seconds = {}, []

    def add(store: Store, day: pd.Timestamp, file: Path) -> None:
        levels[f"{day:%F}"] = one_more_day(store, file)

    with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        store = Store(Path(shutil.copytree(home, Path(scratch) / "home")))
        os.sync()  # or the timed days would wait for the copy to reach the disk
        for day in prices["date"].unique()[-TIMED_DAYS:]:
            file = _price_file(Path(scratch), prices[prices["date"] == day])
            seconds.append(timed(partial(add, store, day, file)))
    report(statistics.mean(seconds[1:]), peak_megabytes(), levels)


if __name__ == "__main__":
    verb, home, market, *years = sys.argv[1:]
    {"grow": grow, "time": time}[verb](Path(home), Path(market), *map(int, years))
