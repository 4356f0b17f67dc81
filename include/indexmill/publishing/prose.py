"""The parts of an answer on the terminal: sentences, tables, and adjustments in words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from indexmill.phrases import counted


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: int  # how many of the last columns are figures


Passage = str | Table


def price(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def change(row: Mapping[Any, Any]) -> str:
    """One row of the adjustments: ``split of A (price 50 to 25, index shares 100 to 200)``."""
    moves = [
        f"{name.replace('_', ' ')} {before} to {after}"
        for name, write in (("price", price), ("index_shares", "{:,.0f}".format))
        if (before := write(row[f"{name}_before"])) != (after := write(row[f"{name}_after"]))
    ]
    return f"{row['event']} of {row['security']}" + f" ({', '.join(moves)})" * bool(moves)


def changes(adjustments: pd.DataFrame) -> list[str]:
    """A rebalance as one item, and the rest by the value that they moved."""
    rebalanced = adjustments["event"] == "rebalance"
    rest = adjustments[~rebalanced].sort_values("market_value_change", key=lambda v: -v.abs())
    items = [change(row) for row in rest.to_dict("records")]
    if rebalanced.any():
        items.insert(0, f"the rebalance, which changed {counted(rebalanced.sum(), 'holding')}")
    return items


def last_change(adjustments: pd.DataFrame) -> str:
    """Of one security's. Empty if there is none."""
    if adjustments.empty:
        return ""
    day = adjustments["date"].max()
    made = "; ".join(map(change, adjustments[adjustments["date"] == day].to_dict("records")))
    return f"Our last change to it was on {day:%F}: {made}."
