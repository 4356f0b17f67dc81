import shutil
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from indexmill.ledger import partitioned_table as partitions
from indexmill.ledger import schema
from indexmill.ledger.archive import Archive
from indexmill.ledger.parquet import encode
from indexmill.ledger.store import Store

FIRST, COUNT = date(2020, 1, 1), 256 + 16 + 3


def add(store, number):
    rows = pd.DataFrame({"date": [pd.Timestamp(FIRST + timedelta(number))], "n": number})
    with store.journal.entry("ingest", "a day") as entry:
        entry.add(schema.parts, **store.partitions.put("", "days", rows))


def numbers(store, version=COUNT, first=None, last=None):
    days = (None if each is None else FIRST + timedelta(each) for each in (first, last))
    return store.partitions.table("", "days", version, *days)["n"].to_pylist()


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """A part for each day."""
    store = Store(tmp_path_factory.mktemp("home"))
    for number in range(COUNT):
        add(store, number)
    numbers(store)
    return store


@pytest.fixture
def opened(monkeypatch):
    names, get = [], Archive.get
    monkeypatch.setattr(Archive, "get", lambda self, name: names.append(name) or get(self, name))
    return names


@pytest.mark.parametrize("renewed", [False, True])
def test_a_long_table_is_read_from_a_few_packs(grown, opened, renewed):
    if renewed:
        for pack in (grown.home / "cache").iterdir():
            pack.write_bytes(encode(pd.DataFrame({"n": [-1]})))
        grown.renew_cache()
        opened.clear()
    assert numbers(Store(grown.home)) == list(range(COUNT))
    assert len(opened) == 3
    assert len([*(grown.home / "cache").iterdir()]) == 2


@pytest.mark.parametrize(
    ("first", "last", "files"), [(250, 273, 24), (100, 200, 0), (200, 272, 1), (900, 901, 1)]
)
def test_only_a_short_span_is_read_part_by_part(grown, opened, first, last, files):
    assert numbers(Store(grown.home), COUNT, first, last) == [*range(COUNT)][first : last + 1]
    assert len(opened) == files


def test_an_earlier_version_has_no_later_rows(grown):
    assert numbers(grown, 260) == list(range(260))
    assert numbers(grown, 260, 255) == list(range(255, 260))


def test_a_damaged_cache_is_built_again(grown):
    for pack in (grown.home / "cache").iterdir():
        pack.write_bytes(pack.read_bytes()[:-9])
    assert numbers(grown) == list(range(COUNT))


def test_the_packs_of_another_ledger_are_not_used(grown, tmp_path):
    """As after a restore, when the same entries come again with other rows."""
    other = Store(tmp_path / "other")
    for number in range(16):
        add(other, 100 + number)
    assert numbers(grown, 16) == list(range(16))
    shutil.copytree(grown.home / "cache", other.home / "cache")
    assert numbers(other, 16) == list(range(100, 116))


def test_no_pack_has_a_large_part_or_too_many_rows():
    def sizes(rows):
        return [run.stop - run.start for run in partitions._runs(np.array(rows))]

    assert sizes([1] * 5 + [50_000] + [1] * 17) == [4, 1, 1, 16, 1]
    assert sizes([40_000] * 256) == [64] * 4
