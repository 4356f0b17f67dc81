"""A rebalance before it is in force: preview, pro-forma, approval and final form."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from indexmill.calculation import engine
from indexmill.calculation.portfolio.state import State
from indexmill.errors import HeldError, InputError
from indexmill.jobs.delivery.client_files import publish_client_files
from indexmill.jobs.delivery.folder import write_pro_forma
from indexmill.jobs.provisional.definitions import continued, published_by
from indexmill.jobs.provisional.finalised import lacks_approval
from indexmill.jobs.provisional.provisional_run import Calculation, refuse_holds
from indexmill.ledger.journal import required
from indexmill.ledger.publications import Published
from indexmill.ledger.reviews import Stage
from indexmill.ledger.store import Store
from indexmill.market.arrays import to_day
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.methodology.rules.schedule import RebalanceDates
from indexmill.publishing import pro_forma
from indexmill.publishing.composition import bought
from indexmill.quality.check import STAGES
from indexmill.quality.finding import Finding
from indexmill.quality.gate import QualityGate


@dataclass(frozen=True)
class Preview:
    index: str
    effective: date
    as_of: date  # the last published close
    rows: pd.DataFrame  # those of rebalances.csv
    dates: RebalanceDates | None = None  # none once it is in force

    @property
    def adds(self) -> pd.DataFrame:
        return self.rows[self.rows["selected"] & ~self.rows["current"]]

    @property
    def drops(self) -> pd.DataFrame:
        return self.rows[self.rows["current"] & ~self.rows["selected"]]

    @property
    def turnover(self) -> float:
        """One way, at the last close before it."""
        return float(bought(self.rows).sum())

    def __str__(self) -> str:
        basis = f", on the close of {self.as_of}" if self.as_of < self.effective else ""
        return (
            f"effective {self.effective}{basis}: {len(self.adds)} added, "
            f"{len(self.drops)} dropped, turnover {self.turnover:.2%}"
        )


def preview(store: Store, definition: Definition, effective: date | None = None) -> Preview:
    """The next rebalance or a later one, on what is known so far; or one in force, as published."""
    published = published_by(store, definition)
    if effective and len(rows := published.rebalances(effective, effective)):
        return Preview(definition.id, effective, published.head.last_day, rows)
    if effective and effective <= published.head.last_day:
        days = published.rebalances()["effective_date"].dt.date
        if nearest := [*days[days < effective].tail(1), *days[days > effective].head(1)]:
            raise InputError(
                f"No rebalance of {definition.id} was effective on {effective}. Give the date of "
                f"one, such as {' or '.join(map(str, nearest))}."
            )
    rules = continued(published, definition)
    return _project(Calculation(store, rules, store.version(), published.state), effective)


def trades(store: Store, shown: Preview, notional: float, currency: str) -> pd.DataFrame:
    """For a fund that is worth ``notional`` at the last close before the rebalance."""
    definition = store.published(shown.index).definition
    last = shown.dates.last_close if shown.dates else shown.effective
    index = pro_forma.priced_until(definition, store.market(), shown.as_of, last)
    return pro_forma.trades(index, shown.rows, notional, currency)


def validate(store: Store, definition: Definition, effective: date | None) -> list[Finding]:
    """Put a coming rebalance to the gate. Returns its warnings, and raises on a hold."""
    published = published_by(store, definition)
    state, definition = published.state, continued(published, definition)
    if effective and effective <= state.date:
        return []
    calculation = Calculation(store, definition, store.version(), state)
    coming = _project(calculation, effective)
    rows, dates = coming.rows, coming.dates
    assert dates

    def inspect() -> list[Finding]:
        inspection = QualityGate(definition, calculation.market, state)
        return [f for stage in STAGES for f in inspection.validate_pro_forma(rows, stage).findings]

    found = calculation.on_enough_prices(inspect)
    # Once the effective day is the next to publish, its other findings are the daily run's.
    checked = (dates.first_day, dates.first_day) if state.date < dates.last_close else ()
    store.findings.record(definition.id, found, *checked)
    refuse_holds(store.findings.unconfirmed_holds(found))
    return [each for each in found if not each.holds]


def publish_pro_forma(store: Store, definition: Definition, effective: date | None) -> Preview:
    """Record the preview and write its file. Of a rebalance in force, there is nothing to do."""
    with store.index_lock(definition.id):
        coming = preview(store, definition, effective)
        if coming.dates:
            _publish_pro_forma(store, coming)
    return coming


def refresh_pro_forma(calculation: Calculation, published: Published) -> list[str]:
    """From the pro-forma date, each close has a pro-forma of its own. Hold the index's lock.

    It is about days to come, so what stops it is returned as a warning, and does not fail today.
    """
    store, definition, today = calculation.store, calculation.definition, published.head.last_day
    timeline = Timeline(definition, calculation.market)
    dates = coming_rebalance(timeline, published.state)
    if not dates or to_day(today) < timeline.calendar.on_or_before(to_day(dates.pro_forma)):
        return []
    try:
        return _publish_pro_forma(store, preview(store, definition, dates.effective))
    except InputError as error:
        return [f"There is no pro-forma for {today}. {error}"]


def approve(store: Store, definition: Definition, effective: date, who: str) -> None:
    """Approve the latest pro-forma, which is what the approver was shown."""
    index, who = definition.id, required(who, "The approver's name")
    with store.index_lock(index):
        shown = store.reviews.latest(index, "pro_forma", effective)
        if not shown:
            raise InputError(f"{index} has no pro-forma for {effective} to approve yet.")
        _record(store, "approved", Preview(index, effective, shown.day, shown.rows), who)


def finalise(
    store: Store,
    definition: Definition,
    effective: date | None = None,
    approved_by: str | None = None,
) -> Preview:
    """Fix the selection and AWFs that the daily run must find. One in force is left as it is."""
    with store.index_lock(definition.id):
        coming = preview(store, definition, effective)
        if not coming.dates:
            return coming
        if coming.as_of < coming.dates.last_close:
            raise InputError(
                f"The rebalance effective on {coming.effective} is final only after the close of "
                f"{coming.dates.last_close}, and {coming.index} is published up to {coming.as_of}. "
                f"Type first: indexmill run {coming.index} --to {coming.dates.last_close}"
            )
        if approved_by is not None:
            named = required(approved_by, "--approved-by")
            # One person could type two names, so four eyes count those who are logged in.
            _record(
                store, "approved", coming, store.journal.user if definition.four_eyes else named
            )
        if lacking := lacks_approval(store, definition, coming.effective, coming.rows):
            raise HeldError(
                f"{lacking} Approve it in Airflow, or type: "
                f"indexmill review {coming.index} --finalise --approved-by NAME"
            )
        _publish_pro_forma(store, coming)
        _record(store, "final", coming)
    return coming


def coming_rebalance(timeline: Timeline, state: State) -> RebalanceDates | None:
    dates = timeline.following(to_day(state.date))
    if dates and state.date == state.base_date == dates.last_close:  # the launch has taken it
        return timeline.following(to_day(dates.effective))
    return dates


def _project(calculation: Calculation, effective: date | None) -> Preview:
    definition, state = calculation.definition, calculation.before
    assert state

    timeline = Timeline(definition, calculation.market)
    dates = (
        timeline.following(to_day(effective) - 1)
        if effective
        else coming_rebalance(timeline, state)
    )
    day = effective or (dates.effective if dates else None)

    def project() -> pd.DataFrame:
        market = pro_forma.without_later_rates(calculation.market, state.date)
        return engine.pro_forma(definition, market, state, day)

    rows = calculation.on_enough_prices(project)
    assert dates  # or the engine would have refused
    return Preview(definition.id, dates.effective, state.date, rows, dates)


def _publish_pro_forma(store: Store, coming: Preview) -> list[str]:
    """Returns warnings."""
    _record(store, "pro_forma", coming)
    write_pro_forma(store, coming.index, coming.as_of, coming.rows)
    return publish_client_files(store, store.published(coming.index), coming.as_of)


def _record(store: Store, stage: Stage, coming: Preview, who: str | None = None) -> None:
    store.reviews.record(
        coming.index, stage, coming.effective, coming.as_of, coming.rows, str(coming), who
    )
