"""Small markets and definitions for tests whose answers are worked out by hand."""

from io import StringIO

import pandas as pd

from indexmill.market.market import Market
from indexmill.market.tables import TABLES
from indexmill.methodology.definition import Definition

MONDAY = "2024-01-08"


def table(name, text):
    """A canonical table from CSV text, which may be indented and may leave out columns."""
    lines = "\n".join(line.strip() for line in text.strip().splitlines())
    rows = pd.read_csv(StringIO(lines), dtype=str, keep_default_na=False, na_values=[""])
    return canonical(name, rows)


def canonical(name, rows):
    columns = [c for c in TABLES[name].columns if name != "prices" or c.name in rows]
    dtypes = {column.name: column.dtype for column in columns}
    return rows.reindex(columns=list(dtypes)).astype(dtypes).reset_index(drop=True)


def tables(closes, start=MONDAY, counts=None, volume=1000, **texts):
    """``closes`` gives each security's closes on the weekdays from ``start``; None is no price.

    Unless a table is given as CSV text, every security is a US dollar stock of an exchange without
    holidays, and has ``counts[security]`` shares, or 100, with an IWF of 1.
    """
    days = pd.bdate_range(start, periods=max(map(len, closes.values())))
    prices = pd.DataFrame(
        [
            (day, security, close, volume)
            for security, series in closes.items()
            for day, close in zip(days, series, strict=False)
            if close is not None
        ],
        columns=["date", "security", "close", "volume"],
    )
    ids = list(closes)
    listing = {"exchange": "XTST", "country": "US", "currency": "USD", "type": "common"}
    shares = [(counts or {}).get(security, 100) for security in ids]
    made = {
        "prices": prices,
        "securities": pd.DataFrame({"security": ids, "name": ids, **listing}),
        "shares": pd.DataFrame({"date": "2000-01-03", "security": ids, "shares": shares, "iwf": 1}),
    }
    made = {name: canonical(name, rows) for name, rows in made.items()}
    return made | {name: table(name, text) for name, text in texts.items()}


def market(closes, **options):
    return Market(tables(closes, **options))


def definition(**rules):
    """By default: everything with a price at the launch, float weighted, in US dollars."""
    return Definition.model_validate({"id": "test", "name": "Test", "currencies": ["USD"]} | rules)


def levels(result, currency="USD", return_type="PR"):
    rows = result.levels
    own = rows[(rows["currency"] == currency) & (rows["return_type"] == return_type)]
    return own["level"].tolist()


def holding(result, security, column):
    """One column of a security's rows in the constituents, by day."""
    rows = result.constituents
    return rows.loc[rows["security"] == security, column].tolist()


def on(frame, day):
    """The rows of an output table for one day, which is in its first column."""
    return frame[frame.iloc[:, 0] == pd.Timestamp(day)]
