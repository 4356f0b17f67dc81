"""Numbers as people write them. Which mark is the decimal one is a fact of a whole column."""

import re
from collections import Counter
from collections.abc import Iterable

from indexmill.sources.formats.sheet import EXACT
from indexmill.sources.iso_codes import CURRENCIES
from indexmill.sources.problems import BadCell

MARKS = {".": "point", ",": "comma"}
_POWERS = {"": 0, "%": -2, "k": 3, "m": 6, "mn": 6, "mm": 6, "b": 9, "bn": 9}
_POWERS |= {"thousand": 3, "lakh": 5, "million": 6, "crore": 7, "cr": 7, "billion": 9}
_SIGN = r"(?:[a-z]{0,2}\$|[€£¥₨₹₩₺₽₪฿]|r[se]\b\.?|r[se](?=\d)|[a-z]{3}(?![a-z]))"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<before>{_SIGN})?\s*(?P<inner>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:e(?P<exponent>[-+]?\d{1,3}))?"
    rf"\s*(?P<scale>{'|'.join(_POWERS)})\s*(?P<after>{_SIGN}|/-|[pc¢]|pence|fils|cents)?(?P<trailing>-?)"
)
_GROUPING = re.compile(r"\D")
_ALIKE = str.maketrans("\u2019\u2212\u2013", "'--")


def _digits(mark: str, other: str) -> re.Pattern[str]:
    """Whole digits, bare or grouped in thousands or in lakhs, and then any decimals."""
    thousands = rf"[1-9]\d{{0,2}}(?P<a>[{other}' ])\d{{3}}(?:(?P=a)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?P<b>[{other}' ])(?:\d\d(?P=b))+\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{thousands}|{lakhs})(?:[{mark}](?P<decimals>\d*))?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The number that a text means with each decimal mark that it can be read with."""
    if text.startswith(EXACT):
        exact = readings(text[1:])
        return dict.fromkeys(MARKS, exact["."]) if "." in exact else {}
    text = text.translate(_ALIKE).lower()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    found = _NUMBER.fullmatch(text) if len(text) <= 60 else None
    if not found:
        return {}
    codes = (code for code in found.group("before", "after") if code and len(code) == 3)
    signs = found["sign"] + found["inner"] + found["trailing"]
    if len(signs) > 1 or any(c.isalpha() and c.upper() not in CURRENCIES for c in codes):
        return {}
    # Scaling in the text keeps 35% and 0.35 the same float.
    power = _POWERS[found["scale"]] + int(found["exponent"] or 0)
    return {
        mark: float(f"{signs}{_GROUPING.sub('', parts['whole'])}.{parts['decimals'] or 0}e{power}")
        for mark, pattern in _DIGITS.items()
        if (parts := pattern.fullmatch(found["digits"]))
    }


def likely_marks(read: Iterable[dict[str, float]]) -> list[str]:
    """The marks that read the most of these cells."""
    proofs = Counter(next(iter(each)) for each in read if len(each) == 1)
    return [mark for mark in MARKS if proofs[mark] == max(proofs.values(), default=0)]


def mark_of(option: str) -> str | None:
    names = {"point": ".", "dot": ".", "period": ".", "comma": ","}
    return option if option in MARKS else names.get(option.lower())


def choose(possible: dict[str, float], marks: list[str]) -> float:
    """``marks`` are those that the column might use, and they must agree on this cell."""
    if not possible:
        raise BadCell("is not a number. Correct it.")
    values = [possible[mark] for mark in marks if mark in possible]
    if not values:
        raise BadCell(
            f"is not a number with a decimal {MARKS[marks[0]]}, which the rest of the column uses. "
            "Write all its numbers one way."
        )
    if values[0] != values[-1]:
        raise BadCell(
            f"could be {values[0]:.15g} (--decimal .) or {values[-1]:.15g} (--decimal ,), "
            "and nothing in the file says which. Give that option."
        )
    return values[0]
