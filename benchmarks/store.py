"""One more day in a store that grew by one ingest and one run a day.

python -m benchmarks.store grow HOME MARKET YEARS
python -m benchmarks.store time HOME MARKET
"""

import shutil
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks.in_memory import DEFINITION, read_tables
from benchmarks.measure import peak_megabytes, report, timed
from indexmill.jobs.ingest import ingest
from indexmill.jobs.run import run
from indexmill.jobs.trial import try_unpublished
from indexmill.ledger.store import Store
from indexmill.methodology.catalog import load_definition
from indexmill.sources.market_folder import read_market
from indexmill.sources.reading import Reading

TIMED_DAYS = 7  # the market's last


@patch("indexmill.jobs.run.try_unpublished", partial(try_unpublished, stages=()))
@patch("indexmill.jobs.run.write_published", lambda *_: None)
def grow(home: Path, market: Path, years: int) -> None:
    """Up to the timed days, from wherever an earlier call was stopped.

    With the gate and the published files this would take an hour. The timed days have both.
    """
    tables, store = read_market(market).tables, Store(home)
    prices, definition = tables["prices"], load_definition(DEFINITION)
    days = pd.DatetimeIndex(prices["date"].unique())[:-TIMED_DAYS]
    base = pd.date_range(f"{days[-1].year - years}-12-01", periods=1, freq="WOM-3FRI")[0]
    if not store.head(definition.id):
        first = prices[prices["date"].between(base.replace(day=1), base)]
        ingest(store, Reading({**tables, "prices": first}))
        run(store, definition, base.date()).raise_if_held()
    for day in days[days.date > store.head(definition.id).last_day]:
        one_more_day(store, prices[prices["date"] == day])


def one_more_day(store: Store, prices: pd.DataFrame) -> float:
    ingest(store, Reading({"prices": prices}))
    outcome = run(store, load_definition(DEFINITION), accept="generated prices")
    outcome.raise_if_held()
    return outcome.published.state.levels["USD", "PR"]


def time(home: Path, market: Path) -> None:
    """The median day, on a copy of the store. The first day is the warm-up."""
    prices = read_market(read_tables(market)).tables["prices"]
    levels, seconds = {}, []

    def publish(store: Store, day: pd.Timestamp, rows: pd.DataFrame) -> None:
        levels[f"{day:%F}"] = one_more_day(store, rows)

    with tempfile.TemporaryDirectory(dir=home.parent) as copy:
        shutil.copytree(home, copy, dirs_exist_ok=True)
        for day in prices["date"].unique()[-TIMED_DAYS:]:
            rows = prices[prices["date"] == day]
            seconds.append(timed(partial(publish, Store(Path(copy)), day, rows)))
    report(statistics.median(seconds[1:]), peak_megabytes(), levels)


if __name__ == "__main__":
    verb, home, market, *years = sys.argv[1:]
    {"grow": grow, "time": time}[verb](Path(home), Path(market), *map(int, years))
