"""What the committee decided for an index, and the drops of the monthly dividend review."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from indexmill.market.action_effects import CashEffect
from indexmill.market.arrays import MAX_DATE, Day, Mask, add_months, days_of, texts_of, to_date
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.index_rows import about
from indexmill.methodology.in_force.timeline import Timeline

_DIVIDEND_REVIEW = {
    "A": (CashEffect.OMITTED, CashEffect.CEASED, CashEffect.REDUCED),
    "B": (CashEffect.CEASED, CashEffect.REDUCED),
    "C": (CashEffect.OMITTED, CashEffect.CEASED),
}
_CUTOFF_DAY, _FEBRUARY_CUTOFF_DAY = 21, 18


class Decision(NamedTuple):
    kind: str
    first: Day
    ends: Day  # the first day on which it no longer holds
    security: int  # -1 if it is about a country or the whole index
    country: str
    reason: str
    price: float = np.nan


class Decisions:
    """A row without an `index` serves every index. `until` is the last day that a row holds."""

    def __init__(self, definition: Definition, market: Market, timeline: Timeline) -> None:
        self._market, self._timeline = market, timeline
        self._all = [*self._given(definition), *self._dividend_review(definition)]

    @property
    def days(self) -> list[Day]:
        return [day for each in self._all for day in (each.first, each.ends)]

    @property
    def set_prices(self) -> tuple[tuple[int, Day, Day, float], ...]:
        chosen = (each for each in self._all if each.kind == "set_price")
        return tuple((each.security, each.first, each.ends - 1, each.price) for each in chosen)

    @property
    def terminated(self) -> Day:
        """The first day that is not calculated."""
        return min((each.first for each in self._all if each.kind == "terminate"), default=MAX_DATE)

    def reasons(self, day: Day, *kinds: str) -> dict[int, str]:
        """The securities that such decisions bind on a day."""
        bound: dict[int, str] = {}
        for each in self._all:
            if each.kind in kinds and each.first <= day < each.ends:
                subjects = [each.security]
                if each.security < 0:
                    domiciled = self._market.attributes.on(day, "country") == each.country
                    subjects = np.flatnonzero(domiciled).tolist()
                bound |= dict.fromkeys(subjects, each.reason)
        return bound

    def bind(self, day: Day, *kinds: str) -> Mask:
        bound = np.zeros(len(self._market.ids), dtype=bool)
        if reasons := self.reasons(day, *kinds):
            bound[list(reasons)] = True
        return bound

    def _given(self, definition: Definition) -> Iterator[Decision]:
        table = self._market.tables["decisions"]
        if table.empty:
            return
        own = about(table, definition.lineage)
        rows = table[own | table["index"].isna()].sort_values(["date", "decision", "reason"])
        for kind, first, until, security, country, reason, price in zip(
            rows["decision"],
            days_of(rows["date"]),
            days_of(rows["until"]),
            self._market.positions(rows["security"]).tolist(),
            texts_of(rows["country"]),
            rows["reason"],
            rows["price"],
            strict=True,
        ):
            ends = self._lapses(kind, first) if np.isnat(until) else until + 1
            reason = f"committee: {reason}"
            yield Decision(kind, first, ends, security, country, reason, price)
            if kind == "add" and not np.isnat(until):
                yield Decision("drop", ends, self._lapses("drop", until), security, country, reason)

    def _lapses(self, kind: str, first: Day) -> Day:
        if kind in ("add", "drop"):
            return self._timeline.next_effective(first)
        return first + 1 if kind == "set_price" else MAX_DATE

    def _dividend_review(self, definition: Definition) -> Iterator[Decision]:
        """News by a month's cut-off takes a stock out on the first day of the next month."""
        if not any(rules.maintenance.dividend_review for _, rules in definition.versions):
            return
        for kind in _DIVIDEND_REVIEW["A"]:
            news = self._market.actions.of(kind)
            for known, security in zip(news.dated, news.security.tolist(), strict=True):
                cutoff = _FEBRUARY_CUTOFF_DAY if known.item().month == 2 else _CUTOFF_DAY
                month = known - (known.item().day - 1)
                out = add_months(month, 1 if known.item().day <= cutoff else 2)
                approach = definition.on(to_date(out)).maintenance.dividend_review
                if approach and kind in _DIVIDEND_REVIEW[approach]:
                    reason = f"monthly review: dividend {kind.name.lower()}"
                    yield Decision("drop", out, self._lapses("drop", out), security, "", reason)
