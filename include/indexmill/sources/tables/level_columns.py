"""Levels in columns that are headed by the names of their series, as S&P's website exports them."""

import re
from dataclasses import replace

import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import Column
from indexmill.phrases import first_few
from indexmill.sources.formats.headers import key, match, names_for
from indexmill.sources.formats.sheet import Sheet
from indexmill.sources.iso_codes import CURRENCIES
from indexmill.sources.problems import quoted
from indexmill.sources.reading import ReadOptions
from indexmill.sources.tables.ad_hoc import read_sheet

_COLUMNS = (Column("date", "date"), Column("level", "non_negative", blank=True))
_BRACKETED = re.compile(r"\(\s*([A-Z]{3}|US Dollar)\s*\)")
_RETURN_TYPES = {
    "NTR": re.compile(r"\b(NTR|NR|Net TR|Net (Total )?Return)\b", re.IGNORECASE),
    "TR": re.compile(r"\b((Gross )?(TR|Total Return)|GTR)\b", re.IGNORECASE),
    "PR": re.compile(r"\b(PR|Price Return)\b", re.IGNORECASE),
}
_FIGURE = re.compile(r"\D{0,4}\d[\d.,' ]*([eE][-+]?\d+)?\D{0,4}")  # perhaps with a unit
_LOOKED_AT = 20  # rows at each end of a column


def read_level_columns(sheet: Sheet, names: list[str], options: ReadOptions) -> pd.DataFrame | None:
    """The series of one index: the only one, or the one that has one of these names.

    None if there is no column of figures beside a column of dates.
    """
    dates = match(sheet.headers, names_for(_COLUMNS[:1], {})).get("date", [])
    found = {
        position: _series(header)
        for position, header in enumerate(sheet.headers)
        if dates and position not in dates and key(header) and _has_figures(sheet, position)
    }
    if not found:
        return None
    ours = set(map(key, names))
    found = {at: series for at, series in found.items() if series[0] in ours} or found
    headers = first_few(quoted(sheet.headers[position]) for position in found)
    if len({name for name, _, _ in found.values()}) > 1:
        raise InputError(
            f"{sheet.places.name} has several columns of figures: {headers}. Rename the one to "
            "compare as `level`."
        )
    parts, warnings = [], [f"{sheet.places.name}: the levels were taken from {headers}."]
    for position, (_, currency, kind) in found.items():
        kept = [each if at in (position, *dates) else "-" for at, each in enumerate(sheet.headers)]
        synonyms = {"level": [sheet.headers[position]]}
        rows = read_sheet(replace(sheet, headers=kept), _COLUMNS, synonyms, options)
        warnings += rows.attrs["warnings"]
        parts.append(rows.assign(currency=currency, return_type=kind))
    rows = pd.concat(parts)
    rows.attrs["warnings"] = list(dict.fromkeys(warnings))
    return rows


def _series(header: str) -> tuple[str, str | None, str | None]:
    """``S&P Frontier BMI (USD) NTR`` is the index ``frontierbmi``, in USD, and NTR."""
    currency = None
    for found in _BRACKETED.finditer(header):
        if (code := found[1].replace("US Dollar", "USD")) in CURRENCIES:
            currency, header = code, header.replace(found[0], " ")
    kind = next((kind for kind, words in _RETURN_TYPES.items() if words.search(header)), None)
    name = _RETURN_TYPES[kind].sub("", header) if kind else header
    return key(re.sub(r"^S&P\b|\bIndex\b", "", name)), currency, kind


def _has_figures(sheet: Sheet, position: int) -> bool:
    rows = range(len(sheet))
    ends = (*rows[:_LOOKED_AT], *rows[-_LOOKED_AT:])
    return any(_FIGURE.fullmatch(sheet.columns[position].text(row)) for row in ends)
