"""What people save from the exchange's and the banks' sites, each told by its content."""

from indexmill.errors import InputError
from indexmill.phrases import first_few
from indexmill.sources.files import File
from indexmill.sources.formats.sheet import Sheet
from indexmill.sources.formats.web_pages import WebPage, small_text
from indexmill.sources.iso_codes import CURRENCIES
from indexmill.sources.parsing.parts import Part
from indexmill.sources.problems import Problems, quoted
from indexmill.sources.reading import NO_OPTIONS, ReadOptions
from indexmill.sources.tables import payouts, rate_files

Parts = list[tuple[str, Part]]  # each with the name of its table
_SUFFIXES = (".pdf", ".json", ".html", ".htm")


def is_saved_document(file: File) -> bool:
    """Among a folder's files, only those that are recognised are taken for input."""
    if not file.parts[-1].lower().endswith(_SUFFIXES):
        return False
    if (text := rate_files.pdf_text(file)) is not None:
        return rate_files.is_revaluation(text)
    try:
        return bool(read_document(file, NO_OPTIONS, Problems()))
    except InputError:
        return True


def read_document(file: File, options: ReadOptions, problems: Problems) -> Parts:
    """A PDF, JSON or a web page. Nothing, if it is none that is known."""
    if (text := rate_files.pdf_text(file)) is not None:
        return _fx(rate_files.read_revaluation(file, text), problems)
    if rates := rate_files.read_frankfurter(file):
        return _fx(rates, problems)
    if not (source := small_text(file, "<")):
        return []
    page = WebPage(file.name, source)
    if rates := rate_files.read_card(file, page):
        return _fx(rates, problems)
    tables = [sheet for sheet in page.sheets if payouts.is_payouts(sheet)]
    if not any(map(len, tables)) and "book closure" in page.text.lower():
        raise InputError(
            f"{file.name} lacks the rows of its payouts table, or is cut off. The site adds them "
            "after the page has loaded: save it as a complete page, or copy the table into a CSV."
        )
    return read_sheets(file, tables, options, problems)


def read_sheets(file: File, sheets: list[Sheet], options: ReadOptions, problems: Problems) -> Parts:
    """Nothing, unless they are in one of the publishers' own layouts."""
    parts: Parts = []
    for sheet in sheets:
        if payouts.is_payouts(sheet):
            parts.append((payouts.TABLE, payouts.read_payouts(file, sheet, options, problems)))
        elif rates := rate_files.read_rate_sheet(file, sheet):
            parts += _fx(rates, problems)
    return parts


def _fx(rates: Part, problems: Problems) -> Parts:
    """Publishers also quote metals, and money that has no ISO code."""
    known = rates.rows["currency"].isin(CURRENCIES)
    if others := first_few(map(quoted, rates.rows.loc[~known, "currency"].unique())):
        problems.warn(f"{rates.places.name}: left out what is no currency: {others}.")
    return [("fx", rates.where(known))]
