"""Keep the inferred actions in step with their evidence, in the batch that brings it."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from indexmill.ledger.corrections import WITHDRAWN, Change, among, applied
from indexmill.ledger.store import Store
from indexmill.market.inference.evidence import COUNT_LAG, EXCHANGE
from indexmill.market.inference.infer import (
    CONTEXT,
    MISDATED,
    action_in_words,
    actions_in_words,
    infer_actions,
)
from indexmill.market.market import Market
from indexmill.market.tables import TABLES
from indexmill.phrases import first_few

_ACTIONS = TABLES["actions"]
_KEY = list(_ACTIONS.key)
_TERMS = [*_KEY, "amount", "new", "held", "price"]
_EVIDENCE_OF_NEWS = ("prices", "payout_announcements")
_BEARS_BACK = {
    "prices": MISDATED,
    "actions": MISDATED,
    "payout_announcements": timedelta(0),
    "holidays": timedelta(0),
    "shares": COUNT_LAG,
}
"""How long before its own date a row of each table can show something."""


class Inferred(NamedTuple):
    entered: pd.DataFrame  # on which two kinds of evidence agree, and that the store lacks
    withdrawn: pd.DataFrame  # entered earlier, and no longer borne out or needed
    proposed: pd.DataFrame


def inferred(store: Store, since: date, changes: Sequence[Change] = ()) -> Inferred:
    """From a day on, as things would stand after these changes."""
    first, changed = since - CONTEXT, {each.table.name: each for each in changes}

    def table(name: str) -> pd.DataFrame:
        stored = store.inputs.table(name, first if name == "prices" else None)
        return applied(stored, changed[name]) if name in changed else stored

    if not ((securities := table("securities"))["exchange"] == EXCHANGE).any():
        return Inferred(*[_ACTIONS.empty()] * 3)
    tables = {"securities": securities} | {name: table(name) for name in _BEARS_BACK}
    found, actions = infer_actions(Market(tables, first), since), tables["actions"]
    agreed, found = found["agreed"], found.drop(columns="agreed")
    if agreed.any():  # a row that a person has withdrawn is not entered again
        agreed &= ~among(found, store.inputs.withdrawn("actions").dropna(subset="evidence"), _TERMS)
    before = actions[actions["evidence"].notna() & (actions["date"] >= pd.Timestamp(since))]
    return Inferred(
        entered=found[agreed & ~among(found, before, _TERMS)],
        withdrawn=before[~among(before, found[agreed], _KEY)],
        proposed=found[~agreed].reset_index(drop=True),
    )


def with_inferred(store: Store, changes: list[Change]) -> tuple[list[Change], list[str]]:
    """The changes with the actions that they show, and a warning of those only proposed."""
    reaches = [
        pd.concat([each.rows["date"], each.replaced["date"]]).min().date() - back
        for each in changes
        if (back := _BEARS_BACK.get(each.table.name)) is not None
    ]
    if not reaches:
        return changes, []
    entered, withdrawn, proposed = inferred(store, min(reaches), changes)
    news = [c.rows["date"].min() for c in changes if c.table.name in _EVIDENCE_OF_NEWS]
    warnings = []
    if rows := news and actions_in_words(proposed[proposed["date"] >= min(news)]):
        warnings.append(f"Proposed on one kind of evidence: {rows}. Type: indexmill proposals")
    if entered.empty and withdrawn.empty:
        return changes, warnings
    none = Change(_ACTIONS, _ACTIONS.empty(), _ACTIONS.empty(), 0, 0)
    given = next((each for each in changes if each.table is _ACTIONS), none)
    stored = store.inputs.table("actions")
    revised = stored[among(stored, entered, _KEY)]
    # Without its evidence, a withdrawal is not taken for a person's.
    tombstones = withdrawn.assign(evidence=pd.Series(dtype="str"), **{WITHDRAWN: True})
    merged = Change(
        _ACTIONS,
        rows=pd.concat([given.rows, entered, *[tombstones] * bool(len(withdrawn))]),
        replaced=pd.concat([given.replaced, revised, withdrawn]),
        added=given.added + len(entered) - len(revised),
        changed=given.changed + len(revised) + len(withdrawn),
    )
    return [*(each for each in changes if each is not given), merged], warnings


def displaced_by(store: Store, withdrawn: pd.DataFrame) -> list[Change]:
    """The inferred actions that count again, now that the user's own rows are gone."""
    entered = inferred(store, withdrawn["date"].min().date() - MISDATED).entered
    entered = entered[entered["security"].isin(withdrawn["security"])]
    return [Change(_ACTIONS, entered, _ACTIONS.empty(), len(entered), 0)] if len(entered) else []


def account_of(changes: Sequence[Change]) -> str:
    """What was inferred, for the log. Each stored row has its evidence in full."""
    lines = []
    for each in (each for each in changes if each.table is _ACTIONS):
        rows = each.rows
        if WITHDRAWN in rows:
            gone = rows[rows[WITHDRAWN].notna()].itertuples()
            lines += [f"Withdrew the inferred {action_in_words(row)}." for row in gone]
        entered = rows.dropna(subset="evidence").itertuples()
        lines += [f"Entered {action_in_words(row)}. {row.evidence}" for row in entered]
    return first_few(lines, "\n", most=30)
