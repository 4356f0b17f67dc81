"""Free exchange rates as their publishers give them, turned into units per US dollar."""

import io
import json
import logging
import math
import re
from collections.abc import Iterable
from datetime import date

import pandas as pd

from indexmill.errors import InputError
from indexmill.sources.files import File
from indexmill.sources.formats.headers import key
from indexmill.sources.formats.sheet import Places, Sheet
from indexmill.sources.formats.web_pages import LARGEST_PAGE, WebPage, small_text
from indexmill.sources.parsing import dates
from indexmill.sources.parsing.parts import Part
from indexmill.sources.problems import quoted

Quote = tuple[date, str, float]  # of one currency, against whichever the publisher uses

_M2M_TITLE = "Mark to Market Revaluation"
_M2M_ROW = re.compile(r"^\s*([A-Z]{3})\s+(\d+\.\d{4})\s", re.MULTILINE)
_LEAST_M2M = 0.5  # rupees: at four decimals, a smaller rate may be a basis point out
_CARD = re.compile(r"As on (\d\d?\W+[A-Za-z]+\W+\d{4}) M2M Revaluation Rate (\d+\.\d+) ")
_CURRENCY_NAMES = {  # how each starts, in either of the State Bank's workbooks
    **{"australia": "AUD", "bahrain": "BHD", "canad": "CAD", "chin": "CNY", "danish": "DKK"},
    **{"hongkong": "HKD", "jap": "JPY", "kuwait": "KWD", "malaysia": "MYR", "newzealand": "NZD"},
    **{"norw": "NOK", "oman": "OMR", "qatar": "QAR", "singapor": "SGD", "swedish": "SEK"},
    **{"swiss": "CHF", "saudi": "SAR", "thai": "THB", "turk": "TRY", "uae": "AED"},
    **{"ukpound": "GBP", "usdollar": "USD", "euro": "EUR"},
}


def pdf_text(file: File) -> str | None:
    """That of the first page, if it is a PDF. Empty if it cannot be read."""
    with file.open() as stream:
        if stream.read(5) != b"%PDF-":
            return None
    if file.size > LARGEST_PAGE:
        return ""
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        return PdfReader(io.BytesIO(file.read())).pages[0].extract_text()
    except Exception:  # the library raises errors of many kinds for a damaged file
        return ""


def is_revaluation(text: str) -> bool:
    return key(_M2M_TITLE) in key(text) and "READY" in text


def read_revaluation(file: File, text: str) -> Part:
    """The State Bank's daily table. Its first figure for a currency is the day's close."""
    days = {*map(_day, re.findall(r"\b\d\d?-[A-Za-z]{3,9}-\d{2,4}\b", text))} - {None}
    if not is_revaluation(text) or len(days) != 1 or not (day := days.pop()):
        raise InputError(
            f"{file.name} is a PDF, but not a whole copy of the State Bank's rates for "
            f"{_M2M_TITLE}, the only PDF that is read. Save that one, or give the rates as CSV."
        )
    ready = ((code, float(rate)) for code, rate in _M2M_ROW.findall(text))
    quotes = [(day, code, 1 / rate) for code, rate in ready if rate >= _LEAST_M2M]
    return _per_dollar(file, quotes, "PKR", "SBP_M2M")


def read_card(file: File, page: WebPage) -> Part | None:
    """The State Bank's pages show the dollar's latest revaluation rate."""
    if (card := _CARD.search(page.text)) and (day := _day(card[1])) and float(card[2]):
        return _per_dollar(file, [(day, "USD", 1 / float(card[2]))], "PKR", "SBP_M2M")
    return None


def read_frankfurter(file: File) -> Part | None:
    text = small_text(file, "[")
    if not text or '"quote"' not in text:
        return None
    try:
        rows = json.loads(text)
        [base] = {row["base"].strip().upper() for row in rows}
        quotes = [
            (date.fromisoformat(row["date"]), row["quote"].strip().upper(), float(row["rate"]))
            for row in rows
            if row["rate"] is not None
        ]
        return _per_dollar(file, quotes, base, "FRANKFURTER")
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{file.name} is not a whole answer of Frankfurter, which is a list of date, base, "
            "quote and rate, with one base. Save it again."
        ) from None


def read_rate_sheet(file: File, sheet: Sheet) -> Part | None:
    """The ECB's answer, or a workbook of the State Bank's daily averages."""
    keys = [key(header) for header in sheet.headers]
    if "currency" not in keys:
        return None
    if {"timeperiod", "obsvalue"} <= set(keys):
        return _read_ecb(file, sheet, keys)
    days = {at: day for at, header in enumerate(sheet.headers) if (day := _day(header))}
    if not (days and keys[0].startswith("country")):
        return None
    codes = [
        next((code for start, code in _CURRENCY_NAMES.items() if name.startswith(start)), "")
        for name in map(key, sheet.texts(keys.index("currency")))
    ]
    quotes = [
        (day, code, 1 / rate)
        for at, day in days.items()
        for code, text in zip(codes, sheet.texts(at), strict=True)
        if code and (rate := _figure(text))
    ]
    return _per_dollar(file, quotes, "PKR", "SBP_AVERAGE")


def _read_ecb(file: File, sheet: Sheet, keys: list[str]) -> Part:
    columns = (sheet.texts(keys.index(name)) for name in ("timeperiod", "currency", "obsvalue"))
    quotes = []
    for row, (when, code, text) in enumerate(zip(*columns, strict=True)):
        if text.lower() in ("", "nan", "-") or key(text) == "obsvalue":
            continue
        if not ((day := _day(when)) and (rate := _figure(text))):
            raise InputError(
                f"{sheet.places.of(row)}: {quoted(f'{when} {text}')} is not a day and its rate. "
                "Save the ECB's daily series again, as it comes."
            )
        quotes.append((day, code.upper(), rate))
    return _per_dollar(file, quotes, "EUR", "ECB_REFERENCE")


def _per_dollar(file: File, quotes: Iterable[Quote], base: str, fixing: str) -> Part:
    """From units of each currency for one of ``base``. A day without the dollar gives nothing."""
    given = list(quotes)
    for day, code, rate in given:
        if not 0 < rate < math.inf:
            raise InputError(f"{file.name} has {rate} for {quoted(code)} on {day}. Save it again.")
    given += [(day, base, 1.0) for day in {quote[0] for quote in given}]
    dollar = {day: rate for day, code, rate in given if code == "USD"}
    if not dollar:
        raise InputError(f"{file.name} has no rate for the US dollar. Save it again with that.")
    records = {  # twelve digits, so that inverting a rate twice gives it back
        (day, code, float(f"{rate / dollar[day]:.12g}"))
        for day, code, rate in given
        if day in dollar and code != "USD"
    }
    rows = pd.DataFrame(sorted(records), columns=["date", "currency", "rate"]).assign(fixing=fixing)
    dtypes = {"date": "datetime64[s]", "currency": "str", "rate": "float64", "fixing": "str"}
    return Part(rows.astype(dtypes), Places(file.name, "rate"))


def _day(text: str) -> date | None:
    """None if it is ambiguous. The State Bank puts the year last: 17-Jul-26 is a day of 2026."""
    found = dates.readings(re.sub(r"\s*-\s*", "-", text))
    if len(days := set(found.values())) == 1:
        return days.pop()
    return found.get("dmy") if re.search("[A-Za-z]{3}", text) else None


def _figure(text: str) -> float:
    """Zero if the cell has no rate."""
    return float(text) if re.fullmatch(r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", text) else 0
