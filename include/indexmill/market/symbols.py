"""Symbols to ids: a renamed security keeps its id, and a distribution in kind gets a line."""

from typing import Any

import pandas as pd

from indexmill.market.tables import NEW_SYMBOL_ACTIONS, TABLES, Tables

PLACEHOLDER = "placeholder"


def resolve_symbols(tables: Tables) -> dict[str, pd.DataFrame]:
    """Put the rows under a new symbol under the id of the security that took that symbol."""
    resolved = dict(tables)
    if (actions := tables["actions"]).empty:
        return resolved
    renames = actions[actions["type"].isin(NEW_SYMBOL_ACTIONS)].sort_values(["date", "security"])
    # Latest first, so that a chain of symbols leads back to the id.
    for day, old, new in renames[["date", "security", "other"]].to_numpy()[::-1]:
        # Earlier rows belong to another company only if the symbol is also an id.
        since = day if (tables["securities"]["security"] == new).any() else pd.Timestamp.min
        for name, frame in resolved.items():
            if name != "securities" and "security" in frame and len(frame):
                resolved[name] = _renamed(name, frame, new, old, since)
    return resolved


def ids_of(tables: Tables, symbols: "pd.Series[str]", days: Any) -> "pd.Series[str]":
    """The id behind each symbol on its day, by tables whose own symbols are resolved."""
    actions, ids = tables["actions"], symbols
    renames = actions[actions["type"].isin(NEW_SYMBOL_ACTIONS)].sort_values("date")
    for day, security, new in renames[["date", "security", "other"]].to_numpy():
        is_an_id = (tables["securities"]["security"] == new).any()
        ids = ids.mask((symbols == new) & ((days >= day) | (not is_an_id)), security)
    return ids


def _renamed(
    name: str, frame: pd.DataFrame, symbol: str, to: str, since: pd.Timestamp
) -> pd.DataFrame:
    table = TABLES[name]
    dates = frame[next(column.name for column in table.columns if column.kind == "date")]
    if name == "members":
        dates = frame["end"].fillna(pd.Timestamp("2262-01-01"))
    later = dates >= since.ceil("D")
    if name == "actions":
        named = later & (frame["other"] == symbol) & ~frame["type"].isin(NEW_SYMBOL_ACTIONS)
        frame = frame.assign(other=frame["other"].mask(named, to))
    moved = later & (frame["security"] == symbol)
    if not moved.any():
        return frame
    ids = frame["security"]
    if isinstance(ids.dtype, pd.CategoricalDtype) and to not in ids.cat.categories:
        ids = ids.cat.add_categories([to])
    frame = frame.assign(security=ids.mask(moved, to))
    if table.repeats:
        return frame
    # Where both symbols have a row, the new symbol's counts.
    twice = frame[frame["security"] == to].duplicated(list(table.key), keep=False)
    return frame[moved | ~twice.reindex(frame.index, fill_value=False)].reset_index(drop=True)


def placeholder_id(parent: str, distributed: str) -> str:
    return f"{parent}~{distributed}"


def with_placeholders(securities: pd.DataFrame, actions: pd.DataFrame) -> pd.DataFrame:
    """Add a line for the shares of a listed company that are distributed but not yet delivered."""
    if not (in_kind := actions["type"] == "in_specie").any():
        return securities
    pairs = actions.loc[in_kind, ["security", "other"]].drop_duplicates()
    ids = [placeholder_id(parent, other) for parent, other in pairs.to_numpy()]
    lines = securities.loc[pairs["other"]].set_axis(pd.Index(ids, name="security"))
    return pd.concat([securities, lines.assign(type=PLACEHOLDER)])
