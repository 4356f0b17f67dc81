"""Take a row or a whole batch out of force. Nothing is erased, and history still has it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.intake.inferred import account_of, displaced_by
from indexmill.jobs.intake.ingest import INPUT_LOCK, summary, touched_by
from indexmill.ledger.corrections import Change, withdrawal
from indexmill.ledger.journal import required
from indexmill.ledger.store import Store
from indexmill.market.action_kinds import NEW_SYMBOL_ACTIONS
from indexmill.market.tables import TABLES, Column, Table, Tables
from indexmill.phrases import counted

_NAMING_SECURITIES = [
    "securities",
    *(name for name, table in TABLES.items() if any(c.kind == "security" for c in table.columns)),
]


class Withdrawn(NamedTuple):
    text: str
    touched: Sequence[str] = ()


def withdraw_batch(store: Store, batch: int, reason: str) -> Withdrawn:
    """The rows that it replaced come back into force."""
    reason = required(reason, "--reason")
    with store.lock(INPUT_LOCK):
        if not can_withdraw(store, batch):
            return Withdrawn(f"Batch {batch} is already withdrawn.")
        entry = store.inputs.withdraw(batch, reason)
    return Withdrawn(f"Batch {batch} is withdrawn.", touched_by(store, entry))


def can_withdraw(store: Store, batch: int) -> bool:
    """False if it is withdrawn already. Anything else in the way is an error."""
    in_force = store.inputs.batches().get(batch)
    if in_force is None:
        raise InputError(f"There is no batch {batch}. `indexmill log` gives their numbers.")
    if in_force:
        _refuse_orphans(store.inputs.without(batch, _NAMING_SECURITIES))
    return in_force


def withdraw_rows(store: Store, name: str, key: Sequence[str], reason: str) -> Withdrawn:
    reason, label = required(reason, "--reason"), " ".join([name, *key])
    with store.lock(INPUT_LOCK):
        change = withdrawal_of(store, name, key)
        batch = store.inputs.stage([change], store.sample, {})
        with store.journal.entry("withdraw", label, reason=reason) as entry:
            batch.add_to(entry)
        lines = [f"Batch {entry.id} withdraws {counted(change.changed, 'row')}: {label}."]
        if name == "actions" and (back := displaced_by(store, change.replaced)):
            batch = store.inputs.stage(back, store.sample, {})
            with store.journal.entry("ingest", summary(back), reason=account_of(back)) as entry:
                batch.add_to(entry)
            lines.append(account_of(back))
    return Withdrawn("\n".join(lines), touched_by(store, entry.id))


def withdrawal_of(store: Store, name: str, key: Sequence[str]) -> Change:
    """``key`` has a value for each of the table's key columns. Those left off are empty."""
    if name not in TABLES:
        raise InputError(f"{name!r} is neither `batch` nor a table: {', '.join(TABLES)}.")
    table, stored = TABLES[name], store.inputs.table(name)
    chosen = _has_key(table, stored, key)
    if not chosen.any():
        raise InputError(f"No row in force has the key {' '.join([name, *key])}. {_usage(table)}")
    if name in ("securities", "actions"):
        _refuse_orphans(store.inputs.tables() | {name: stored[~chosen]})
    return withdrawal(table, stored[chosen])


def _has_key(table: Table, rows: pd.DataFrame, key: Sequence[str]) -> "pd.Series[bool]":
    if len(key) > len(table.key):
        raise InputError(_usage(table))
    columns = {column.name: column for column in table.columns}
    chosen = pd.Series(True, rows.index)
    for name, text in zip(table.key, [*key, *[""] * len(table.key)], strict=False):
        chosen &= rows[name] == _value(table, columns[name], text) if text else rows[name].isna()
    return chosen


def _value(table: Table, column: Column, text: str) -> pd.Timestamp | float | str:
    try:
        if column.kind == "date":
            return pd.Timestamp(date.fromisoformat(text))
        return float(text) if column.dtype == "float64" else text
    except ValueError:
        raise InputError(f"{text!r} is no {column.name}. {_usage(table)}") from None


def _usage(table: Table) -> str:
    key = " ".join(name.upper() for name in table.key)
    return f"Type: indexmill withdraw {table.name} {key} --reason TEXT"


def _refuse_orphans(tables: Tables) -> None:
    """Every row that stays must still be of a known security."""
    actions = tables.get("actions", TABLES["actions"].empty())
    renames = actions["type"].isin(NEW_SYMBOL_ACTIONS)
    known = {*tables["securities"]["security"], *actions.loc[renames, "other"]}
    for name in set(_NAMING_SECURITIES) & set(tables):
        named = set(tables[name]["security"].dropna().unique())
        if name == "actions":
            named |= set(actions["other"].dropna())
        if orphans := named - known:
            raise InputError(
                f"Without it, rows of {name} would name the unknown security {min(orphans)!r}. "
                "Withdraw those first, or ingest a correction instead. Nothing was withdrawn."
            )
