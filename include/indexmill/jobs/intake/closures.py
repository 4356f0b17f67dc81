"""A closure that is learned late may not move a change back to a close that is published."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from indexmill.errors import InputError
from indexmill.ledger.corrections import Change
from indexmill.ledger.publications import RECENT, Published
from indexmill.ledger.store import Store
from indexmill.market.arrays import to_date, to_day
from indexmill.market.market import Market
from indexmill.market.tables import Tables
from indexmill.methodology.in_force.members import supplied_members
from indexmill.methodology.in_force.timeline import Timeline


def refuse_late_holidays(store: Store, changes: Sequence[Change]) -> None:
    given = next((each.rows for each in changes if each.table.name == "holidays"), None)
    if given is None:
        return
    for published in map(store.published, store.indices()):
        last = published.head.last_day
        late = (given["kind"] == "holiday") & (given["date"].dt.date > last)
        late &= given["date"].dt.date <= last + RECENT
        if not late.any():
            continue
        stored = store.inputs.tables(last - RECENT)
        others = [each for each in changes if each.table.name != "holidays"]
        tables = {**stored, **{each.table.name: _with(stored, each, each.rows) for each in others}}
        [holidays] = (each for each in changes if each.table.name == "holidays")
        planned, moved = (
            _closes(published, tables | {"holidays": _with(stored, holidays, rows)})
            for rows in (given[~late], given)
        )
        for event, close in moved.items():
            if close <= last < planned.get(event, last):
                row = given[late].sort_values("date").iloc[0]
                mic, day = row["exchange"], row["date"].date()
                raise InputError(
                    f"A holiday of {mic} on {day} would move {event} back to the close of {close}, "
                    f"which {published.head.index} has already published. A closure learned this "
                    "late is of kind `unexpected`, which moves the change to the next close. Write "
                    f"the row as {mic},{day},unexpected. Nothing was stored."
                )


def _with(stored: Tables, change: Change, rows: pd.DataFrame) -> pd.DataFrame:
    """A table with these rows in place of those that have their keys."""
    if change.table.name not in stored:
        return rows
    old, key = stored[change.table.name], list(change.table.key)
    replaced = pd.MultiIndex.from_frame(old[key]).isin(pd.MultiIndex.from_frame(rows[key]))
    return pd.concat([old[~replaced], rows], ignore_index=True)


def _closes(published: Published, tables: Tables) -> dict[str, date]:
    """The close after which each coming rebalance, and each deletion of a holding, is applied."""
    definition, state = published.definition, published.state
    market, today = Market(tables, state.date - RECENT), to_day(state.date)
    timeline, horizon = Timeline(definition, market), today + 2 * RECENT.days
    closes = {
        f"the rebalance of {dates.month:%B %Y}": dates.last_close
        for dates in timeline.between(today + 1, horizon)
    }
    leaving = list(zip(market.exits.security, market.exits.day, strict=True))
    for index in (definition, *definition.underlyings):
        if members := supplied_members(index, market):
            leaving += zip(members.security, members.leaves, strict=True)
    for security, day in leaving:
        if today < day <= horizon and (name := market.ids[security]) in state.closes:
            close = to_date(market.calendar_of(security).shift(day, -1))
            event = f"the deletion of {name}"
            closes[event] = min(close, closes.get(event, close))
    return closes
