"""The corporate actions that the exchange's evidence shows and the user has not supplied."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from indexmill.market.action_effects import SPIN_OFFS, CashEffect, PriceEffect
from indexmill.market.action_kinds import kinds_with
from indexmill.market.inference.evidence import (
    EXCHANGE,
    FLAG_LASTS,
    LONGEST_PAUSE,
    Announcement,
    Evidence,
    Gap,
)
from indexmill.market.inference.terms import FACE_VALUES, announced_terms, explain
from indexmill.market.market import Market
from indexmill.market.tables import TABLES, Tables
from indexmill.phrases import first_few

MISDATED = timedelta(days=21)
"""How far from its true ex-date a typed row or an announcement is taken to be the same action."""
CONTEXT = LONGEST_PAUSE + FLAG_LASTS
"""The prices that are needed before a day, to say what happened on it."""

_COLUMNS = {column.name: column.dtype for column in TABLES["actions"].columns} | {"agreed": "bool"}
_FAMILIES = {
    "cash": kinds_with(CashEffect.ORDINARY, CashEffect.ESTIMATE, PriceEffect.DISTRIBUTION),
    "shares": kinds_with(PriceEffect.SPLIT, PriceEffect.BONUS),
    "rights": kinds_with(PriceEffect.RIGHTS),
    "spin_off": kinds_with(*SPIN_OFFS),
}
_FAMILY = {kind: family for family, kinds in _FAMILIES.items() for kind in kinds}

Row = dict[str, Any]


class _Event(NamedTuple):
    """One stock's actions, which went ex after one day and by another."""

    security: str
    after: date
    day: date
    rows: list[Row]


def has_evidence(tables: Tables) -> bool:
    """A quick test, which spares other markets the work."""
    stated = "prev_close" in tables.get("prices", ()) or len(tables.get("payout_announcements", ()))
    return bool(stated) and bool((tables["securities"]["exchange"] == EXCHANGE).any())


def infer_actions(market: Market, since: date = date.min) -> pd.DataFrame:
    """Rows of the actions table, each with its `evidence`, and whether two kinds have `agreed`.

    The market's own rows that have `evidence` were inferred earlier, and are worked out afresh.
    """
    rows = []
    if has_evidence(market.tables):
        rows = [row for row in _Inference(market, since).rows() if row["date"] >= since]
    frame = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return frame.sort_values(["date", "security", "type"], ignore_index=True)


