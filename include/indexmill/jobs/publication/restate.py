"""Publish again, as new versions, the days that a correction has altered."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date

import pandas as pd

from indexmill.calculation import engine
from indexmill.calculation.portfolio.result import Result
from indexmill.errors import HeldError, InputError
from indexmill.jobs.provisional.definitions import published_by
from indexmill.jobs.provisional.divergence import compare, record
from indexmill.jobs.provisional.finalised import alteration
from indexmill.jobs.provisional.provisional_run import Calculation, ProvisionalRun, refuse_holds
from indexmill.jobs.publication.month_ends import follow_restatement
from indexmill.jobs.publication.run import accept_holds, write_files
from indexmill.ledger.corrections import Change
from indexmill.ledger.figures import Difference, figures_of, from_day, level_changes
from indexmill.ledger.journal import required
from indexmill.ledger.publications import Published
from indexmill.ledger.release import Release, publish
from indexmill.ledger.store import Store
from indexmill.market.tables import TABLES
from indexmill.methodology.definition import Definition
from indexmill.phrases import span
from indexmill.publishing.notice import notice
from indexmill.quality.finding import Finding, finding_id

DAYS_WITHOUT_APPROVAL = 2
_KEPT = TABLES["kept_rebalances"]


@dataclass(frozen=True)
class Request:
    reason: str
    dry_run: bool = False
    approved_by: str | None = None
    keep_rebalance: bool = False
    accept: str | None = None
    previewed: str | None = None  # the id of the only restatement that may be published


@dataclass(frozen=True)
class Restatement:
    first_day: date
    last_day: date
    differences: list[Difference]
    levels: pd.DataFrame  # date, currency, return_type, old, new and bp, where they differ
    altered: dict[date, str]  # the rebalances in force whose selection or AWFs change, and how
    kept: list[date]
    days_behind: int  # index days from the first changed one to the last published
    holds: list[Finding]
    warnings: Sequence[str] = ()  # about the files
    id: str = ""  # follows its figures, so that a consent covers these and no others

    @property
    def needs_approval(self) -> list[str]:
        reasons = [
            f"It alters the rebalance effective on {effective}: {how}. --keep-rebalance would "
            "keep that as published."
            for effective, how in self.altered.items()
        ]
        if self.days_behind > DAYS_WITHOUT_APPROVAL:
            reasons.append(
                f"The first change, on {self.first_day}, is {self.days_behind} trading days behind "
                "the last published day."
            )
        return reasons


def restate(store: Store, definition: Definition, request: Request) -> Restatement | None:
    """None if the input gives what is published."""
    reason = required(request.reason, "--reason")
    for option, text in ("--approved-by", request.approved_by), ("--accept", request.accept):
        if text is not None:
            required(text, option)
    with store.index_lock(definition.id):
        published = published_by(store, definition)
        calculation = Calculation(
            store, definition, store.version(), start=published.head.base_date
        )
        restatement, provisional, kept = _calculate(calculation, published, request.keep_rebalance)
        if request.previewed:
            refuse_if_not_previewed(restatement, request.previewed)
        if restatement:
            store.findings.record(definition.id, restatement.holds)
        if request.dry_run:
            return restatement
        if restatement:
            approved_by = _require_consent(store, restatement, provisional, request)
            _publish(published, provisional, restatement, kept, reason, approved_by)
            follow_restatement(
                store, store.published(definition.id), calculation.market, reason, approved_by
            )
        restated = store.published(definition.id)
        record(store, restated, None)
        warnings = write_files(calculation, restated)
    return restatement and replace(restatement, warnings=warnings)


def preview(store: Store, definition: Definition, keep_rebalance: bool) -> Restatement | None:
    """As a dry run, but it takes no lock and records nothing."""
    published = published_by(store, definition)
    base = published.head.base_date
    calculation = Calculation(store, definition, store.version(), start=base, checkpoints=False)
    return _calculate(calculation, published, keep_rebalance)[0]


def refuse_if_not_previewed(restatement: Restatement | None, previewed: str) -> None:
    if not restatement or restatement.id != previewed:
        raise InputError(
            "The figures have changed since that restatement was previewed, and nothing was "
            "restated. Look at the preview again."
        )


def sign(store: Store, index: str, restatement: Restatement, request: Request) -> list[str]:
    """Put the user's name to a restatement. Returns all who have, the first first."""
    with store.lock("confirm"):
        signers = [each.who for each in store.signatures.of(restatement.id)]
        if store.journal.user not in signers:
            terms = {restatement.id: json.dumps(asdict(replace(request, previewed=restatement.id)))}
            days = span(restatement.first_day, restatement.last_day)
            store.signatures.add("request_restatement", index, terms, days, request.reason)
            signers.append(store.journal.user)
    return signers


def _calculate(
    calculation: Calculation, published: Published, keep_rebalance: bool
) -> tuple[Restatement | None, ProvisionalRun, pd.DataFrame]:
    kept = _keep_rebalances(calculation, published) if keep_rebalance else _KEPT.empty()
    provisional = calculation.inspect(published.head.last_day)
    return _describe(published, provisional, kept), provisional, kept


