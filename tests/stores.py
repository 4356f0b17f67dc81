"""A small store whose figures can be worked out by hand, on each kind of database and archive.

A, B, C and D have 100 shares each, and cost 50, 30, 20 and 10 times the day's `factor`. The index
takes the largest three and caps them at 40%, so they weigh 40%, 36% and 24%, and its level is
1000 times the factor. It is launched on 19 January 2024. The next rebalance has its price date on
7 February, its pro-forma on the 9th, its last close on the 16th, and is effective on the 19th.
"""

import uuid
from datetime import date

import pandas as pd
import pytest
import sqlalchemy as sa
import yaml

from indexmill.calculation import engine
from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication.restate import Request, restate
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.market.market import Market
from indexmill.publishing.files import TABLES, csv_bytes
from indexmill.sources.reading import Reading
from tests import markets
from tests.servers import postgres_server, s3_server

BASE = date(2024, 1, 19)
DAYS = [day.date() for day in pd.bdate_range("2023-12-28", "2024-02-23")]
PRICES = {"A": 50, "B": 30, "C": 20, "D": 10}
RULES = {
    "id": "test",
    "name": "Test",
    "currencies": ["USD"],
    "selection": {"count": 3},
    "weighting": {"cap": 0.4},
    "schedule": {"months": [1, 2, 3]},
}
DEFINITION = markets.definition(**RULES)


def jan(day):
    return date(2024, 1, day)


def feb(day):
    return date(2024, 2, day)


def factor(day):
    return 1 + (day - BASE).days / 1000


def market_tables(until=DAYS[-1]):
    days = [day for day in DAYS if day <= until]
    closes = {name: [price * factor(day) for day in days] for name, price in PRICES.items()}
    return markets.tables(closes, start=DAYS[0])


def prices(day, **moves):
    """CSV of a day's closes: of all, or of those that are named, times their moves."""
    moves = moves or dict.fromkeys(PRICES, 1)
    rows = [f"{day},{name},{PRICES[name] * factor(day) * by!r},1000" for name, by in moves.items()]
    return "\n".join(["date,security,close,volume", *rows])


def texts(result):
    return {name: csv_bytes(getattr(result, name)) for name in TABLES}


def calculated(tables, end, definition=DEFINITION):
    return texts(engine.launch(definition, Market(tables), BASE, end))


class Desk:
    """An operator's steps, in few words."""

    def __init__(self, store=None):
        self.store = store or Store.open()
        self.definition = DEFINITION

    def load(self, until=DAYS[-1], sample=False):
        return ingest(self.store, Reading(market_tables(until), sample=sample))

    def ingest(self, **tables):
        return ingest(
            self.store, Reading({n: markets.table(n, text) for n, text in tables.items()})
        )

    def run(self, end=None, **options):
        return run(self.store, self.definition, BASE, end, **options)

    def publish(self, until):
        self.load(until)
        return self.run()

    def restate(self, **options):
        return restate(self.store, self.definition, Request("a correction", **options))

    @property
    def published(self):
        return self.store.published("test")

    def level(self, day):
        return markets.levels(self.published.result(day, day))[0]

    def texts(self, as_of=None):
        return texts(self.store.published("test", as_of).result())

    def actions(self):
        return [entry.action for entry in reversed(self.store.log())]


@pytest.fixture(scope="session")
def postgres():
    """Makes a database, empty or a copy of another, and gives its URL."""
    with postgres_server() as url:
        server = sa.create_engine(url + "postgres", isolation_level="AUTOCOMMIT")

        def create(copy_of="template0"):
            name = f"test_{uuid.uuid4().hex}"
            with server.connect() as connection:
                connection.exec_driver_sql(f"CREATE DATABASE {name} TEMPLATE {copy_of}")
            return url + name

        yield create
        server.dispose()


@pytest.fixture(scope="session")
def s3():
    with s3_server() as url:
        yield lambda: url.format(uuid.uuid4().hex)


@pytest.fixture
def quick(monkeypatch):
    """The same limits without Great Expectations, and an empty report: each is most of a run."""

    monkeypatch.setattr("indexmill.quality.expectations.report", lambda *_: {"results": []})
    monkeypatch.setattr("indexmill.publishing.report.factsheet", lambda *_, **__: "")


@pytest.fixture(
    params=["sqlite", *(pytest.param(each, marks=pytest.mark.slow) for each in ("postgres", "s3"))]
)
def desk(request, monkeypatch, quick):
    """On SQLite and a folder, on Postgres and a folder, and on SQLite and S3."""
    if variable := {"postgres": "INDEXMILL_DB_URL", "s3": "INDEXMILL_STORE_URL"}.get(request.param):
        monkeypatch.setenv(variable, request.getfixturevalue(request.param)())
    return Desk()


@pytest.fixture
def local(quick):
    """For rules that do not depend on where the store is."""
    return Desk()


@pytest.fixture
def index_file(tmp_path):
    path = tmp_path / "test.yaml"
    path.write_text(yaml.safe_dump(RULES))
    return path
