"""Time and peak memory of one side of a row, each side in a process of its own.

Only the standard library is imported here: a child's peak memory starts at its parent's.
"""

import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
TOLERANCE = 1e-9  # relative, on every level
_RSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024

Levels = dict[str, float]
Command = Sequence[object]


class BenchmarkError(Exception):
    pass


class Side(NamedTuple):
    seconds: float
    megabytes: float
    levels: Levels


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _RSS_PER_MEGABYTE


def report(seconds: float, megabytes: float, levels: Levels) -> None:
    """The last line of a program that times itself, for `self_timed` to read."""
    print(json.dumps([seconds, megabytes, levels]))


def self_timed(*command: object) -> Side:
    return Side(*last_line(*command))


def last_line(*command: object) -> list:
    return json.loads(execute(*command)[1].splitlines()[-1])


def execute(*command: object) -> tuple[Side, str]:
    """The whole process, and what it printed."""
    words = list(map(str, command))
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(words, cwd=ROOT, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise BenchmarkError(f"`{' '.join(words)}` failed:\n{errors.read()[-3000:]}")
        return Side(seconds, usage.ru_maxrss / _RSS_PER_MEGABYTE, {}), output.read()


def whole_process(*command: object) -> Side:
    return execute(*command)[0]


def in_turns(
    repeats: int, *commands: Command, measure: Callable[..., Side] = whole_process
) -> list[Side]:
    """Each command's best time and highest peak. Taking turns spreads the machine's noise."""
    rounds = [[measure(*command) for command in commands] for _ in range(repeats)]
    return [
        Side(min(run.seconds for run in runs), max(run.megabytes for run in runs), runs[0].levels)
        for runs in zip(*rounds, strict=True)
    ]


def read_levels(path: Path, index: str | None = None) -> Levels:
    """By date; and by currency and return type too, for any series but USD PR."""
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row.get("index", index) == index]
    keys = (f"{r['date']} {r.get('currency', 'USD')} {r.get('return_type', 'PR')}" for r in rows)
    return {
        key.removesuffix(" USD PR"): float(row["level"])
        for key, row in zip(keys, rows, strict=True)
    }


def difference(levels: Levels, expected: Levels) -> float:
    """The largest relative difference. A row whose levels differ has no figures worth printing."""
    if missing := sorted(expected.keys() - levels.keys()):
        raise BenchmarkError(f"{len(missing)} levels are missing, the first for {missing[0]}")
    gaps = {key: abs(levels[key] / level - 1) for key, level in expected.items()}
    for key, gap in gaps.items():
        if not gap <= TOLERANCE:
            raise BenchmarkError(f"the level for {key} is {levels[key]}, not {expected[key]}")
    return max(gaps.values())