def _describe(
    published: Published, provisional: ProvisionalRun, kept: pd.DataFrame
) -> Restatement | None:
    found = compare(published, provisional.result)
    if not found:
        return None
    first = found[0].days[0]
    old = published.levels(first)
    new = provisional.result.levels[provisional.result.levels["date"] >= pd.Timestamp(first)]
    changes, head = level_changes(old, new), published.head
    doubts = sorted(each.id for each in provisional.findings if each.holds and each.date >= first)
    evidence = [head.entry, len(kept), *changes["new"], *(each.example for each in found), *doubts]
    return Restatement(
        id=finding_id(head.index, first, "", "restatement", evidence),
        first_day=first,
        last_day=published.head.last_day,
        differences=found,
        levels=changes,
        altered=_altered_rebalances(published, provisional.result),
        kept=sorted(kept["effective_date"].dt.date.unique()),
        days_behind=len({*old["date"], *new["date"]}) - 1,
        holds=[each for each in provisional.holds() if each.date >= first],
    )


def _altered_rebalances(published: Published, result: Result) -> dict[date, str]:
    old, new = published.rebalances(), result.rebalances
    altered = {}
    for day in sorted({*old["effective_date"]}):
        if how := alteration(*(rows[rows["effective_date"] == day] for rows in (old, new))):
            altered[day.date()] = how
    return altered


def _keep_rebalances(calculation: Calculation, published: Published) -> pd.DataFrame:
    """Put each altered rebalance into the market as published, and return those rows.

    One at a time, earliest first, because keeping one may bring the later ones back by itself.
    """
    head, kept, stored = published.head, _KEPT.empty(), calculation.market.tables[_KEPT.name]
    while True:
        result = engine.launch(
            calculation.definition, calculation.market, head.base_date, head.last_day, "none"
        )
        # A rebalance whose date has moved cannot be kept.
        keepable = {*result.rebalances["effective_date"].dt.date} - {
            *kept["effective_date"].dt.date
        }
        day = min(_altered_rebalances(published, result).keys() & keepable, default=None)
        if day is None:
            return kept
        rows = published.rebalances(day, day)
        rows = rows.loc[rows["selected"] | rows["rank"].notna(), list(kept.columns)]
        kept = pd.concat([kept, rows.astype(kept.dtypes)], ignore_index=True)
        again = (stored["index"] == head.index) & stored["effective_date"].isin(
            kept["effective_date"]
        )
        every = pd.concat([stored[~again], kept], ignore_index=True)
        calculation.market = calculation.market.with_tables(kept_rebalances=every)


def _require_consent(
    store: Store, restatement: Restatement, provisional: ProvisionalRun, request: Request
) -> str | None:
    """Returns the approver."""
    definition, approved_by = provisional.calculation.definition, request.approved_by
    signers = [store.journal.user]
    if definition.four_eyes:
        first, *others = signers = sign(store, definition.id, restatement, request)
        if not others:
            raise HeldError(
                f"{first} has asked for this restatement, and nothing is published until a second "
                "user agrees. They can do so in the console, or type the same command."
            )
        approved_by = f"{first} and {others[0]}"
    if not approved_by and (reasons := restatement.needs_approval):
        needs = "This restatement needs --approved-by NAME. Nothing was published."
        raise InputError("\n".join([needs, *reasons]))
    for who in signers if request.accept else ():
        accept_holds(store, restatement.holds, request.accept or "", who)
    holds = [each for each in provisional.holds() if each.date >= restatement.first_day]
    refuse_holds(holds, "The corrected input is doubted, and nothing was restated.")
    return approved_by


def _publish(
    published: Published,
    provisional: ProvisionalRun,
    restatement: Restatement,
    kept: pd.DataFrame,
    reason: str,
    approved_by: str | None,
) -> None:
    store, definition = provisional.calculation.store, provisional.calculation.definition
    first, last = restatement.first_day, restatement.last_day
    summary = span(first, last)
    if approved_by:
        summary += f", approved by {approved_by}"
    if restatement.kept:
        summary += f", keeping the rebalance of {', '.join(map(str, restatement.kept))}"
    change = Change(_KEPT, kept, kept[:0], len(kept), 0)
    findings = [each for each in provisional.findings if first <= each.date <= last]
    release = Release(
        definition,
        parent=published.head,
        inputs=provisional.calculation.version,
        first_day=first,
        state=provisional.result.state,
        figures=from_day(figures_of(provisional.result, launched=True), first),
        findings=findings,
        eve=provisional.calculation.eve_of(provisional.result),
        notice=notice(
            definition,
            span(first, last),
            reason,
            approved_by,
            restatement.levels,
            restatement.altered,
            restatement.kept,
            sample=store.sample,
        ),
        batch=store.inputs.stage([change], store.sample, {}) if len(kept) else None,
    )
    publish(store, release, summary, reason)
    store.findings.record(definition.id, findings, first, last)
