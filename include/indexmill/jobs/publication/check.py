"""Put days to the gate and list what it finds. Nothing is published."""

from dataclasses import dataclass
from datetime import date

from indexmill.errors import HeldError, InputError
from indexmill.jobs.provisional.definitions import published_by
from indexmill.jobs.provisional.provisional_run import Calculation
from indexmill.jobs.provisional.unpublished import try_unpublished
from indexmill.ledger.findings import Recorded
from indexmill.ledger.publications import Published
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition
from indexmill.quality.finding import Finding


@dataclass(frozen=True)
class Checked:
    index: str
    first_day: date
    last_day: date
    findings: list[Recorded]

    def raise_if_held(self) -> None:
        for each in self.findings:
            if each.finding.holds and not each.confirmation:
                raise HeldError(f"{self.index} is held on {each.finding.date}.")


def check(
    store: Store, definition: Definition, start: date | None = None, end: date | None = None
) -> Checked:
    """By default the days that are not yet published, or the whole history if there are none.

    Until something is published, ``start`` is the base date, as it is in a run.
    """
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    if not store.head(definition.id):
        provisional = try_unpublished(store, definition, start, end).provisional
        return _checked(
            store,
            definition,
            provisional.first_day,
            provisional.result.state.date,
            provisional.findings,
        )

    published = published_by(store, definition)
    base, last = published.head.base_date, published.head.last_day
    provisional = try_unpublished(
        store, definition, None, max(end, last) if end else None
    ).provisional
    found = provisional.findings
    first = max(start or (provisional.first_day if provisional.has_days or found else base), base)
    if first <= last:
        found = [*_recheck(store, published, definition, min(end or last, last)), *found]
    until = min(end or date.max, max(last, provisional.result.state.date))
    return _checked(store, definition, first, until, [each for each in found if each.date >= first])


def _recheck(store: Store, published: Published, rules: Definition, end: date) -> list[Finding]:
    """Published days, on today's input. What was found when they were published stays on record."""
    again = Calculation(store, rules, store.version(), start=published.head.base_date)
    found = again.inspect(end).findings
    store.findings.record(rules.id, [each for each in found if each.holds])
    return found


def _checked(
    store: Store, definition: Definition, first: date, last: date, found: list[Finding]
) -> Checked:
    last = max([last, *(each.date for each in found)])  # a day that the engine refused
    if first > last:
        raise InputError(
            f"{definition.id} has no prices from {first} on. Ingest them, or start earlier."
        )
    confirmations = {
        each.finding.id: each.confirmation for each in store.findings.list(definition.id)
    }
    in_order = sorted({each.id: each for each in reversed(found)}.values(), key=_place)
    return Checked(
        definition.id, first, last, [Recorded(f, confirmations.get(f.id)) for f in in_order]
    )


def _place(finding: Finding) -> tuple[date, bool, str, str]:
    return finding.date, not finding.holds, finding.security, finding.check
