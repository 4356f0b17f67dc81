"""Mutated copies of every kind of file, under a cap on memory and time.

    python -m tests.sources.fuzz [COPIES] [SEED] [FILE...]

A copy must be read or refused. Anything else is printed, and the exit status is 1.
"""

import gzip
import io
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
from pathlib import Path

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.intake.preview import preview
from indexmill.sources.reading import NO_OPTIONS
from indexmill.sources.tables.market_folder import read_paths
from tests.markets import table
from tests.sources import files
from tests.sources.meaning import test_vendors_files as vendors

MEMORY, SECONDS = 2 << 30, 20
TOKENS = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"nan",
        b"\x00",
        b"\xff",
        b'"',
        b",",
        b"\n",
        b"[",
        b"{}",
        b"null",
    ),
    *(b"9999-12-31", b"2024-03-04 25:61+99:99", b"2024-03-04T11:00Z", b"9" * 19, b"1:0", b"%"),
    *(b"USD", b"GBp", b"EUR/USD", b"ALFA", b"date", b"close", b"<table>", b"</tr>", b"\\ud800"),
]
MON, TUE, WED = vendors.MON, vendors.TUE, vendors.WED


def samples():
    prices = f"{vendors.LONG}{MON},ALFA,10.5,100\n{TUE},LOW,20.25,200\n"
    frame = pd.read_csv(io.StringIO(prices), parse_dates=["date"])
    carrying = f"{vendors.CARRYING}{MON},50,10,0,0\n{TUE},48,10,2,0\n{WED},48,5,0,2\n"
    return [
        *(("export.txt", text) for text in vendors.SHAPES.values()),
        ("prices.csv", prices),
        ("prices.csv", prices.encode("utf-16")),
        ("prices.csv", f"time,security,close,ccy\n1709586000,YORK,5,USD\n{MON} 16:30Z,QUID,9p,GBp"),
        ("prices.csv.gz", gzip.compress(prices.encode(), mtime=0)),
        ("prices.parquet", frame.to_parquet()),
        ("prices.xlsx", files.workbook(Sheet=[line.split(",") for line in prices.split()])),
        ("market.zip", files.zipped({"prices.csv": prices, "mapping.yaml": "adjusted: splits"})),
        ("securities.csv", vendors.SECURITIES.replace("XKAR", "PSE")),
        ("shares.csv", f"date,security,Shares (m),iwf\n{MON},ALFA,2,35%\n{WED},ALFA,2,0.35\n"),
        (
            "actions.csv",
            f"date,ticker,action,ratio,amount\n{MON},ALFA,split,2:1,\n{TUE},QUID,div,,3p",
        ),
        ("actions.csv", f"{vendors.ACTIONS}{MON},ALFA,rename,,,,NOVA\n{TUE},NOVA,bonus,,1,10,\n"),
        ("ALFA.csv", carrying),
        ("ALFA.csv", f"Date,Dividends\n{TUE},4\n"),
        ("fx.csv", f"date,pair,rate\n{MON} 19:00Z,EUR/PKR,350\n{MON} 19:00Z,USDPKR=X,280\n"),
        ("eurofxref.csv", f"Date,USD,PKR,\n{MON},1.25,350,\n{TUE},1.2,N/A,\n"),
        ("summary.lis", files.psx_summary()),
        (f"indhist-{MON}.xlsx", files.psx_workbook()),
        ("mapping.yaml", vendors.MAPPING + "- {adjusted: [dividends], timezone: Asia/Karachi}"),
    ]


def mutated(data, chance):
    for _ in range(chance.randint(1, 3)):
        words = [found.span() for found in re.finditer(rb"[\w.:+-]+", data)] or [(0, 0)]
        start, end = chance.choice(words)
        at = chance.randrange(len(data) + 1)
        data = chance.choice(
            [
                data[:start] + chance.choice(TOKENS) + data[end:],
                data[:start] + chance.choice(TOKENS) + data[end:],
                data[:start] + data[slice(*chance.choice(words))] + data[end:],
                data[:at] + chance.randbytes(1) + data[at + 1 :],
                data[:at] + data[at + chance.randint(1, 20) :],
                data[:at] + data[chance.randint(0, at) :],
                data[:at],
            ]
        )
    return data


class Hang(BaseException):
    pass


def hang(*_):
    raise Hang


def main(copies=10, seed=0, *paths):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, hang)
    known = {"securities": table("securities", vendors.SECURITIES)}
    chance, tried, faults = random.Random(int(seed)), 0, 0
    for name, content in [(Path(p).name, Path(p).read_bytes()) for p in paths] or samples():
        for copy in range(int(copies)):
            data = mutated(content.encode() if isinstance(content, str) else content, chance)
            with tempfile.TemporaryDirectory() as folder:
                path = files.save(Path(folder) / name, data)
                if name == "mapping.yaml":
                    path = files.save(Path(folder) / "kurse.csv", vendors.MAPPED)
                signal.setitimer(signal.ITIMER_PROF, SECONDS)
                try:
                    if copy % 5:
                        read_paths([path], NO_OPTIONS, known)
                    else:
                        market = files.save(Path(folder) / "m/securities.csv", vendors.SECURITIES)
                        preview(path, NO_OPTIONS, market.parent)
                except InputError:
                    pass
                except (Exception, Hang):
                    faults += 1
                    print(name, data[:400], traceback.format_exc(), sep="\n")
                signal.setitimer(signal.ITIMER_PROF, 0)
            tried += 1
    print(f"{tried} copies, {faults} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
