"""Symbols to ids: a renamed security keeps its id, and a distribution in kind gets a line."""

from typing import Any

import pandas as pd

from indexmill.market.action_effects import ListingEffect
from indexmill.market.action_kinds import NEW_SYMBOL_ACTIONS, kinds_with
from indexmill.market.tables import TABLES, Tables

PLACEHOLDER = "placeholder"


def resolve_symbols(tables: Tables) -> dict[str, pd.DataFrame]:
    """Put the rows under a new symbol under the id of the security that took that symbol."""
    resolved = dict(tables)
    if (actions := tables["actions"]).empty:
        return resolved
    renames = actions[actions["type"].isin(NEW_SYMBOL_ACTIONS)].sort_values(["date", "security"])
    # Latest first, so that a chain of symbols leads back to the id.
    for day, old, new, kind in _steps(renames)[::-1]:
        # Earlier rows belong to another company only if the symbol is also an id.
        since = day if (tables["securities"]["security"] == new).any() else pd.Timestamp.min
        if since < day and kind in kinds_with(ListingEffect.TENDER):  # it traded beside the stock
            for name in resolved.keys() & {"prices", "shares"}:
                frame = resolved[name]
                early = (frame["security"] == new) & (frame["date"] < day)
                resolved[name] = frame[~early].reset_index(drop=True) if early.any() else frame
        for name, frame in resolved.items():
            if name != "securities" and "security" in frame and len(frame):
                resolved[name] = _renamed(name, frame, new, old, since)
    return resolved


def _steps(renames: pd.DataFrame) -> list[Any]:
    """Symbols that change hands on one day go by way of a name that nothing else has."""
    steps = []
    for _, rows in renames.groupby("date"):
        own = rows[["date", "security", "other", "type"]].to_numpy().tolist()
        if rows["other"].isin(rows["security"]).any():
            steps += [(day, old, f"{old}\n", kind) for day, old, _, kind in own]
            own = [(day, f"{old}\n", new, kind) for day, old, new, kind in own]
        steps += own
    return steps


def ids_of(tables: Tables, symbols: "pd.Series[str]", days: Any) -> "pd.Series[str]":
    """The id behind each symbol on its day, by tables whose own symbols are resolved."""
    actions, ids = tables["actions"], symbols
    renames = actions[actions["type"].isin(NEW_SYMBOL_ACTIONS)].sort_values("date")
    for day, security, new, kind in renames[["date", "security", "other", "type"]].to_numpy():
        is_an_id = (tables["securities"]["security"] == new).any()
        is_an_id |= kind in kinds_with(ListingEffect.TENDER)  # a line of its own until then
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
    if name == "actions":  # a symbol's last owner gives it up on the day that another takes it
        moved &= ~(frame["type"].isin(NEW_SYMBOL_ACTIONS) & (dates == since))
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


def distributed_in_kind(actions: pd.DataFrame) -> list[tuple[str, str]]:
    """Each parent, with the listed company whose shares it hands out."""
    if actions.empty:
        return []
    rows = actions[actions["type"].isin(kinds_with(ListingEffect.IN_SPECIE))]
    return list(dict.fromkeys(zip(rows["security"], rows["other"], strict=True)))


def with_placeholders(securities: pd.DataFrame, actions: pd.DataFrame) -> pd.DataFrame:
    """Add a line for the shares of a listed company that are distributed but not yet delivered."""
    if not (pairs := distributed_in_kind(actions)):
        return securities
    ids = pd.Index([placeholder_id(*pair) for pair in pairs], name="security")
    lines = securities.loc[[other for _, other in pairs]].set_axis(ids)
    return pd.concat([securities, lines.assign(type=PLACEHOLDER)])
