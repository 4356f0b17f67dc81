"""The Pakistan Stock Exchange's two daily files: the market summary and the index workbook."""

import re
from dataclasses import replace
from datetime import date

import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import Column
from indexmill.sources.files import File
from indexmill.sources.formats.delimited import as_utf8, read_delimited
from indexmill.sources.formats.headers import KNOWN_HEADERS, key, names_for
from indexmill.sources.formats.sheet import Places, Sheet
from indexmill.sources.parsing.parts import Part, lacking, read_part
from indexmill.sources.problems import Problems
from indexmill.sources.reading import NO_OPTIONS, ReadOptions
from indexmill.sources.tables.file_names import day_in

_SECURITY, _NAME = Column("security", "security"), Column("name", "text", blank=True)
_SUMMARY = (
    Column("date", "date"),
    _SECURITY,
    _NAME,
    Column("sector", "text", blank=True),
    *(Column(name, "non_negative", blank=True) for name in ("close", "volume", "prev_close")),
    *(Column(name, "non_negative", optional=True) for name in ("high", "low")),
)
_SUMMARY_NAMES = names_for(
    _SUMMARY,
    {"name": ["company name"], "sector": ["sector code"], "prev_close": ["previous close", "ldcp"]},
)
_SUMMARY_HEADER = b"date|symbol|sector code|name|open|high|low|close|volume|previous close|||\n"
_SUMMARY_LINE = re.compile(rb"\W*\d\d[A-Za-z]{3}\d{4}\|[^|\n]+\|\s*\d*\s*\|(?:[^|\n]*\|){6}")
_WORKBOOK = (
    Column("date", "date"),
    _SECURITY,
    _NAME,
    Column("isin", "text", optional=True),
    Column("shares", "non_negative", blank=True),
    Column("free_float", "non_negative", blank=True),
    Column("close", "non_negative", optional=True),
)
_WORKBOOK_NAMES = names_for(
    _WORKBOOK, {"name": ["company"], "shares": ["ord shares"], "free_float": ["ff based shares"]}
)
_UNCAPPED_SHEET = "KSE-ALL-Shares"
_INDEX_SHEETS = ("KSE-100", "KSE-30")  # their levels follow from their free-float shares
_SOURCE = "PSX_WORKBOOK"
_FUTURES_SECTORS = ("40", "41")
_SECTOR_TYPES = {
    "36": "debt",
    "3610": "debt",
    "806": "closed_end_fund",
    "836": "reit",
    "837": "etf",
}
# The symbol tells these where a row has no sector.
_DEBT = r"PK?\d\d[A-Z]{2,3}\d{6}|.+(?:TFC|SC)\d*"
_FUTURE = r".+-C?(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)\w{0,3}"
_FLAG = r"[\s-]*((?:X[DBR]+)+|XSD)$"


def headerless_summary(file: File, problems: Problems) -> Sheet | None:
    """The summary as the exchange gives it, if this is one."""
    with file.open() as stream:
        if not _SUMMARY_LINE.match(stream.read(500).replace(b"\0", b"")):
            return None
    data = _SUMMARY_HEADER + as_utf8(file.name, file.read(), problems)
    return read_delimited(file.name, data, KNOWN_HEADERS, first_line=0)


def is_summary(sheet: Sheet) -> bool:
    has_codes = "sectorcode" in map(key, sheet.headers)
    if not has_codes or set(lacking(sheet, _SUMMARY, _SUMMARY_NAMES, NO_OPTIONS)) - {"date"}:
        return False
    codes = sheet.columns[[key(header) for header in sheet.headers].index("sectorcode")]
    return any(re.fullmatch(r"\W?0?8\d\d", text) for text in codes.distinct()[1])


