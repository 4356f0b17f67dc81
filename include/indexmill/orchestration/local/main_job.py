"""Load a market, publish its history, and put its last rebalance and day through the DAGs."""

import json
from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path

from indexmill.errors import HeldError
from indexmill.jobs.divergence import span
from indexmill.jobs.ingest import ingest_paths
from indexmill.jobs.review import validate
from indexmill.jobs.run import accept_holds, run
from indexmill.jobs.status import last_published
from indexmill.jobs.trial import Calculation, refuse_holds
from indexmill.ledger.store import Store
from indexmill.market.arrays import to_date, to_day
from indexmill.methodology.definition import Definition
from indexmill.methodology.scope import priced_days
from indexmill.methodology.timeline import Timeline
from indexmill.orchestration.clock import ONE_DAY, Clock
from indexmill.orchestration.indices import dag_id
from indexmill.orchestration.local.installation import airflow
from indexmill.orchestration.local.processes import Processes, ServiceError
from indexmill.sources.sample.writer import write_sample

Say = Callable[[str], None]
_ACCEPTED = "history loaded by make run, not reviewed"


def load_market(store: Store, data: Path | None, say: Say) -> None:
    if not data:
        write_sample(data := store.home / "sample-market")
    ingested = ingest_paths(store, [data])
    for warning in ingested.warnings:
        say(f"warning: {warning}")
    say(f"Loaded {data}. {ingested}")


class MainJob:
    def __init__(self, store: Store, definition: Definition, say: Say) -> None:
        self._store, self._definition, self._say = store, definition, say
        self._clock = Clock(definition)
        market = store.market()
        timeline = Timeline(definition, market)
        started = self._clock.last_started(datetime.now(UTC))
        last = min(priced_days(definition, market)[-1], to_day(started))
        self._last_day = to_date(timeline.calendar.on_or_before(last))
        self._rebalance = timeline.in_force(to_day(self._last_day))
        head = store.head(definition.id)
        self._base_date = head.base_date if head else self._default_base_date()
        self._accept = None if head else _ACCEPTED  # days added later are held like any other

    def publish_up_to_the_rebalance(self) -> None:
        self._publish(self._rebalance.last_close if self._rebalance else self._last_day - ONE_DAY)

    def publish_up_to_the_last_day(self) -> None:
        self._publish(self._last_day - ONE_DAY)

    def run_the_dags(self, processes: Processes) -> None:
        if self._rebalance and not self._definition.approval:  # nobody is there to give it
            planned = self._clock.rebalance_priced_by(self._rebalance.last_close)
            assert planned
            self._accept_the_rebalance(self._rebalance.effective)
            about = f"the rebalance effective on {self._rebalance.effective}"
            self._run_dag(processes, "rebalance", planned.prices, about)
        self.publish_up_to_the_last_day()
        self._run_dag(processes, "daily", self._last_day, str(self._last_day))

    def _default_base_date(self) -> date:
        history = Calculation(self._store, self._definition, self._store.version()).until(None)
        return history.state.base_date

    def _accept_the_rebalance(self, effective: date) -> None:
        """It is part of the history, though the DAG will put it to the gate again."""
        if self._accept and self._rebalance and self._base_date < self._rebalance.last_close:
            try:
                validate(self._store, self._definition, effective)
            except HeldError:
                holds = self._store.findings.holds(self._definition.id)
                accept_holds(self._store, holds, self._accept)
                self._warn_of_accepted(len(holds))

    def _warn_of_accepted(self, count: int) -> None:
        self._say(
            f"warning: the history has doubted figures ({count}), which were accepted unseen. "
            f"To list them: indexmill check {self._definition.id} --from {self._base_date}"
        )

    def _publish(self, end: date) -> None:
        end = max(end, self._base_date)
        if end <= (last_published(self._store, self._definition.id) or date.min):
            return
        before = self._store.findings.confirmed()
        outcome = run(self._store, self._definition, end=end, accept=self._accept)
        if outcome.days:
            self._say(f"Published {self._definition.id}: {span(*outcome.days)}.")
        if accepted := len(self._store.findings.confirmed() - before):
            self._warn_of_accepted(accepted)
        outcome.raise_if_held()

    def _run_dag(self, processes: Processes, kind: str, day: date, about: str) -> None:
        name = dag_id(self._definition.id, kind)
        self._say(f"Running {name} in Airflow, for {about}.")
        moment, conf = self._clock.start(day).isoformat(), json.dumps({"wait": False})
        processes.start(name, airflow("dags", "test", name, moment, "--conf", conf))
        try:
            processes.finish(name)
        except ServiceError:
            holds = self._store.findings.holds(self._definition.id)
            refuse_holds(holds, f"Airflow's log is {processes.log(name)}")
            raise
        self._say(f"{name}: success. Its log is {processes.log(name)}")
