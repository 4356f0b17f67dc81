"""What is wrong with an index, each way to put it right, and the level that each would publish."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from indexmill.errors import InputError
from indexmill.jobs.provisional.definitions import definition_of
from indexmill.jobs.publication import restate, review
from indexmill.jobs.recovery.corrections import Correction, Row, cells
from indexmill.jobs.recovery.outlook import Outlook, outlook
from indexmill.jobs.recovery.remedies import Proposal, Subject
from indexmill.jobs.recovery.requests import Requested, requested
from indexmill.ledger.findings import (
    APPROVAL,
    NOT_CONFIRMABLE,
    REBALANCE_CHANGED,
    RESTATEMENT_DUE,
    Recorded,
)
from indexmill.ledger.journal import Entry
from indexmill.market.tables import TABLES
from indexmill.methodology.definition import Definition
from indexmill.orchestration.console.forms import CELL, Fields, correction_in, row_fields
from indexmill.orchestration.console.overview import PublicationStatus
from indexmill.orchestration.console.reader import Reader
from indexmill.publishing.approval import approval_rows
from indexmill.quality.finding import Finding, finding_id

LISTED = 10
_SUSPECT_FOR = timedelta(days=7)  # a wrong confirmation shows again in the stock's next figures
_OF_REBALANCE = (APPROVAL, REBALANCE_CHANGED)
_NO_ROWS = ("finding", "replaces", "done", "keep_rebalance")


@dataclass(frozen=True)
class Choice:
    """One button. It sends its fields and a reason to the route `action`."""

    title: str
    action: str
    fields: Fields
    outlook: Outlook
    correction: Correction | None = None
    evidence: str = ""

    @property
    def rows(self) -> list[tuple[str, Row]]:
        changes = self.correction.changes if self.correction else ()
        return [(each.table.name, row) for each in changes for row in cells(each.rows[:LISTED])]


@dataclass(frozen=True)
class RowForm:
    title: str
    table: str
    row: Row


@dataclass
class Case:
    """The findings about one stock, currency or whole day, and what can be done about them."""

    records: list[Recorded] = field(default_factory=list)
    earlier: Recorded | None = None  # confirmed, published, and perhaps the true fault
    choices: list[Choice] = field(default_factory=list)
    forms: list[RowForm] = field(default_factory=list)
    stored: list[tuple[str, Row, Fields]] = field(default_factory=list)
    main: Choice | RowForm | None = None


class ResolvePage:
    def __init__(self, reader: Reader, standing: PublicationStatus, query: Fields) -> None:
        self._reader, self._store, self._standing = reader, reader.store, standing
        self.query = dict(query)
        self._fields = [(name, value) for name, value in query if name not in _NO_ROWS]
        self.keep_rebalance = "keep_rebalance" in self.query
        self.problem = ""  # why the visitor's own correction cannot be tried

    @cached_property
    def definition(self) -> Definition:
        return definition_of(self._store, self._reader.index)

    @cached_property
    def day(self) -> date | None:
        """The one whose level each choice shows. None is the last with prices."""
        return self._standing.holds[0].date if self._standing.holds else None

    @cached_property
    def due(self) -> Finding | None:
        return next((each for each in self._standing.holds if each.check == RESTATEMENT_DUE), None)

    @cached_property
    def as_it_stands(self) -> Outlook:
        return self._outlook([])

    @cached_property
    def holds(self) -> list[Finding]:
        """Those on record, less any that a correction has cleared since the last run."""
        gate = [each for each in self._standing.holds if each != self.due]
        if not gate or self.as_it_stands.problem:
            return gate
        live = {each.id for each in self.as_it_stands.holds}
        return [
            each
            for each in gate
            if each.id in live or each.date > (self.as_it_stands.day or date.min)
        ]

    @cached_property
    def case(self) -> Case:
        """Of the finding that is asked for, or else of the first hold."""
        held = [each for each in self.holds if each.check not in _OF_REBALANCE]
        asked = [
            each.finding for each in self._recorded if each.finding.id == self.query.get("finding")
        ]
        first = next(iter([*asked, *held]), None)
        case = self._case(first) if first and first.check != RESTATEMENT_DUE else Case()
        try:
            if own := self._choice(self._fields):
                case.choices.insert(0, own)
                case.main = own
        except InputError as error:
            self.problem = str(error)
        return case

    @cached_property
    def other_holds(self) -> list[Finding]:
        shown = {each.finding.id for each in self.case.records}
        return [f for f in self.holds if f.id not in shown and f.check not in _OF_REBALANCE]

    @cached_property
    def restatement(self) -> restate.Restatement | str | None:
        """Text if it cannot be calculated."""
        if not self._standing.divergence:
            return None
        try:
            return self._reader.remembered(
                ("restatement", self.keep_rebalance),
                lambda: restate.preview(self._store, self.definition, self.keep_rebalance),
            )
        except InputError as error:
            return str(error)

    @property
    def telling_changes(self) -> pd.DataFrame:
        """Those of the restatement's first day, its last, and the one that changes most."""
        assert isinstance(self.restatement, restate.Restatement)
        levels = self.restatement.levels
        worst = levels.loc[[levels["bp"].abs().fillna(0).idxmax()], "date"]
        days = levels["date"].isin([*levels["date"].iloc[[0, -1]], *worst])
        first = days & (levels["currency"] == self.definition.currencies[0])
        shown = levels[first if first[levels["date"].isin(worst)].any() else days]
        return shown.sort_values(["date", "return_type"], key=_price_return_first)

    @property
    def after_restating(self) -> Outlook:
        return self._outlook([], restating=True)

    @property
    def blank_forms(self) -> list[RowForm]:
        closure = {"date": str(self._standing.next_day or ""), "kind": "unexpected"}
        forms = [
            RowForm("Enter an action", "actions", {}),
            RowForm("Enter a price", "prices", {}),
            RowForm("Enter an exchange rate", "fx", {}),
            RowForm("Enter a share count", "shares", {}),
            RowForm("Enter a closure", "holidays", closure),
        ]
        return [*map(self._as_typed, forms)]

    def is_own(self, choice: Choice) -> bool:
        return bool(self._fields) and choice.fields[: len(self._fields)] == self._fields

    @cached_property
    def requested(self) -> Requested | None:
        return requested(self._store, self._reader.index)

    @cached_property
    def letting_stand(self) -> Choice | None:
        if not self.due:
            return None
        shown = self._outlook([], restating=False)
        return Choice("Let them stand", "confirm", [("finding", self.due.id)], shown)

    @cached_property
    def rebalance_hold(self) -> Finding | None:
        return next((each for each in self.holds if each.check in _OF_REBALANCE), None)

    @cached_property
    def rebalance(self) -> review.Preview:
        return self._reader.remembered(
            "to approve", lambda: review.preview(self._store, self.definition)
        )

    @property
    def rebalance_rows(self) -> pd.DataFrame:
        return approval_rows(self.rebalance.rows)

    @property
    def rebalance_id(self) -> str:
        """An approval is of these weights and no others."""
        evidence = self.rebalance_rows[["security", "change", "awf"]].to_numpy().ravel()
        return finding_id(self._reader.index, self.rebalance.effective, "", APPROVAL, evidence)

    @cached_property
    def confirmations(self) -> list[Recorded]:
        """The latest first, and those that await a second user among them."""
        signed = [each for each in self._recorded if each.signatures]
        return sorted(signed, key=lambda each: -each.signatures[-1].entry)[:LISTED]

    @cached_property
    def batches(self) -> list[Entry]:
        in_force = self._store.inputs.batches()
        recent = self._store.log(self._reader.index, 10 * LISTED)
        return [each for each in recent if in_force.get(each.id) and each.action != "restate"][:5]

    def is_published(self, finding: Finding) -> bool:
        return bool(self._reader.head and finding.date <= self._reader.head.last_day)

    @cached_property
    def _recorded(self) -> list[Recorded]:
        return self._store.findings.list(self._reader.index)

    def _case(self, first: Finding) -> Case:
        own = [
            each
            for each in self._recorded
            if each.finding.security == first.security
            and (each.finding.holds or each.finding == first)
            if each.finding.check not in (RESTATEMENT_DUE, *_OF_REBALANCE)
        ]
        case = Case([each for each in own if each.finding.date == first.date])
        found = [each.finding for each in case.records]
        held = [each for each in found if each in self.holds]
        if held:
            self.day = first.date
        for each in own if first.security and held else ():
            recent = first.date - each.finding.date <= _SUSPECT_FOR
            if recent and each.confirmation and self.is_published(each.finding):
                case.earlier = each
        subject = Subject(self._store, first)
        if case.earlier:
            self._add_remedies(
                case, Subject(self._store, case.earlier.finding), [case.earlier.finding]
            )
            case.main = case.main or case.forms[0]
        self._add_remedies(case, subject, found)
        if subject.is_stock:
            case.forms.append(
                self._as_typed(RowForm("Enter an action", "actions", subject.row("actions")))
            )
        case.main = case.main or case.forms[0]
        for table, row in subject.stored():
            key: Fields = [("key", row[name]) for name in TABLES[table].key]
            case.stored.append((table, row, [("withdraw", table), *key]))
        if ids := [each.id for each in held if each.check not in NOT_CONFIRMABLE]:
            shown = self._outlook([], confirmed=ids)
            case.choices.append(
                Choice("Confirm", "confirm", [("finding", id) for id in ids], shown)
            )
        return case

    def _add_remedies(self, case: Case, subject: Subject, found: list[Finding]) -> None:
        """The main button is the first proposal after which the gate has no doubt of the stock."""
        for choice in filter(None, map(self._proposed, subject.proposals(found))):
            case.choices.append(choice)
            doubted = any(each.security == subject.name for each in choice.outlook.holds)
            if not (case.main or doubted or choice.outlook.problem):
                case.main = choice
        figure = {"prices": "close", "shares": "share count", "fx": "rate"}[subject.table]
        title = f"Correct the {figure} of {subject.day.day} {subject.day:%b %Y}"
        case.forms.append(self._as_typed(RowForm(title, subject.table, subject.row(subject.table))))

    def _proposed(self, proposal: Proposal) -> Choice | None:
        with suppress(InputError):  # it has been entered already
            if choice := self._choice(row_fields(proposal.table, proposal.rows)):
                return replace(choice, title=proposal.title, evidence=proposal.evidence)
        return None

    def _choice(self, fields: Fields) -> Choice | None:
        if not (described := correction_in(self._store, fields)):
            return None
        title, correction = described
        replaces = [each for each in self.query.items() if each[0] == "replaces"]
        shown = self._outlook(fields, correction)
        return Choice(title, "correct", [*fields, *replaces], shown, correction)

    def _as_typed(self, form: RowForm) -> RowForm:
        """So that a refused row need not be typed again."""
        typed = {name.removeprefix(CELL): cell for name, cell in self._fields if CELL in name}
        same = form.table == self.query.get("table") and typed
        if not same or form.row.get("date", typed.get("date")) != typed.get("date"):
            return form
        return replace(form, row=typed)

    def _outlook(
        self,
        fields: Fields,
        correction: Correction | None = None,
        confirmed: Sequence[str] = (),
        restating: bool | None = None,
    ) -> Outlook:
        restating = bool(self.due) if restating is None else restating
        return self._reader.remembered(
            ("outlook", self.day, *fields, *confirmed, restating),
            lambda: outlook(
                self._store,
                self.definition,
                self.day,
                correction,
                confirmed=confirmed,
                restating=restating,
            ),
        )


def _price_return_first(column: "pd.Series[str]") -> "pd.Series[str]":
    return column.replace({"PR": "1", "TR": "2"}) if column.name == "return_type" else column
