"""The rows of the table: what runs beside what, and the ratio that it must reach."""

import hashlib
import shutil
import statistics
import sys
from collections.abc import Callable
from functools import cache, partial
from math import inf
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import (
    ROOT,
    BenchmarkError,
    Command,
    Levels,
    Side,
    difference,
    execute,
    in_turns,
    last_line,
    read_levels,
    self_timed,
)

HERE = Path(__file__).parent
CACHE = ROOT / ".benchmarks"
REFERENCE = ROOT.parent / "shared" / "data"
PYTHON = Path(sys.executable)
STOCKS, MANY_STOCKS, STORED_STOCKS, YEARS, MANY_YEARS = 500, 14_000, 100, 10, 35


class Row(NamedTuple):
    work: str
    ours: Side
    beside: str
    theirs: Side
    difference: float  # the largest in any level, relative
    slowest: float  # the highest ratio of our time to theirs that passes
    megabytes: float | None = None  # the highest peak that passes
    seconds: float = inf  # the longest time that passes, for a row that has no yardstick

    @property
    def ratio(self) -> float:
        return self.ours.seconds / self.theirs.seconds

    @property
    def met(self) -> bool:
        quick = self.ratio <= self.slowest and self.ours.seconds < self.seconds
        return quick and self.ours.megabytes <= (self.megabytes or 1e9)


def peer(name: str, times_faster: int) -> Row:
    market = generated("plain", STOCKS, YEARS)
    ours, theirs = in_turns(3, in_memory(market), in_memory(market, name), measure=self_timed)
    gap = max(difference(ours.levels, theirs.levels), difference(theirs.levels, answer(market)))
    return Row(f"{STOCKS} stocks, in memory", ours, name, theirs, gap, 1 / times_faster)


def flagship() -> Row:
    market, index = REFERENCE / "psx", "pakistan-35-20"
    if not market.is_dir():
        raise BenchmarkError("the reference data is not in ../shared/data")
    script = "import sys, pandas; pandas.concat(map(pandas.read_csv, sys.argv[1:]))"
    reading = [PYTHON, "-c", script, *sorted(market.glob("prices/*.csv"))]
    ours, theirs = in_turns(5, calc(index, market, "--from", "2021-12-17"), reading)
    expected = read_levels(REFERENCE / "expected" / "psx" / "levels.csv", index)
    gap = difference(calculated(index), expected)
    return Row(f"{index}, whole process", ours, "pandas reading", theirs, gap, 1.5)


def large() -> Row:
    market = generated("plain", MANY_STOCKS, YEARS)
    ours, theirs = in_turns(2, levels_only(HERE / "capped.yaml", market), pyarrow_reading(market))
    gap = difference(calculated("capped"), answer(market))
    return Row(f"{MANY_STOCKS:,} stocks, Parquet", ours, "pyarrow reading", theirs, gap, 3, 2000)


def history() -> Row:
    """Only its memory has a bound."""
    markets = generated("plain", MANY_STOCKS, YEARS), generated("plain", MANY_STOCKS, MANY_YEARS)
    usual, ours = in_turns(1, *(levels_only(HERE / "capped.yaml", each) for each in markets))
    gap = difference(calculated("capped"), answer(markets[1]))
    work = f"{MANY_STOCKS:,} stocks, {MANY_YEARS} years"
    return Row(work, ours, f"{YEARS} years", usual, gap, inf, 4000)


def world() -> Row:
    """Nothing else can calculate it, so its levels are compared with a run on one thread."""
    market, index = generated("world", MANY_STOCKS, YEARS), "global-bmi"
    execute("env", "OMP_NUM_THREADS=1", *levels_only(index, market, out="one-thread"))
    ours, theirs = in_turns(2, levels_only(index, market), pyarrow_reading(market))
    gap = difference(calculated(index), calculated(index, "one-thread"))
    return Row(f"{index}, Parquet", ours, "pyarrow reading", theirs, gap, 6, 2500)


def family() -> Row:
    market, index = generated("world", MANY_STOCKS, YEARS), "global-bmi"
    both = levels_only(index, market, "--family", out="family"), levels_only(index, market)
    ours, theirs = in_turns(2, *both)
    gap = difference(calculated(index, "family"), calculated(index))
    if not calculated("canada-bmi", "family"):
        raise BenchmarkError("--family gave no levels for the sub-indices")
    return Row(f"{index} with sub-indices", ours, f"{index} alone", theirs, gap, 2)


def store(day: str, slowest: float) -> Row:
    sides, gap = _stores()
    ours, young = (side[day] for side in sides)
    return Row(f"a {day} day in a 10-year store", ours, "a 1-year store", young, gap, slowest)


