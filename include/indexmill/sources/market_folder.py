"""Read a market."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from indexmill.market.tables import TABLES, Table, Tables
from indexmill.sources.reading import NO_OPTIONS, InputFile, Reading, ReadOptions


def read_market(
    data: Path | str | Mapping[str, pd.DataFrame], options: ReadOptions = NO_OPTIONS
) -> Reading:
    if not isinstance(data, Mapping):
        return read_paths([Path(data)], options, {})
    return Reading({name: _canonical(TABLES[name], frame) for name, frame in data.items()})


def read_paths(paths: Sequence[Path], options: ReadOptions, known: Tables) -> Reading:
    files = [f for p in paths for f in ([p] if p.is_file() else sorted(p.rglob("*.*")))]
    tables = {}
    for name, table in TABLES.items():
        if own := [f for f in files if name in (options.table, f.stem, f.parent.name)]:
            tables[name] = _canonical(table, pd.concat(map(_frame, own), ignore_index=True))
    sample = any(f.name == "SAMPLE.txt" for f in files)
    return Reading(tables, tuple(InputFile(str(f), f) for f in files), sample=sample)


def _frame(path: Path) -> pd.DataFrame:
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    return pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])


def _canonical(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    large = table.name == "prices"
    dtypes = {c.name: c.dtype for c in table.columns if c.name in frame or not large}
    frame = frame.reindex(columns=list(dtypes)).astype(dtypes).reset_index(drop=True)
    return frame.astype({"security": "category"}) if large else frame