class _Inference:
    def __init__(self, market: Market, since: date) -> None:
        self._evidence, self._since = Evidence(market), since
        self._actions = actions = market.tables["actions"]
        self._supplied: dict[str, list[tuple[date, str]]] = defaultdict(list)
        typed = actions[actions["evidence"].isna() & actions["type"].isin(_FAMILY)]
        days = typed["date"].to_numpy("datetime64[D]").tolist()
        for day, security, kind in zip(days, typed["security"], typed["type"], strict=True):
            self._supplied[security].append((day, _FAMILY[kind]))
        self._gaps: dict[str, list[Gap]] = defaultdict(list)
        for gap in self._evidence.gaps():
            self._gaps[gap.security].append(gap)
        self._confirmed: set[tuple[str, Announcement]] = set()

    def rows(self) -> Iterator[Row]:
        events = [*self._from_gaps(), *self._from_replaced_prices()]
        for event in [*events, *self._from_announcements(events)]:
            for row in self._not_supplied(event):
                yield {"security": event.security} | row

    def _from_gaps(self) -> Iterator[_Event]:
        for gap in (gap for gaps in self._gaps.values() for gap in gaps):
            notices = [
                each
                for each in self._evidence.announcements.get(gap.security, ())
                if each.announced <= gap.day
                and gap.after - MISDATED < each.ex_date <= gap.day + MISDATED
                and (gap.security, each) not in self._confirmed
            ]
            if not (gap.flag or notices) and any(
                gap.after < day <= gap.day for day, _ in self._supplied.get(gap.security, ())
            ):
                continue  # nothing could add to the user's row
            notices.sort(key=lambda each: abs(each.ex_date - gap.day))
            counts = self._evidence.count_ratios(gap.security, gap.after + timedelta(1))
            if not (found := explain(gap, notices, counts)):
                continue
            day = gap.day
            if isinstance(notice := found.witness, Announcement):
                self._confirmed.add((gap.security, notice))
                day = notice.ex_date if gap.after < notice.ex_date < day else day
            # A false close on the eve would pass into a dividend that only the flag vouches for.
            due = [each for each in notices if gap.after < each.ex_date <= gap.day]
            unmet = due[0] if due and not isinstance(notice, Announcement) else None
            agreed = found.agreed and not (unmet and unmet.dividend)
            facts = [
                f"The previous close on {gap.day} is {gap.prev_close:.10g}, after a close of "
                f"{gap.close:.10g}",
                gap.flag and f"the name is flagged {gap.flag}",
                str(found.witness or ""),
                f"yet {unmet}" if unmet else "",
                "" if agreed else "nothing else confirms these terms",
            ]
            shared = {"date": day, "evidence": _sentence(facts), "agreed": agreed}
            yield _Event(gap.security, gap.after, gap.day, [r | shared for r in found.terms.rows()])

    def _from_replaced_prices(self) -> Iterator[_Event]:
        """A corrected close that comes without a previous close does not undo an entered action."""
        actions = self._actions
        entered = actions[actions["evidence"].notna() & (actions["date"].dt.date >= self._since)]
        events: dict[tuple[str, date], list[Row]] = defaultdict(list)
        for row in entered.to_dict("records"):
            security, day = row["security"], row["date"].date()
            if not self._evidence.is_shown(security, day):
                kept = {str(name): value for name, value in row.items()}
                events[security, day].append(kept | {"date": day, "agreed": True})
        for (security, day), rows in events.items():
            yield _Event(security, day - timedelta(1), day, rows)

    def _from_announcements(self, others: list[_Event]) -> Iterator[_Event]:
        """Those that no previous close has yet confirmed or refuted."""
        known: dict[str, list[date]] = defaultdict(list)
        for event in others:
            known[event.security].append(event.day)
        for security, notices in self._evidence.announcements.items():
            for notice in notices:
                day = notice.ex_date
                if day < self._since or any(
                    abs(day - each) <= MISDATED for each in known[security]
                ):
                    continue
                if (shown := self._evidence.is_shown(security, day)) or (
                    (security, notice) in self._confirmed
                ):
                    continue
                face = self._face_value(security, day)
                terms = announced_terms(notice, face or FACE_VALUES[0])
                counts = self._evidence.count_ratios(security, day) if shown is not None else []
                counted = [why for by, why in counts if abs(by - 1 - terms.bonus) < 1e-4]
                agreed = bool(terms.bonus and counted) and not (terms.dividend or terms.rights)
                assumed = f"a face value of {face or FACE_VALUES[0]:g} is assumed"
                facts = [
                    str(notice),
                    *(counted[:1] if agreed else ["no previous close confirms it"]),
                ]
                facts += [assumed] * bool(terms.dividend or terms.rights)
                shared = {"date": day, "evidence": _sentence(facts), "agreed": agreed}
                yield _Event(security, day - timedelta(1), day, [r | shared for r in terms.rows()])

    def _face_value(self, security: str, day: date) -> float | None:
        """From the last announced dividend whose amount is known, and the splits since."""
        if len(self._evidence.announcements[security]) == 1:
            return None
        own = self._actions[self._actions["security"] == security]
        paid, splits = own[own["type"] == "dividend"], own[own["type"] == "split"]
        for notice in reversed(self._evidence.announcements[security]):
            then = pd.Timestamp(notice.ex_date)
            amounts = paid.loc[(paid["date"] - then).abs() <= MISDATED, "amount"]
            if notice.dividend and notice.ex_date < day and len(amounts):
                since = splits[splits["date"].between(then, pd.Timestamp(day))]
                factor = (since["new"] / since["held"]).to_numpy().prod()
                return round(float(100 * amounts.iloc[0] / notice.dividend / factor), 1)
        return None

    def _not_supplied(self, event: _Event) -> list[Row]:
        """The user's row wins, even under another type, or on a nearby day that has no gap."""
        inferred, gaps = {_FAMILY[row["type"]] for row in event.rows}, self._gaps[event.security]
        supplied = set()
        for day, family in self._supplied.get(event.security, ()):
            near = family in inferred and event.after - MISDATED < day <= event.day + MISDATED
            if event.after < day <= event.day or (
                near and not any(gap.after < day <= gap.day for gap in gaps)
            ):
                supplied.add(family)
        if not supplied <= inferred:  # the user explains the gap in another way
            return []
        return [row for row in event.rows if _FAMILY[row["type"]] not in supplied]


def _sentence(facts: list[str]) -> str:
    text = "; ".join(filter(None, facts))
    return f"{text[0].upper()}{text[1:]}."


def actions_in_words(rows: pd.DataFrame) -> str:
    """The latest few."""
    return first_few(map(action_in_words, rows.iloc[::-1].itertuples()))


def action_in_words(row: Any) -> str:
    """``2026-03-13 BAHL dividend 4.5``, from a row as a named tuple."""
    terms = f"{row.new:.10g} for {row.held:.10g}" if pd.isna(row.amount) else f"{row.amount:.10g}"
    price = "" if pd.isna(row.price) else f" at {row.price:.10g}"
    return f"{row.date.date()} {row.security} {row.type} {terms}{price}"
