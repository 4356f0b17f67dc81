"""The record of the days on which an index converted at a fixing other than its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexmill.calculation.portfolio.index import Index
from indexmill.market.arrays import Day, Days, Positions

FALLBACK = "fallback_fixing"
"""The kind of a note whose `security` is a currency, and whose `text` is the fixing that served."""

Fallback = tuple[Day, str, str]


def fallbacks_used(index: Index, stocks: Positions, days: Days) -> Iterator[Fallback]:
    rates, market, rules = index.closes.rates, index.market, index.definition
    if not rates.has_fallbacks:
        return
    used = {*rules.currencies, *market.currencies[np.unique(market.currency[stocks])].tolist()}
    for currency in used - {"USD"} if len(used) > 1 else ():
        for day, fixing in zip(days, rates.fixing_of(currency, days), strict=True):
            if fixing not in ("", rules.fixing):
                yield day, currency, fixing


def with_fallbacks(notes: pd.DataFrame, index: str, used: list[Fallback]) -> pd.DataFrame:
    if not used:
        return notes
    rows = pd.DataFrame(sorted(used), columns=["date", "security", "text"])
    rows = rows.assign(index=index, kind=FALLBACK)[notes.columns].astype(notes.dtypes)
    return pd.concat([notes, rows]).sort_values("date", kind="stable", ignore_index=True)