def read_summary(sheet: Sheet, options: ReadOptions, problems: Problems) -> dict[str, Part]:
    part = read_part(sheet, _SUMMARY, _SUMMARY_NAMES, options, problems, ["security"])
    sector = part.rows["sector"].str.lstrip("0")
    dated = part.rows["security"].astype("str").str.fullmatch(_FUTURE)
    part = part.where(~(sector.isin(_FUTURES_SECTORS) | (sector.isna() & dated)))
    rows = part.rows.assign(security=part.rows["security"].cat.remove_unused_categories())
    is_debt = rows["sector"].isna() & rows["security"].astype("str").str.fullmatch(_DEBT)
    named = rows.assign(
        name=rows["name"].str.replace(_FLAG, "", regex=True),
        type=rows["sector"].mask(is_debt, "36").str.lstrip("0").map(_SECTOR_TYPES),
        flag=rows["name"].str.extract(_FLAG, expand=False),
    )
    return {
        "prices": replace(part, rows=named.drop(columns=["name", "sector", "type"])),
        "securities": replace(part, rows=_securities(named[["security", "name", "type"]])),
    }


def is_workbook(sheet: Sheet) -> bool:
    return {"ffbasedshares", "ordshares"} <= set(map(key, sheet.headers))


def read_workbook(
    file: File, sheets: list[Sheet], options: ReadOptions, problems: Problems
) -> dict[str, Part]:
    uncapped = [sheet for sheet in sheets if key(sheet.title) in ("", key(_UNCAPPED_SHEET))]
    if not uncapped:
        raise InputError(
            f"{file.name} has no sheet {_UNCAPPED_SHEET}, the only one whose share counts are not "
            "capped. Download the exchange's whole workbook."
        )
    undated = "date" in lacking(uncapped[0], _WORKBOOK, _WORKBOOK_NAMES, options)
    dated = replace(options, date=_date_in_name(file)) if undated else options
    part = read_part(uncapped[0], _WORKBOOK, _WORKBOOK_NAMES, dated, problems)
    rows = part.rows
    possible = (rows["shares"] > 0) & (rows["free_float"] <= rows["shares"])
    for row in rows.index[~possible]:
        security, shares, free = rows.loc[row, ["security", "shares", "free_float"]]
        problems.warn(
            f"{part.place(row)}: {security} has a free float of {free:,.0f} out of {shares:,.0f} "
            "shares, so its row was left out."
        )
    counts = rows[["date", "security", "shares"]].assign(iwf=rows["free_float"] / rows["shares"])
    second = counts.assign(source=_SOURCE, close=rows.get("close", float("nan")))
    lists = [
        read_part(sheet, _WORKBOOK, _WORKBOOK_NAMES, dated, problems).rows.assign(index=sheet.title)
        for sheet in sheets
        if sheet.title in _INDEX_SHEETS
    ]
    named = pd.concat([rows, *lists], ignore_index=True).drop_duplicates("security")
    named = named.filter(["security", "name", "isin"]).assign(type=None).reset_index(drop=True)
    whole = Places(file.name)
    parts = {
        "shares": replace(part, rows=counts).where(possible),
        "second_source": replace(part, rows=second).where(possible),
        "securities": Part(_securities(named), whole),
    }
    if lists:
        members = pd.concat(lists, ignore_index=True).dropna(subset="free_float")
        members = members[["date", "index", "security"]].assign(shares=members["free_float"])
        parts["exchange_constituents"] = Part(members.reset_index(drop=True), whole)
    return parts


def _date_in_name(file: File) -> date:
    if day := day_in(" ".join(file.parts[::-1])):
        return day
    raise InputError(
        f"{file.name} is the exchange's index workbook, which does not say what day it is for. "
        "Put the date in its name as YYYY-MM-DD, or give `ingest` the option --date."
    )


def _securities(rows: pd.DataFrame) -> pd.DataFrame:
    """Neither file states a share's type, but the exchange's names and symbols show it."""
    ids, names = rows["security"].astype("str"), rows["name"].fillna("").str.lower()
    # The summary cuts names off, sometimes at the bracket.
    right = names.str.contains(r"\((?:r|right)s?\d?(?:\)|$)") | (
        names.str.endswith("(") & ids.str.contains(r"R\d?$")
    )
    kind = pd.Series("common", rows.index).mask(names.str.contains(r"\bfund\b"), "closed_end_fund")
    kind = kind.mask(names.str.contains(r"\bpref(?:erence|erred)?\b|p/s$"), "preferred")
    kind = kind.mask(right | names.str.endswith(" right"), "right")
    kind = kind.mask(ids.str.endswith("ETF"), "etf")
    kind = rows["type"].astype("str").fillna(kind)
    return rows.assign(security=ids, type=kind, exchange="XKAR", country="PK", currency="PKR")
