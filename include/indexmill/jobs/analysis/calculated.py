"""The folder that `calc` or `export` wrote, read back as if it were a store's publication."""

from datetime import date
from pathlib import Path

import pandas as pd

from indexmill.errors import InputError
from indexmill.market.tables import Column
from indexmill.methodology.definition import Definition
from indexmill.sources.tables.ad_hoc import read_table

_EVERY_TABLE = (Column("date", "date"), Column("index", "text"), Column("sample", "flag", True))


def _numbers(names: str) -> list[Column]:
    return [Column(name, "number", blank=True) for name in names.split()]


_COLUMNS = {
    "levels": (Column("currency", "code"), Column("return_type", "code"), *_numbers("level")),
    "constituents": (
        Column("security", "text"),
        *_numbers("weight open_weight price_return dividend"),
    ),
    "adjustments": (
        Column("security", "text"),
        Column("event", "text"),
        *_numbers("price_before price_after index_shares_before index_shares_after"),
        *_numbers("market_value_change"),
    ),
}


class Calculated:
    def __init__(self, definition: Definition, folder: Path) -> None:
        self.definition, self.folder = definition, folder
        self._read: dict[str, pd.DataFrame] = {}
        if self.levels().empty:
            raise InputError(
                f"{folder / 'levels.csv'} has no level of {definition.id}. Name the index that "
                "was calculated."
            )

    @property
    def sample(self) -> bool:
        return "sample" in self.levels()

    def levels(self) -> pd.DataFrame:
        return self._table("levels", None, None)

    def constituents(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table("constituents", first, last)

    def adjustments(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table("adjustments", first, last)

    def _table(self, name: str, first: date | None, last: date | None) -> pd.DataFrame:
        if name not in self._read:
            if not (path := self.folder / f"{name}.csv").is_file():
                raise InputError(f"There is no {path}. Give the folder that `calc --out` wrote.")
            rows = read_table(path, (*_EVERY_TABLE, *_COLUMNS[name]))
            self._read[name] = rows[rows["index"] == self.definition.id].drop_duplicates()
        rows = self._read[name]
        span = pd.Timestamp(first or date.min), pd.Timestamp(last or date.max)
        return rows[rows["date"].between(*span)]
