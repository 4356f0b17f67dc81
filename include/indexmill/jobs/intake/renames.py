"""A renamed security's row replaces the stored one, whichever of its symbols each has."""

import pandas as pd

from indexmill.ledger.corrections import among
from indexmill.market.action_kinds import NEW_SYMBOL_ACTIONS
from indexmill.market.symbols import ids_of, resolve_symbols
from indexmill.market.tables import Table, Tables


def renames_in(known: Tables, given: Tables) -> Tables:
    """The securities and renames, stored or given, that lead from a symbol to an id."""
    securities, actions = (
        pd.concat([each[name] for each in (known, given) if name in each], ignore_index=True)
        for name in ("securities", "actions")
    )
    renames = actions[actions["type"].isin(NEW_SYMBOL_ACTIONS)]
    return resolve_symbols({"securities": securities, "actions": renames})


def under_stored_symbols(
    table: Table, stored: pd.DataFrame, given: pd.DataFrame, renames: Tables
) -> pd.DataFrame:
    """The given rows, each with the symbol of the stored row that it replaces.

    Under two symbols they would be two rows: a dividend paid twice, or a correction unheard.
    """
    by_id = table.name == "securities"  # its rows are under ids, never under later symbols
    if by_id or "security" not in table.key or stored.empty or renames["actions"].empty:
        return given
    key = list(table.key)
    old, new = (_by_id(table, rows, renames) for rows in (stored, given))
    # Where both symbols have a row, the new symbol's counts.
    counted = old.iloc[(old["symbol"] != old["security"]).argsort(kind="stable")]
    counted = counted.drop_duplicates(key, keep="last").rename(columns={"symbol": "stored"})
    pairs = new.reset_index().merge(counted, on=key)
    pairs = pairs[pairs["symbol"] != pairs["stored"]]
    # An ingest that has both symbols, or an action that is stored under both, means two rows.
    pairs = pairs[~among(pairs.assign(symbol=pairs["stored"]), new, [*key, "symbol"])]
    if table.repeats:
        pairs = pairs[~among(pairs, old, [*key, "symbol"])]
    if pairs.empty:
        return given
    symbols = given["security"].to_numpy(object, copy=True)
    symbols[pairs["row"]] = pairs["stored"]
    return given.assign(security=pd.Series(symbols, given.index, dtype="str"))


def _by_id(table: Table, rows: pd.DataFrame, renames: Tables) -> pd.DataFrame:
    """The keys of the rows of renamed securities, with the id in place of each one's symbol."""
    keys = rows[list(table.key)].reset_index(drop=True).rename_axis("row")
    keys = keys[keys["security"].isin(renames["actions"][["security", "other"]].stack())]
    day = next(c.name for c in table.columns if c.kind == "date" and c.name in table.key)
    symbols = keys["security"].astype("str")
    return keys.assign(security=ids_of(renames, symbols, keys[day]), symbol=symbols)
