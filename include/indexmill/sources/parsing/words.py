"""Cells of text: ids, codes and the words of a closed list."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from indexmill.market.tables import Column
from indexmill.sources.formats.sheet import EXACT
from indexmill.sources.formats.units import unit_named
from indexmill.sources.iso_codes import COUNTRIES, CURRENCIES
from indexmill.sources.parsing import vocabulary
from indexmill.sources.problems import BadCell

_DASHES = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "#n/a"})
_NO_FIGURE = _DASHES | {"na", "n.a.", "nan", "nat", "null", "none", "nil", "<na>", "\\n", ".", "nd"}
_NO_FIGURE |= {"n.a", "n/d", "..", "...", "---", "#na", "#null!"}
_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), 1.0)
_FLAGS |= dict.fromkeys(("0", "0.0", "false", "f", "no", "n"), 0.0)
# How spreadsheets are made to keep 007, and how pandas writes 786 in a column with gaps.
_DISGUISED = re.compile(r"""="(.*)"|'(\d+)|(\d+)\.0""")
NO_MIC = "is not an exchange's four-character MIC, such as XKAR or XNYS. Correct it."
_MIC = re.compile(r"[A-Za-z0-9]{4}")


def is_no_figure(text: str) -> bool:
    """Whether a cell of a date or number column is empty. In a text column, NA is a ticker."""
    return text.lower() in _NO_FIGURE or text.startswith("#N/A ")


def parse_flag(text: str) -> float:
    try:
        return _FLAGS[text.removeprefix(EXACT).lower()]
    except KeyError:
        raise BadCell("is neither yes nor no. Write true or false.") from None


def parse_text(text: str, column: Column) -> str | None:
    text = text.removeprefix(EXACT)
    if text.lower() in _DASHES or text.startswith("#N/A "):
        return None
    if column.optional and text in ("NULL", "null", "NaN", "nan"):
        return None
    if disguised := _DISGUISED.fullmatch(text):
        text = "".join(disguised.groups(""))
    if not text.isprintable():
        text = " ".join(text.split())
        if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
            raise BadCell("has a control character in it. Delete that.")
    if column.name == "exchange":
        text = vocabulary.exchange_named(text)
        if not _MIC.fullmatch(text) and text.upper() not in vocabulary.SHARED_INITIALS:
            raise BadCell(NO_MIC)
    if column.kind == "word":
        return _word(text, column)
    if column.kind == "currency":
        code = unit_named(text) or ""
        if code not in CURRENCIES:
            raise BadCell("is an unknown currency. Write its ISO 4217 code, such as PKR or USD.")
        return code
    if column.kind == "country" and text.upper() not in COUNTRIES:
        raise BadCell("is an unknown country. Write its two-letter ISO code, such as PK or GB.")
    return (text.upper() if column.kind in ("code", "country") else text) or None


def _word(text: str, column: Column) -> str:
    word, words = re.sub(r"[\s_-]+", "_", text.lower()), column.words
    if not words:
        return vocabulary.share_type_named(word) if column.name == "type" else word
    if "split" in words and (word := vocabulary.action_named(word)) == vocabulary.REVERSE_SPLIT:
        return word  # until its ratio has been read
    for known in words:
        if known.replace("_", "") == word.replace("_", ""):
            return known
    raise BadCell(f"is unknown.{suggestion(word, words)} Use one of: {', '.join(words)}.")


def suggestion(text: str, known: Iterable[str]) -> str:
    """A sentence to follow a complaint, if something known is close."""
    plain = {each.lower().lstrip("0"): each for each in known}
    close = get_close_matches(text[:80].lower().lstrip("0"), plain, 1, 0.75)
    return f" Did you mean {plain[close[0]]!r}?" if close else ""
