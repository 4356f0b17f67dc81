"""Members as supplied in the `members` table."""

from dataclasses import dataclass

import numpy as np

from indexmill.errors import InputError
from indexmill.market.arrays import MAX_DATE, Day, Days, Events, Positions, days_of
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.index_rows import about
from indexmill.methodology.rules.filters import Slice


@dataclass(frozen=True)
class Members(Events):
    """``day`` is the first day in."""

    leaves: Days  # the first day out

    def on(self, day: Day) -> Positions:
        return self.security[(self.day <= day) & (day < self.leaves)]


def as_listed(definition: Definition, market: Market) -> Definition:
    """A child index that has `members` rows of its own holds them all, whatever its slice says."""
    piece, table = definition.slice, market.tables["members"]
    if piece is None or not (len(table) and about(table, [definition.id]).any()):
        return definition
    whole = Slice(style=piece.style) if piece.style else None
    return definition.model_copy(update={"slice": whole})


def supplied_members(definition: Definition, market: Market) -> Members | None:
    """The rows for the index, or else for its nearest parent. None if it derives its members."""
    table = market.tables["members"]
    for index in definition.lineage:
        if len(table) and (own := about(table, [index])).any():
            start, end = (days_of(table[name])[own] for name in ("start", "end"))
            leaves = np.where(np.isnat(end), MAX_DATE, end + 1)
            return Members(start, market.positions(table["security"].array[own]), leaves)
    if definition.members == "supplied":
        raise InputError(
            f"{definition.id} takes its members as supplied, and the members table has none for "
            f"it. Add rows with the index {definition.id}."
        )
    return None
