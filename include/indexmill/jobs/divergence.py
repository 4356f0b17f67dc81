"""Whether today's input still gives what was published."""

from dataclasses import dataclass
from datetime import date, timedelta

from indexmill.calculation.result import Result
from indexmill.errors import InputError
from indexmill.jobs.trial import Calculation
from indexmill.ledger.figures import Difference, differences, figures_of, state_difference
from indexmill.ledger.publications import Published
from indexmill.ledger.store import Store
from indexmill.phrases import span

_LAUNCH_LOOKS_AHEAD = timedelta(days=14)  # to the rebalance in force on the next trading day


@dataclass(frozen=True)
class Divergence:
    index: str
    first_day: date
    last_day: date
    problem: str = ""  # why the days cannot be calculated at all

    def __str__(self) -> str:
        days = span(self.first_day, self.last_day)
        if self.problem:
            return f"{self.index} is published for {days}, but the input now fails: {self.problem}"
        return (
            f"Corrected input changes {self.index} as published for {days}. Those figures stand "
            f'until you restate them: indexmill restate {self.index} --reason "..." --dry-run'
        )


def divergence(store: Store, published: Published, version: int) -> Divergence | None:
    """The history is calculated again only if new input reaches back to a published day."""
    head = published.head
    horizon = head.last_day + _LAUNCH_LOOKS_AHEAD * (head.last_day == head.base_date)
    reaches = [day for _, day in store.inputs.reaches(head.inputs, version) if day <= horizon]
    if not reaches:
        return Divergence(head.index, head.diverges, head.last_day) if head.diverges else None
    try:
        calculation = Calculation(store, published.definition, version, start=head.base_date)
        found = compare(published, calculation.until(head.last_day))
    except InputError as error:
        first = min(head.diverges or head.last_day, max(min(reaches), head.base_date))
        return Divergence(head.index, first, head.last_day, str(error))
    return Divergence(head.index, found[0].days[0], head.last_day) if found else None


def compare(published: Published, history: Result) -> list[Difference]:
    """Earliest first. The state counts too, as tomorrow's figures come from it."""
    found = differences(published.figures(), figures_of(history, launched=True))
    return found or state_difference(published.state, history.state)
