"""Write a fictional market as a market folder."""

from datetime import date
from importlib import import_module
from pathlib import Path

import pandas as pd

from indexmill.errors import InputError
from indexmill.sources.tables.folders import SAMPLE_MARKER

MARKETS = ("pakistan", "world")
_LARGEST_CSV = 1_000_000  # rows: about what a spreadsheet opens


def write_sample(out: Path, market: str = "pakistan", to: date | None = None) -> None:
    """Write each table as one file. ``out`` is new, empty, or an earlier sample of this market."""
    if market not in MARKETS:
        raise InputError(f"There is no sample market {market!r}. Choose {' or '.join(MARKETS)}.")
    notice = (
        f"This is indexmill's {market} sample.\n"
        "Its companies, prices, rates and events are invented.\n"
    ).encode()
    marker = out / SAMPLE_MARKER
    ours = marker.is_file() and marker.read_bytes() == notice
    if not ours and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"{out} holds something other than the {market} sample. Give a new or empty folder."
        )
    tables = import_module(f"{__package__}.{market}").generate(to)
    out.mkdir(parents=True, exist_ok=True)
    marker.write_bytes(notice)
    for name, table in tables.items():
        _write_table(table, out / name)


def _write_table(table: pd.DataFrame, stem: Path) -> None:
    partial = stem.with_name(f".{stem.name}.partial")
    if len(table) > _LARGEST_CSV:
        suffix, stale = ".parquet", ".csv"
        table.to_parquet(partial, index=False)
    else:
        suffix, stale = ".csv", ".parquet"
        table.to_csv(partial, index=False, float_format="%.15g", lineterminator="\n")
    partial.replace(stem.with_suffix(suffix))
    stem.with_suffix(stale).unlink(missing_ok=True)
