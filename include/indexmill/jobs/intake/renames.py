"""A renamed security's row replaces the stored one, whichever of its symbols each has."""

import pandas as pd

from indexmill.errors import InputError
from indexmill.ledger.corrections import among
from indexmill.market.action_kinds import NEW_SYMBOL_ACTIONS
from indexmill.market.symbols import ids_of, resolve_symbols
from indexmill.market.tables import Table, Tables

_ANOTHER_PRICE = 0.01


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
    pairs = new.reset_index().merge(counted.reset_index(names="stored_row"), on=key)
    pairs = pairs[pairs["symbol"] != pairs["stored"]]
    # An ingest that has both symbols, or an action that is stored under both, means two rows.
    pairs = pairs[~among(pairs.assign(symbol=pairs["stored"]), new, [*key, "symbol"])]
    if table.repeats:
        pairs = pairs[~among(pairs, old, [*key, "symbol"])]
    if pairs.empty:
        return given
    if table.name == "prices":
        _refuse_another_company(pairs, stored, given)
    symbols = given["security"].to_numpy(object, copy=True)
    symbols[pairs["row"]] = pairs["stored"]
    return given.assign(security=pd.Series(symbols, given.index, dtype="str"))


def _refuse_another_company(pairs: pd.DataFrame, stored: pd.DataFrame, given: pd.DataFrame) -> None:
    """A day under the other symbol may be a correction. A run of them is the symbol's new owner."""
    closes = (
        given["close"].to_numpy()[pairs["row"]],
        stored["close"].to_numpy()[pairs["stored_row"]],
    )
    pairs = pairs.assign(differs=abs(closes[0] / closes[1] - 1) > _ANOTHER_PRICE)
    for (symbol, other), own in pairs.groupby(["symbol", "stored"]):
        if own["differs"].sum() > max(1, len(own) / 2):
            raise InputError(
                f"The closes under {symbol} from {own['date'].min().date()} differ from those "
                f"stored under {other}, the same security's other symbol. If they correct them, "
                f"give them under {other}. If another company has the symbol {symbol}, give it an "
                "id of its own."
            )


def _by_id(table: Table, rows: pd.DataFrame, renames: Tables) -> pd.DataFrame:
    """The keys of the rows of renamed securities, with the id in place of each one's symbol."""
    keys = rows[list(table.key)].reset_index(drop=True).rename_axis("row")
    keys = keys[keys["security"].isin(renames["actions"][["security", "other"]].stack())]
    day = next(c.name for c in table.columns if c.kind == "date" and c.name in table.key)
    symbols = keys["security"].astype("str")
    return keys.assign(security=ids_of(renames, symbols, keys[day]), symbol=symbols)
