"""The unit and the scale that a header or a cell gives its figure."""

import re
from functools import lru_cache
from typing import NamedTuple

from indexmill.market.subunits import SUBUNITS
from indexmill.sources.iso_codes import CURRENCIES

CENTS, FILS = "cents", "fils"  # of whichever currency the security is listed in
_UNITS = {"p": "GBX", "pence": "GBX", "agorot": "ILA", "agora": "ILA", "fils": FILS, "£": "GBP"}
_UNITS |= {"€": "EUR", "₪": "ILS", "₹": "INR", "us$": "USD", "rs": "", "$": ""}
_UNITS |= dict.fromkeys(("c", "¢", "cent", "cents", "sen", "paisa", "paise", "halalas"), CENTS)
_SCALES = dict.fromkeys(("000", "000s", "k", "thousand", "thousands", "1000", "1000s"), 1e3)
_SCALES |= dict.fromkeys(("m", "mn", "mm", "mln", "million", "millions"), 1e6)
_SCALES |= dict.fromkeys(("bn", "billion", "billions"), 1e9)
_SCALES |= dict.fromkeys(("lakh", "lakhs", "lacs"), 1e5) | dict.fromkeys(("cr", "crore"), 1e7)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,30})[)\]]\s*$")
_LAST_WORD = re.compile(r"(?:[\s_,]+in)?[\s_,]+([A-Za-z]{3,9})$")
_IN_A_CELL = re.compile(r"(?i)us\$|[£€₪₹¢]|(?<![a-z])(?:[a-z]{3}|[pc]$|pence|fils|cents)(?![a-z])")


class Header(NamedTuple):
    name: str
    unit: str = ""
    scale: float = 1


def unit_named(text: str) -> str | None:
    """A currency's code, `CENTS` or `FILS`. Empty for a sign that many currencies share."""
    if text == "GBp":  # vendors tell pence from pounds by the letter's case
        return "GBX"
    return text.upper() if text.upper() in CURRENCIES else _UNITS.get(text.lower())


def is_subunit(unit: str | None) -> bool:
    return unit in SUBUNITS or unit in (CENTS, FILS)


@lru_cache(maxsize=4096)
def split_header(header: str) -> Header:
    """``Value (PKR m)`` is ``Value``, in millions of rupees."""
    if found := _BRACKETS.search(header):
        words = [word for word in re.findall(r"[\w$£€¢]+", found[1]) if word.lower() != "in"]
    elif found := _LAST_WORD.search(header):
        named = is_subunit(unit_named(found[1])) or found[1].lower() in _SCALES
        words = [found[1]] * (named and found[1].lower() != "cent")  # as in per cent
    if not found or not words:
        return Header(header)
    unit, scale = "", 1.0
    for word in words:
        if word.lower() in _SCALES:
            scale *= _SCALES[word.lower()]
        elif (named_unit := unit_named(word)) is not None:
            unit = named_unit
        else:
            return Header(header)
    return Header(header[: found.start()].rstrip(), unit, scale)


def unit_in_cell(text: str) -> str | None:
    return (unit_named(found[0]) or None) if (found := _IN_A_CELL.search(text)) else None
