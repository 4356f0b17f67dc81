"""A rebalance comes into force as it was finalised and approved, or its first day is held."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.calculation.portfolio.result import Result
from indexmill.ledger.figures import dated_rebalances
from indexmill.ledger.findings import APPROVAL, REBALANCE_CHANGED
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition
from indexmill.phrases import first_few
from indexmill.quality.finding import Finding, finding_id

_SAME_AWF = 1e-9  # relative
_NAMED = 6


class Applied(NamedTuple):
    effective: date
    first_day: date
    rows: pd.DataFrame


def applied_rebalances(result: Result, launched: bool) -> Iterator[Applied]:
    """Those after the launch."""
    rows = dated_rebalances(result, launched)
    for _, own in rows[rows["date"].dt.date > result.state.base_date].groupby("effective_date"):
        effective, day = own[["effective_date", "date"]].iloc[0].dt.date
        yield Applied(effective, day, own.drop(columns="date"))


def alteration(old: pd.DataFrame, new: pd.DataFrame) -> str:
    """How the selection and AWFs of two versions of a rebalance differ. Empty if they do not."""
    before, after = (
        rows[rows["selected"].astype(bool)].set_index("security")["awf"] for rows in (old, new)
    )
    both = before.index.intersection(after.index)
    moved = both[~np.isclose(before[both], after[both], rtol=_SAME_AWF, atol=0)]
    changes = [
        *(f"{name} is now selected" for name in after.index.difference(both)),
        *(f"{name} is no longer selected" for name in before.index.difference(both)),
        *(f"the AWF of {name} goes from {before[name]:.9g} to {after[name]:.9g}" for name in moved),
    ]
    return first_few(changes, "; ", _NAMED)


def lacks_approval(
    store: Store, definition: Definition, effective: date, rows: pd.DataFrame
) -> str:
    """Why these rows may not be made final. Empty if they may."""
    if not definition.approvers:
        return ""
    approved = store.reviews.latest(definition.id, "approved", effective)
    if not approved:
        return f"The rebalance effective on {effective} has not been approved."
    if changed := alteration(approved.rows, rows):
        return f"The rebalance has changed since {approved.who} approved it: {changed}."
    approvals = store.reviews.all(definition.id, "approved")
    alike = (each for each in approvals if each.effective == approved.effective)
    if len({each.who for each in alike if not alteration(each.rows, rows)}) < definition.approvers:
        return f"Only {approved.who} has approved the rebalance, and it needs a second user."
    return ""


def rebalance_holds(
    store: Store, definition: Definition, result: Result, launched: bool
) -> list[Finding]:
    index, holds = definition.id, []
    for effective, day, rows in applied_rebalances(result, launched):
        final = store.reviews.latest(index, "final", effective)
        if final and (changed := alteration(final.rows, rows)):
            check, cause = (
                REBALANCE_CHANGED,
                "The input or the program has changed since.",
            )
            figures = f"The rebalance is not as it was finalised: {changed}."
        elif figures := lacks_approval(store, definition, effective, rows):
            check, cause = APPROVAL, "The definition requires approval."
        else:
            continue
        approver = " --approved-by NAME" if definition.approvers else ""
        remedy = f"If it is right, type: indexmill review {index} --finalise{approver}"
        id = finding_id(index, day, "", check, [figures])
        holds.append(Finding(id, index, day, "", check, "hold", figures, cause, remedy))
    return holds
