"""The tables behind the pages, as CSV and as JSON."""

import json
from datetime import date

import pandas as pd
import pyarrow as pa
from fastapi import HTTPException, Response

from indexmill.orchestration.console.access import browser_rules
from indexmill.orchestration.console.index_page import Choice, IndexPage
from indexmill.orchestration.console.quality_page import QualityPage
from indexmill.orchestration.console.reader import Reader
from indexmill.orchestration.console.rebalance_page import RebalancePage
from indexmill.phrases import listed
from indexmill.publishing.files import csv_bytes, marked


def table(reader: Reader, name: str, choice: Choice, effective: date | None) -> pd.DataFrame:
    tables = {
        "levels": lambda: IndexPage(reader, choice).levels,
        "holdings": lambda: IndexPage(reader, choice).holdings,
        "sectors": lambda: IndexPage(reader, choice).breakdown("sector"),
        "contributors": lambda: IndexPage(reader, choice).contributors,
        "divisors": lambda: IndexPage(reader, choice).divisor_changes(),
        "rebalance": lambda: RebalancePage(reader, effective).rows,
        "rebalances": lambda: reader.rebalances,
        "findings": QualityPage(reader).findings_table,
        "expectations": QualityPage(reader).expectations_table,
        "restatements": QualityPage(reader).restatements_table,
        "log": QualityPage(reader).log_table,
    }
    if name not in tables:
        raise HTTPException(404, f"There is no table {name!r}, only {listed(tables)}.")
    return tables[name]()


def download(rows: pd.DataFrame, name: str, form: str, sample: bool) -> Response:
    rows = marked(rows, sample)
    if form == "csv":
        return attachment(csv_bytes(rows), f"{name}.csv", "text/csv")
    if form == "json":
        return Response(_json(rows), headers=browser_rules(), media_type="application/json")
    raise HTTPException(404, f"A table ends in .csv or .json, not in .{form}.")


def attachment(content: bytes, name: str, media_type: str) -> Response:
    headers = browser_rules() | {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type=media_type)


def _json(rows: pd.DataFrame) -> str:
    """A list of rows, with ISO dates, numbers at full precision, and null for what is unknown."""
    days = {
        str(name): rows[name].dt.strftime("%Y-%m-%d") for name in rows.select_dtypes("datetime")
    }
    records = pa.Table.from_pandas(rows.assign(**days), preserve_index=False).to_pylist()
    return json.dumps(records, default=lambda moment: moment.isoformat())
