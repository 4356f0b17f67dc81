"""One more day in a store that has a batch and a publication for each earlier day.

python -m benchmarks.store grow HOME MARKET YEARS
python -m benchmarks.store time HOME MARKET
"""

import shutil
import statistics
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.in_memory import DEFINITION, read_tables
from benchmarks.measure import peak_megabytes, report, timed
from indexmill.calculation import engine
from indexmill.jobs.export import _WRITTEN
from indexmill.jobs.ingest import ingest
from indexmill.jobs.run import run
from indexmill.ledger.corrections import Change
from indexmill.ledger.figures import figures_of
from indexmill.ledger.release import Release, publish
from indexmill.ledger.store import Store
from indexmill.market.market import Market
from indexmill.market.tables import TABLES
from indexmill.methodology.catalog import load_definition
from indexmill.publishing.files import write_file
from indexmill.sources.market_folder import read_market
from indexmill.sources.reading import Reading

TIMED_DAYS = 7  # the market's last


def grow(home: Path, market: Path, years: int) -> None:
    """A batch and a publication for each day before the timed ones, cut from one calculation.

    Real runs would take an hour. Only the last state is true, so this store does not verify.
    """
    if home.exists():
        return
    tables, definition = read_market(market).tables, load_definition(DEFINITION)
    last = pd.DatetimeIndex(tables["prices"]["date"].unique())[-TIMED_DAYS - 1]
    base = pd.date_range(f"{last.year - years}-12-01", periods=1, freq="WOM-3FRI")[0]
    prices = tables["prices"][tables["prices"]["date"].between(base.replace(day=1), last)]
    result = engine.launch(definition, Market({**tables, "prices": prices}), base.date())
    figures = figures_of(result, launched=True)
    by_day = {name: dict(list(rows.groupby("date"))) for name, rows in figures.items()}

    with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
        store = Store(Path(scratch) / "home")
        ingest(store, Reading({**tables, "prices": prices[prices["date"] <= base]}))
        for day, rows in prices[prices["date"] >= base].groupby("date"):
            if day > base:
                new = Change(TABLES["prices"], rows, rows[:0], len(rows), 0)
                batch = store.inputs.stage([new], False, {f"{day:%F}.csv": "0" * 64})
                with store.journal.entry("ingest", "prices") as entry:
                    batch.add_to(entry)
            own = {name: by_day[name].get(day, figures[name][:0]) for name in figures}
            parent, state = store.head(definition.id), replace(result.state, date=day.date())
            release = Release(definition, parent, store.version(), day.date(), state, own, [])
            publish(store, release, str(day.date()))
        write_file(store.published_folder(definition.id) / _WRITTEN, str(store.version()))
        store.home.rename(home)


def one_more_day(store: Store, prices: pd.DataFrame) -> float:
    ingest(store, Reading({"prices": prices}))
    outcome = run(store, load_definition(DEFINITION), accept="generated prices")
    outcome.raise_if_held()
    return outcome.published.state.levels["USD", "PR"]


def time(home: Path, market: Path) -> None:
    """The median day, on a copy of the store. The first day is the warm-up."""
    prices = read_market(read_tables(market)).tables["prices"]
    levels, seconds = {}, []

    def add(store: Store, day: pd.Timestamp, rows: pd.DataFrame) -> None:
        levels[f"{day:%F}"] = one_more_day(store, rows)

    with tempfile.TemporaryDirectory(dir=home.parent) as copy:
        shutil.copytree(home, copy, dirs_exist_ok=True)
        for day in prices["date"].unique()[-TIMED_DAYS:]:
            rows = prices[prices["date"] == day]
            seconds.append(timed(partial(add, Store(Path(copy)), day, rows)))
    report(statistics.median(seconds[1:]), peak_megabytes(), levels)


if __name__ == "__main__":
    verb, home, market, *years = sys.argv[1:]
    {"grow": grow, "time": time}[verb](Path(home), Path(market), *map(int, years))
