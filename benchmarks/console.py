"""How long each page of the console takes in a real Airflow, with ten years of history.

python -m benchmarks.console          the flagship on the sample market, run on to 2033
python -m benchmarks.console HOME     a copy of any store, with each of its indices

The exit status is 1 if a page takes a second or more.
"""

import os
import shutil
import statistics
import sys
import tempfile
from datetime import date
from pathlib import Path

import httpx
import psutil

from benchmarks.measure import timed
from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.reading import Reading
from indexmill.sources.sample.pakistan import generate
from indexmill.sources.tables.market_folder import read_market
from tests.airflows import api_server

LAST_DAY = date(2033, 8, 15)  # between rebalances, so that the preview has to be calculated
BOUND = 1.0  # seconds
REPEATS = 5


def publish_sample(store: Store) -> None:
    ingest(store, Reading(read_market(generate(LAST_DAY)).tables, sample=True))
    run(store, load_definition("pakistan-35-20"), accept="generated prices").raise_if_held()


def server_seconds() -> float:
    """The processor time of the API server, which the load on the machine hardly changes."""
    return sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))


def visit(client: httpx.Client, path: str) -> tuple[float, float]:
    before = server_seconds()
    seconds = timed(lambda: client.get(f"/indexmill/{path}").raise_for_status())
    return seconds, server_seconds() - before


def measure(store: Store) -> float:
    """The slowest answer. A page's first visit finds nothing remembered, in a new server."""
    tabs = ("", "/rebalance", "/quality", "/resolve")
    pages = [f"{index}{tab}" for index in store.indices() for tab in tabs]
    for index in store.indices():
        published = store.published(index)
        head, series = published.head, ":".join(list(published.state.levels)[-1])
        middle = head.base_date + (head.last_day - head.base_date) / 2
        pages += [f"{index}?date={middle}&compare={index}:{series}", f"{index}/levels.json"]
    slowest = 0.0
    with api_server(store.home) as api:
        client = api.client("viewer")
        print("| Page | First visit | Its CPU | Later visits | Their CPU |\n" + "|---" * 5 + "|")
        for path in ("", *pages):
            first, *later = (visit(client, path) for _ in range(1 + REPEATS))
            usual = [statistics.median(each) for each in zip(*later, strict=True)]
            print(f"| /{path} |", *(f"{seconds:.2f} s |" for seconds in (*first, *usual)))
            slowest = max(slowest, first[0], usual[0])
    print(f"\n{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    return slowest


def main(home: str | None = None) -> int:
    with tempfile.TemporaryDirectory() as folder:
        if home:
            without_airflow = shutil.ignore_patterns("airflow")
            shutil.copytree(home, folder, ignore=without_airflow, dirs_exist_ok=True)
        store = Store(Path(folder))
        if not home:
            publish_sample(store)
        return int(measure(store) >= BOUND)


if __name__ == "__main__":
    for variable in ("INDEXMILL_DB_URL", "INDEXMILL_STORE_URL"):  # the server must use the copy
        os.environ.pop(variable, None)
    sys.exit(main(*sys.argv[1:]))
