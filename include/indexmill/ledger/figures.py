"""The tables of a result, with every row dated by the day that publishes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import numpy.typing as npt
import pandas as pd

from indexmill.calculation.result import Result

Figures = dict[str, pd.DataFrame]

_KEYS = {
    "levels": ["date", "currency", "return_type"],
    "constituents": ["date", "security"],
    "rebalances": ["date", "effective_date", "security"],
    "adjustments": ["date", "security", "event"],
}
COMPARED = tuple(_KEYS)
NAMES = (*COMPARED, "notes")

# A history calculated at once and one calculated day by day differ by rounding, far below these.
_RELATIVE = 1e-10
_ABSOLUTE = 1e-13
_FOLLOWS_FROM_OTHERS = ("market_value_change",)  # a small difference of two large numbers


@dataclass(frozen=True)
class Difference:
    table: str
    days: list[date]
    example: str  # the first row that differs


def figures_of(result: Result, launched: bool) -> Figures:
    """A rebalance is published with its first index day, and the launch with the base date."""
    figures = {name: getattr(result, name) for name in NAMES}
    days = np.append(np.unique(result.levels["date"]), np.datetime64(result.state.date, "s"))
    effective = result.rebalances["effective_date"].to_numpy()
    published = days[np.minimum(np.searchsorted(days[:-1], effective), len(days) - 1)]
    if launched and len(effective):
        published[effective == effective.min()] = result.state.base_date
    figures["rebalances"] = result.rebalances.assign(date=published)
    return figures


def from_day(figures: Figures, first: date) -> Figures:
    return {name: rows[rows["date"] >= pd.Timestamp(first)] for name, rows in figures.items()}


def differences(published: Figures, recalculated: Figures) -> list[Difference]:
    """Where two versions of the same days disagree, earliest first."""
    found = (_difference(name, published[name], recalculated[name]) for name in COMPARED)
    return sorted(filter(None, found), key=lambda difference: difference.days[0])


def _difference(name: str, old: pd.DataFrame, new: pd.DataFrame) -> Difference | None:
    key = _KEYS[name]
    both = _keyed(old, key).merge(
        _keyed(new, key), "outer", on=[*key, "turn"], suffixes=("", " new"), indicator=True
    )
    unequal = dict(_unequal_columns(both))
    lone = (both["_merge"] != "both").to_numpy()
    differs = np.logical_or.reduce([lone, *unequal.values()])
    if not differs.any():
        return None
    at = int(differs.argmax())  # an outer merge sorts by the key
    row = both.iloc[at]
    if lone[at]:
        fault = "only published" if row["_merge"] == "left_only" else "only recalculated"
    else:
        column = next(column for column, rows in unequal.items() if rows[at])
        fault = f"{column} is {row[column]} published, {row[f'{column} new']} recalculated"
    place = " ".join(str(cell).removesuffix(" 00:00:00") for cell in row[key].unique())
    days = sorted(both.loc[differs, "date"].drop_duplicates().dt.date)
    return Difference(name, days, f"{name}, {place}: {fault}")


def _keyed(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Number the rows that share a key, such as two events of one kind on a day."""
    rows = rows.astype({name: "datetime64[s]" if "date" in name else "str" for name in key})
    return rows.assign(turn=rows.groupby(key, dropna=False).cumcount())


def _unequal_columns(both: pd.DataFrame) -> Iterator[tuple[str, npt.NDArray[np.bool_]]]:
    for column in both.columns:
        if f"{column} new" not in both or column in _FOLLOWS_FROM_OTHERS:
            continue
        old, new = both[column], both[f"{column} new"]
        if old.dtype.kind in "fiu" and new.dtype.kind in "fiu":
            numbers = (each.to_numpy(float, na_value=np.nan) for each in (old, new))
            yield (
                column,
                ~np.isclose(next(numbers), next(numbers), _RELATIVE, _ABSOLUTE, equal_nan=True),
            )
        else:
            texts = (each.to_numpy(object, na_value="") for each in (old, new))
            yield column, np.not_equal(*texts)
