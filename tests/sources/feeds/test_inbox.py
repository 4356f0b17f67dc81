"""Files dropped in the inbox are ingested once, set aside, or left until they are whole."""

import gzip
import os
import sys
import time

import pytest

from indexmill.jobs.intake.inbox import waiting
from indexmill.ledger.store import Store
from tests.sources.files import PRICES, SECURITIES, psx_summary, rows, save, workbook


@pytest.fixture
def drop(home):
    def drop(name, content, age=10):
        path = save(home / "inbox" / name, content)
        os.utime(path, (time.time() - age,) * 2)
        return path

    return drop


def closes():
    return [row[2] for row in rows(Store.open().inputs.table("prices"))]


def test_files_are_recognised_ingested_and_archived(drop, cli, home):
    drop("monday.csv", "date,ticker,close,volume\n2024-03-01,ALFA,10.25,5\n", age=30)
    drop("closing11.lis", psx_summary(), age=20)
    drop("forwards/2024/march.csv", "date,currency,rate\n2024-03-01,PKR,283\n")
    assert cli("inbox").returncode == 0
    assert closes() == [10.25, 10.5, 1.5, 100.125]
    assert len(Store.open().inputs.table("forwards")) == 1
    archived = {path.name for path in (home / "inbox" / "archive").rglob("*.*")}
    assert archived == {"monday.csv", "closing11.lis", "march.csv"}
    assert "Nothing was ingested" in cli("inbox").stdout


def test_a_later_file_corrects_and_a_file_sent_again_does_not_undo_it(drop, cli):
    drop("securities.csv", SECURITIES)
    drop("z.csv", PRICES, age=30)
    drop("a.csv", PRICES.replace("10.25", "11"), age=20)
    cli("inbox")
    again = drop("z.csv", PRICES)
    assert "ingested before" in cli("inbox").stdout
    assert closes() == [11, 1234.5, 7]
    assert not again.exists()


def test_a_refused_file_is_set_aside_with_its_reason(drop, cli, home):
    drop("securities.csv", SECURITIES)
    drop("prices.csv", bad := PRICES.replace("10.25", "-1"))
    done = cli("inbox")
    assert done.returncode == 2
    assert "securities 3 added" in done.stdout
    kept, reason = sorted((home / "inbox" / "refused").rglob("*.*"))
    assert kept.read_text() == bad
    assert "line 3, column 'close': '-1' is negative" in reason.read_text()
    assert closes() == []


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("prices.csv.part", PRICES),
        (".prices.csv.Xa81", PRICES),
        ("prices.csv", ""),
        ("prices.csv", PRICES[: PRICES.index("500") + 2]),
        ("prices.csv.gz", gzip.compress(PRICES.encode())[:-10]),
        ("prices.xlsx", workbook(a=[["date"]])[:2000]),
        ("prices.parquet", b"PAR1\x15\0\0\0"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_half_written_file_is_left_alone(drop, cli, name, content):
    whole, path = drop("securities.csv", SECURITIES), drop(name, content)
    assert waiting(Store.open()) == [whole]
    assert cli("inbox").returncode == 0
    assert path.exists()
    assert closes() == []


def test_a_file_without_a_last_line_end_is_taken_in_the_end(drop, cli):
    drop("securities.csv", SECURITIES)
    drop("prices.csv", PRICES.rstrip(), age=300)
    cli("inbox")
    assert len(closes()) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who is writing")
def test_a_file_that_is_open_for_writing_waits_and_so_do_those_that_need_it(drop, cli):
    prices = drop("prices.csv", PRICES)
    with drop("securities.csv", SECURITIES).open("a"):
        assert "still being written" in cli("inbox").stderr
    assert prices.exists()
    cli("inbox")
    assert len(closes()) == 3


def test_a_file_that_grows_is_left_alone(drop, cli, monkeypatch):
    path = drop("securities.csv", SECURITIES, age=0)
    more = SECURITIES + "X,X,XKAR,PK,PKR,common\n"
    monkeypatch.setattr("indexmill.jobs.intake.inbox.time.sleep", lambda _: save(path, more))
    assert "still being written" in cli("inbox").stderr
    assert path.exists()
