from datetime import date, timedelta

import pandas as pd
import pytest

from indexmill.ledger import partitioned_table as partitions
from indexmill.ledger import schema
from indexmill.ledger.archive import Archive
from indexmill.ledger.parquet import encode
from indexmill.ledger.store import Store

FIRST, COUNT = date(2020, 1, 1), 16 * 16 + 16 + 3


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """A shelf, and a part for each day."""
    store, parts = Store(tmp_path_factory.mktemp("home")), []
    for number in range(COUNT):
        rows = pd.DataFrame({"date": [pd.Timestamp(FIRST + timedelta(number))], "n": number})
        row = store.partitions.put("", "days", rows) | {"entry": number + 1}
        with store.journal.entry("ingest", "a day") as entry:
            entry.add(schema.parts, **row)
        parts.append(partitions.Part(*(row[name] for name in partitions.Part._fields)))
    store.partitions.read(parts, None, None)
    return store, parts


def numbers(store, parts, first=None, last=None):
    return store.partitions.read(parts, first, last)["n"].to_pylist()


@pytest.mark.parametrize("renewed", [False, True])
def test_a_long_table_is_read_from_a_few_packs(grown, monkeypatch, renewed):
    store, parts = grown
    if renewed:
        for pack in (store.home / "cache").iterdir():
            pack.write_bytes(encode(pd.DataFrame({"n": [-1]})))
        store.renew_cache()
    opened, get = [], Archive.get
    monkeypatch.setattr(Archive, "get", lambda self, name: opened.append(name) or get(self, name))
    assert numbers(Store(store.home), parts) == list(range(COUNT))
    assert len(opened) == 3


def test_a_span_may_cross_packs(grown):
    assert numbers(*grown, FIRST + timedelta(250), FIRST + timedelta(273)) == list(range(250, 274))


@pytest.mark.parametrize(
    ("first", "last", "listed"), [(250, 273, 24), (100, 200, COUNT), (900, 901, 1)]
)
def test_only_a_long_span_lists_every_part(grown, first, last, listed):
    store, days = grown[0], (FIRST + timedelta(first), FIRST + timedelta(last))
    parts = store.partitions.parts_for("", "days", COUNT, *days)
    assert len(parts) == listed
    assert numbers(store, parts, *days) == list(range(first, min(last + 1, COUNT)))


def test_an_earlier_version_has_no_later_rows(grown):
    store, parts = grown
    assert numbers(store, parts[:260]) == list(range(260))
    recent = FIRST + timedelta(255)
    parts = store.partitions.parts_for("", "days", 260, recent, None)
    assert numbers(store, parts, recent) == list(range(255, 260))


def test_a_damaged_cache_is_built_again(grown):
    store, parts = grown
    for pack in (store.home / "cache").iterdir():
        pack.write_bytes(pack.read_bytes()[:-9])
    assert numbers(store, parts) == list(range(COUNT))
