"""Which rows of the `members` and `decisions` tables are about an index."""

import re
from collections.abc import Iterable

import pandas as pd


def plain_id(text: str) -> str:
    """`My Index` and `MY_INDEX` can only mean `my-index`."""
    return re.sub(r"[\s_]+", "-", text.lower())


def about(table: pd.DataFrame, ids: Iterable[str]) -> "pd.Series[bool]":
    wanted, column = set(map(plain_id, ids)), table["index"]
    return column.isin([each for each in column.dropna().unique() if plain_id(each) in wanted])
