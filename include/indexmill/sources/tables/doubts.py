"""Input that is valid and steady, so that the gate would pass it, yet is probably not meant."""

from collections.abc import Iterator
from difflib import get_close_matches

import pandas as pd

from indexmill.market.rate_levels import looks_inverted
from indexmill.market.subunits import SUBUNITS
from indexmill.market.tables import Tables
from indexmill.methodology.catalog.ids import builtin_ids, exists
from indexmill.methodology.in_force.index_rows import plain_id
from indexmill.sources.meaning.listings import Listings

_ALIKE = 0.85


def doubts(tables: Tables, known: Tables) -> Iterator[str]:
    for name in ("members", "decisions"):
        if name in tables:
            yield from _misspelt_ids(name, tables[name])
    if "fx" in tables:
        yield from _inverted_rates(tables["fx"])
    if "shares" in tables and ("actions" in tables or "actions" in known):
        yield from _adjusted_counts(tables["shares"], Listings([known, tables]).table("actions"))


def _misspelt_ids(name: str, rows: pd.DataFrame) -> Iterator[str]:
    """Any id may be that of a user's own index, so none is refused."""
    for given in rows["index"].dropna().unique():
        plain = plain_id(given)
        if plain not in builtin_ids() and not exists(plain):
            for meant in get_close_matches(plain, builtin_ids(), 1, _ALIKE):
                yield (
                    f"The {name} table has rows for the index {given!r}, and {meant} does not use "
                    f"them. Unless that is an index of your own, write {meant}."
                )


def _inverted_rates(rows: pd.DataFrame) -> Iterator[str]:
    for name, rates in rows.groupby("currency", observed=True)["rate"]:
        if not looks_inverted(currency := str(name), rates).all():
            continue
        extreme, rate = ("lowest", rates.min()) if rates.min() > 1 else ("highest", rates.max())
        if currency in SUBUNITS:
            main, parts = SUBUNITS[currency]
            yield f"The {currency} rates are not {parts} times those of {main}. Give only {main}'s."
        else:
            yield (
                f"The {currency} rates look inverted: the {extreme} is {rate:.4g}. Give what one "
                f"US dollar buys, such as {1 / rate:.6g}."
            )


def _adjusted_counts(shares: pd.DataFrame, actions: pd.DataFrame) -> Iterator[str]:
    """A count that is the same on both sides of a split or a bonus issue."""
    events = actions.loc[actions["type"].isin(["split", "bonus"]), ["date", "security"]]
    if events.empty:
        return
    events, counts = events.sort_values("date"), shares.sort_values("date")
    before, after = (
        pd.merge_asof(events, counts, on="date", by="security", **side)["shares"].to_numpy()
        for side in ({"allow_exact_matches": False}, {"direction": "forward"})
    )
    for security, day in events[before == after][["security", "date"]].to_numpy()[:1]:
        yield (
            f"{security} has the same share count before and after its split or bonus of "
            f"{day.date()}. Either the later count is stale, or the earlier ones are already "
            "adjusted: then give --adjusted shares."
        )
