"""Currencies that are fixed to another, and so need no rates of their own."""

from typing import NamedTuple

import pandas as pd


class Peg(NamedTuple):
    anchor: str
    rate: float  # units for one of the anchor
    since: str


PEGS = {
    "AED": Peg("USD", 3.6725, "1997-12-01"),
    "BHD": Peg("USD", 0.376, "1987-01-01"),
    "JOD": Peg("USD", 0.709, "1995-11-01"),
    "OMR": Peg("USD", 0.3845, "1987-01-01"),
    "PAB": Peg("USD", 1.0, "1987-01-01"),
    "QAR": Peg("USD", 3.64, "1987-01-01"),
    "SAR": Peg("USD", 3.75, "1987-01-01"),
    "BAM": Peg("EUR", 1.95583, "1999-01-01"),
    "BGN": Peg("EUR", 1.95583, "1999-08-01"),
    "XAF": Peg("EUR", 655.957, "1999-01-01"),
    "XOF": Peg("EUR", 655.957, "1999-01-01"),
    "NAD": Peg("ZAR", 1.0, "1993-10-01"),
}
DOLLAR_PEGS = frozenset(name for name, peg in PEGS.items() if peg.anchor == "USD")


def with_pegs(fx: pd.DataFrame) -> pd.DataFrame:
    """The fx table, and the rows that follow from the pegs on dates that have none.

    A dollar peg is one row on its first day. Any other has a row for each of its anchor's.
    """
    pegs = pd.DataFrame([(name, *peg) for name, peg in PEGS.items()])
    pegs.columns = pd.Index(["pegged", "currency", "units", "since"])
    pegs["since"] = pegs["since"].astype("datetime64[s]")
    dollar = pegs[pegs["currency"] == "USD"]
    crossed = fx.merge(pegs)
    rows = pd.concat([dollar.assign(date=dollar["since"], rate=1.0), crossed], ignore_index=True)
    rows = rows[rows["date"] >= rows["since"]]
    rows = rows.assign(currency=rows["pegged"], rate=rows["rate"] * rows["units"])
    given = pd.MultiIndex.from_frame(fx[["date", "currency"]])
    rows = rows[~pd.MultiIndex.from_frame(rows[["date", "currency"]]).isin(given)]
    return pd.concat([fx, rows[fx.columns].astype(fx.dtypes)], ignore_index=True)
