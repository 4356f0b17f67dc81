"""The Pakistan Stock Exchange's payout announcements, from a page that the user saved."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import TABLES
from indexmill.sources.files import File
from indexmill.sources.formats.headers import key
from indexmill.sources.formats.sheet import Sheet
from indexmill.sources.parsing import dates
from indexmill.sources.parsing.parts import Part
from indexmill.sources.problems import Problems, quoted
from indexmill.sources.reading import ReadOptions

TABLE = "payout_announcements"
_HEADERS = (
    ("datetimeofannouncement", "dividendannouncement", "bookclosuredate"),  # the market's page
    ("date", "details", "bookclosure"),  # a company's
)
_TYPES = {"D": "dividend", "B": "bonus", "R": "rights"}
_NUMBER = r"\d[\d,]*(?:\.\d+)?"
_PAYOUT = re.compile(
    rf"(?P<word>DIVIDEND|BONUS|RIGHT)S?[\s=:]*(?P<named>{_NUMBER}|\.\d+)\s*%"
    rf"|(?P<marked>{_NUMBER}|\.\d+)\s*%?[^%]*?\(\s*(?P<letter>[DBR])\s*\)"
)
_PREMIUM = re.compile(rf"(PREMIUM|DISCOUNT)\D*({_NUMBER})")
_LONGEST_NOTICE = timedelta(days=300)


def is_payouts(sheet: Sheet) -> bool:
    return _positions(sheet) is not None


def read_payouts(file: File, sheet: Sheet, options: ReadOptions, problems: Problems) -> Part:
    """The page is typed by hand, so a row that makes no sense is left out with a warning."""
    positions, keys = _positions(sheet), [key(header) for header in sheet.headers]
    assert positions
    if "symbol" in keys:
        symbols = sheet.texts(keys.index("symbol"))
    else:
        symbols = [options.security or _symbol_in_name(file)] * len(sheet)
    records, lines = [], []
    cells = zip(symbols, *map(sheet.texts, positions), strict=True)
    for row, (symbol, when, details, closed) in enumerate(cells):
        if not (when or details) or key(details) == keys[positions[1]]:
            continue
        place, terms = sheet.places.of(row), dict(_terms(details))
        try:
            [day], closure = set(dates.readings(when).values()), _closure(closed)
        except ValueError:
            terms = {}
        if not (terms and symbol):
            shown = quoted(" ".join((symbol, details, closed, when)))
            problems.warn(f"{place}: {shown} is not understood, and was left out.")
            continue
        if closure and closure != (mended := _in_the_right_year(closure, day)):
            problems.warn(f"{place}: {symbol}'s book closure of {closure} was read as {mended}.")
            closure = mended
        records += [(day, symbol, kind, *figures, closure) for kind, figures in terms.items()]
        lines += [row] * len(terms)
    dtypes = {column.name: column.dtype for column in TABLES[TABLE].columns}
    rows = pd.DataFrame(records, columns=list(dtypes)).astype(dtypes)
    part = Part(rows, sheet.take(np.array(lines, dtype=np.intp)).places)
    return part.where(~rows.duplicated(list(TABLES[TABLE].key)))  # the newest is listed first


def _positions(sheet: Sheet) -> list[int] | None:
    keys = [key(header) for header in sheet.headers]
    return next(([*map(keys.index, names)] for names in _HEADERS if set(names) <= set(keys)), None)


def _terms(details: str) -> Iterator[tuple[str, tuple[float, float]]]:
    """Each type, with its percentage and premium. A dash sets off a revision, which follows."""
    for revision in re.split(r"(?<=\))\s+-\s+", details.upper()[:300]):
        percents: dict[str, float] = {}
        for found in _PAYOUT.finditer(revision):
            kind = _TYPES[found["letter"] or found["word"][0]]
            percents[kind] = percents.get(kind, 0) + _number(found["marked"] or found["named"])
        premium = np.nan
        if price := _PREMIUM.search(revision):
            premium = _number(price[2]) * (1 if price[1] == "PREMIUM" else -1)
        for kind, percent in percents.items():
            if percent > 0:
                yield kind, (percent, premium if kind == "rights" else np.nan)


def _number(text: str) -> float:
    return float(text.replace(",", ""))


def _closure(text: str) -> date | None:
    """The first day of the last period that is given."""
    days = re.findall(r"\d\d?/\d\d?/\d{4}", text)
    if not days and re.search(r"\d", text):
        raise ValueError(text)
    return datetime.strptime(days[::2][-1], "%d/%m/%Y").date() if days else None


def _in_the_right_year(closure: date, announced: date) -> date:
    """Books close within months of the announcement, whatever year was typed."""
    years = (closure.year, announced.year, announced.year + 1)
    days = (pd.Timestamp(closure) + pd.DateOffset(years=year - closure.year) for year in years)
    soon = (d.date() for d in days if timedelta(0) <= d.date() - announced < _LONGEST_NOTICE)
    return next(soon, closure)


def _symbol_in_name(file: File) -> str:
    words = re.split(r"[^A-Za-z0-9]+", PurePosixPath(file.parts[-1]).stem)
    symbols = {word for word in words if word.isupper()} - {"PSX", "PAYOUTS", "DPS"}
    if len(symbols) != 1:
        raise InputError(
            f"{file.name} is one company's payouts, and does not say whose. Name the file after "
            "the symbol, as in HBL.html, or give `ingest` the option --security."
        )
    return symbols.pop()
