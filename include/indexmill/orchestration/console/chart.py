"""The lines of an index's chart: its own, and those of the series that it is compared with."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from indexmill.errors import InputError
from indexmill.orchestration.console.index_page import IndexPage
from indexmill.orchestration.console.query import chosen
from indexmill.orchestration.console.reader import Reader

MOST_COMPARED = 4  # each line has a colour of its own


def line(name: str, levels: "pd.Series[float]") -> dict[str, Any]:
    """As the page's script takes it, with days counted from 1970."""
    levels = levels.dropna()
    days = levels.index.to_numpy("datetime64[D]").astype(int)
    return {"name": name, "days": days.tolist(), "levels": levels.tolist()}


def compared_line(page: IndexPage, other: Reader, series: str) -> dict[str, Any]:
    """``series`` is like ``USD:TR``. Without one, the page's serves as far as the other has it."""
    rules, own = other.definition, other.index == page.rules.id
    currency, _, kind = series.partition(":")
    if not series:
        currency = page.currency if page.currency in rules.currencies else ""
        kind = page.return_type if page.return_type in rules.return_types else ""
    currency = chosen("currency", currency, rules.currencies)
    kind = chosen("return type", kind, rules.return_types)
    table = page.series if own else other.series(other.published.levels())
    return line(f"{'' if own else other.name} {currency} {kind}".strip(), table[currency, kind])


def comparisons(asked: Iterable[str]) -> list[str]:
    found = list(dict.fromkeys(filter(None, asked)))
    if len(found) > MOST_COMPARED:
        raise InputError(f"A chart compares at most {MOST_COMPARED} others. Take one away.")
    return found
