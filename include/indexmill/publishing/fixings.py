"""How an output says that it rests on rates other than the index's own fixing."""

import pandas as pd

from indexmill.calculation.valuation.fallbacks import FALLBACK
from indexmill.methodology.definition import Definition
from indexmill.phrases import counted, listed, span

_ORIGINS = {
    "SBP_M2M": "the State Bank of Pakistan's revaluation rate",
    "SBP_AVERAGE": "the State Bank of Pakistan's daily average",
    "ECB_REFERENCE": "the European Central Bank's reference rate",
    "FRANKFURTER": "Frankfurter's blend of central banks' rates",
}


def fixing_notices(definition: Definition, notes: pd.DataFrame) -> list[str]:
    """A sentence for each fallback fixing that served."""
    instead = f", not the {definition.fixing} fixing" if definition.fixing else ""
    notices = []
    for fixing, rows in notes[notes["kind"] == FALLBACK].groupby("text", sort=False):
        days = rows["date"].dt.date.drop_duplicates()
        when = span(days.min(), days.max())
        when = when if len(days) == 1 else f"{counted(len(days), 'day')} from {when}"
        origin = f" ({_ORIGINS[str(fixing)]})" if fixing in _ORIGINS else ""
        currencies = listed(sorted(set(rows["security"])))
        notices.append(f"On {when}, the rate of {currencies} is {fixing}{origin}{instead}.")
    return notices


def with_fixings(rows: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    """If any day used a fallback, a column `fixing` names it in that day's rows."""
    used = notes[notes["kind"] == FALLBACK]
    if used.empty:
        return rows
    day = rows["price_date" if "price_date" in rows else "date"]
    names = used.drop_duplicates(["date", "text"]).groupby("date")["text"].agg(" ".join)
    return rows.assign(fixing=names.reindex(day).astype("str").array)
