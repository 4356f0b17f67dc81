"""No bit depends on the threads, on the size of the pieces of work, or on where arrays are kept."""

import hashlib
import os
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from benchmarks import markets
from indexmill import memory, threads
from indexmill.jobs.analysis.calc import Request, calculate_files
from indexmill.publishing.files import TABLES
from indexmill.sources.reading import NO_OPTIONS


@pytest.fixture
def many(monkeypatch):
    """Call it, and even small work goes to five threads, in small blocks."""

    def use():
        monkeypatch.setattr(pa, "cpu_count", lambda: 5)
        monkeypatch.setattr(threads, "WORTH_A_THREAD", 0)
        monkeypatch.setattr(threads, "_BLOCK", 1001)
        monkeypatch.setattr("indexmill.methodology.rules.measure_inputs._STOCK_MONTHS", 300)

    return use


@pytest.mark.parametrize("rows", [0, 1, 1001, 7008])
def test_blocks_cover_each_row_once_and_in_order(many, rows):
    many()
    blocks = threads.in_blocks(lambda block: range(rows)[block], rows)
    assert [row for block in blocks for row in block] == list(range(rows))


def test_a_thread_keeps_the_error_state_and_passes_its_error_on(many):
    many()
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        threads.in_parallel(np.reciprocal, [1.0, 0.0], 2)
    with pytest.raises(ZeroDivisionError), threads.beside(lambda: 1 / 0, 1):
        pass


@pytest.mark.slow
def test_the_libraries_threads_change_no_sub_index(tmp_path):
    """They are fixed when a process starts."""

    def levels(count):
        options = "--data", market, "--out", tmp_path, "--no-report", "--constituents", "none"
        command = [*program, "calc", "global-bmi", "--family", *options]
        subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": count}, check=True)
        return hashlib.sha256((tmp_path / "levels.csv").read_bytes()).digest()

    program, market = [sys.executable, "-m", "indexmill"], tmp_path / "market"
    subprocess.run([*program, "sample", "--market", "world", "--out", market], check=True)
    assert levels("1") == levels("2")


@pytest.mark.slow
def test_the_world_gives_the_same_files_and_warnings(many, monkeypatch, tmp_path):
    def outcome(out):
        given = "global-bmi", tmp_path / "market", out, None, None, "last", False, False, NO_OPTIONS
        warnings = calculate_files(Request(*given)).warnings
        return warnings, [(out / f"{name}.csv").read_bytes() for name in TABLES]

    (tmp_path / "market").mkdir()
    markets.world(tmp_path / "market", 300, 3)
    alone = outcome(tmp_path / "one")
    many()
    assert alone[0] and outcome(tmp_path / "five") == alone
    monkeypatch.setattr(memory, "IN_MEMORY", 0)
    monkeypatch.setattr(memory, "LARGE", 1000)
    assert outcome(tmp_path / "in files") == alone