@cache
def _stores() -> tuple[list[dict[str, Side]], float]:
    """The same days serve both rows: each store's best mean day and best rebalance, of 2 turns."""
    market, gaps, sides = generated("paying", STORED_STOCKS, YEARS), [], []
    expected, program = answer(market), (PYTHON, "-m", "benchmarks.store")
    homes = [market.with_name(f"store-{years}") for years in (YEARS, 1)]
    for home, years in zip(homes, (YEARS, 1), strict=True):
        if not home.exists():
            say(f"Growing a {years}-year store a day at a time. It is kept for later runs.")
        execute(*program, "grow", home, market, years)
    turns = [[last_line(*program, "time", home, market) for home in homes] for _ in range(2)]
    for runs, base in zip(zip(*turns, strict=True), ("2014-12-19", "2023-12-15"), strict=True):
        means, rebalances, peaks, (levels, *_) = zip(*runs, strict=True)
        gaps.append(difference(levels, {d: 1000 * expected[d] / expected[base] for d in levels}))
        seconds = {"mean": min(means), "rebalance": min(rebalances)}
        sides.append({day: Side(each, max(peaks), levels) for day, each in seconds.items()})
    return sides, max(gaps)


def scheduler() -> Row:
    *seconds, gap = last_line(PYTHON, "-m", "benchmarks.scheduler")
    ours, three, as_many = (Side(each, 0, {}) for each in seconds)
    say(f"As many empty tasks as lead to `publish` take {as_many.seconds:.3g} s.")
    return Row("from the inbox to the asset", ours, "three empty tasks", three, gap, 2)


def tenfold(work: str, stocks: int, years: int) -> Row:
    markets = generated("plain", stocks, years), generated("plain", STOCKS, YEARS)
    ours, usual = sides = in_turns(3, *map(in_memory, markets), measure=self_timed)
    gap = max(difference(s.levels, answer(m)) for s, m in zip(sides, markets, strict=True))
    return Row(work, ours, f"{STOCKS} stocks, {YEARS} years", usual, gap, 12, 12 * usual.megabytes)


def tick() -> Row:
    *times, megabytes, gap = last_line(PYTHON, "-m", "benchmarks.real_time", MANY_STOCKS)
    for name, each in zip(("elapsed", "CPU"), times, strict=True):
        median, high, most = (1000 * sorted(each)[round(p * len(each)) - 1] for p in (0.5, 0.95, 1))
        say(f"A tick, {name}: median {median:.1f} ms, 95% {high:.1f} ms, slowest {most:.1f} ms.")
    elapsed, cpu = (Side(statistics.median(each), megabytes, {}) for each in times)
    work = f"a tick of {MANY_STOCKS:,} stocks"
    return Row(work, elapsed, "its CPU time", cpu, gap, inf, seconds=0.05)


ROWS: dict[str, Callable[[], Row]] = {
    "vectorbt": partial(peer, "vectorbt", 10),
    "bt": partial(peer, "bt", 20),
    "beacon": partial(peer, "py-beacon-kit", 10),
    "flagship": flagship,
    "large": large,
    "history": history,
    "world": world,
    "family": family,
    "store": partial(store, "mean", 1.3),
    "rebalance": partial(store, "rebalance", 1.2),
    "scheduler": scheduler,
    "stocks": partial(tenfold, "ten times the stocks", 10 * STOCKS, YEARS),
    "days": partial(tenfold, "ten times the days", STOCKS, 10 * YEARS),
    "tick": tick,
}


def in_memory(market: Path, engine: str = "indexmill") -> Command:
    python = PYTHON if engine == "indexmill" else peers_python()
    return [python, "-m", "benchmarks.in_memory", engine, market]


def calc(index: str | Path, market: Path, *options: str, out: str = "out") -> Command:
    places = "--data", market, "--out", CACHE / out
    return [PYTHON.with_name("indexmill"), "calc", index, *places, "--no-report", *options]


def levels_only(index: str | Path, market: Path, *options: str, out: str = "out") -> Command:
    return calc(index, market, "--constituents", "none", *options, out=out)


def pyarrow_reading(market: Path) -> Command:
    """At its fastest: the ids stay a dictionary, and are not spelled out for every row."""
    read = f"read_table({str(market / 'prices.parquet')!r}, read_dictionary=['security'])"
    return [PYTHON, "-c", f"from pyarrow.parquet import read_table; {read}"]


def calculated(index: str, out: str = "out") -> Levels:
    return read_levels(CACHE / out / "levels.csv", index)


def answer(market: Path) -> Levels:
    return read_levels(market.with_name("answer.csv"))


def generated(kind: str, stocks: int, years: int) -> Path:
    market = CACHE / f"{kind}-{stocks}x{years}" / "market"
    write = PYTHON, "-m", "benchmarks.markets", market, kind, stocks, years
    build(market.parent, ["markets.py", "answer.py", "countries.csv"], write)
    return market


def peers_python() -> Path:
    folder, uv = CACHE / "peers", PYTHON.with_name("uv")
    python = folder / "bin" / "python"
    install = uv, "pip", "install", "-p", python, "--compile-bytecode", "-r", HERE / "peers.txt"
    build(folder, ["peers.txt"], (uv, "venv", "-p", PYTHON, folder), install)
    return python


def build(folder: Path, sources: list[str], *commands: Command) -> None:
    """Make the folder afresh, unless it was completed from these very sources."""
    digest = hashlib.sha256(b"".join((HERE / name).read_bytes() for name in sources)).hexdigest()
    if not (folder / digest).exists():
        say(f"Building {folder.relative_to(ROOT)}, which is kept for later runs.")
        shutil.rmtree(folder, ignore_errors=True)
        for command in commands:
            execute(*command)
        (folder / digest).touch()


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
