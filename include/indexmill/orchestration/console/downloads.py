"""A table as an answer: CSV or JSON, with its version and its ETag."""

import hashlib
import json

import pandas as pd
import pyarrow as pa
from fastapi import HTTPException, Request, Response

from indexmill.orchestration.console.access import browser_rules
from indexmill.publishing.files import csv_bytes, marked

VERSION = "Indexmill-Version"


def download(
    request: Request, rows: pd.DataFrame, name: str, form: str, sample: bool, version: int
) -> Response:
    rows = marked(rows, sample)
    if form == "csv":
        answer = attachment(csv_bytes(rows), f"{name}.csv", "text/csv")
    elif form == "json":
        answer = Response(_json(rows), headers=browser_rules(), media_type="application/json")
    else:
        raise HTTPException(404, f"A table ends in .csv or .json, not in .{form}.")
    tag = f'"{hashlib.sha256(answer.body).hexdigest()[:32]}"'
    held = request.headers.get("if-none-match", "").split(",")
    if {tag, "*"} & {each.strip().removeprefix("W/") for each in held}:
        answer = Response(status_code=304, headers=browser_rules())
    answer.headers.update({"ETag": tag, VERSION: str(version)})
    return answer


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
