"""What the task of the restatement DAG does."""

import logging
from dataclasses import dataclass
from datetime import UTC, datetime

from airflow.sdk import Variable

from indexmill.jobs.recovery.requests import carry_out
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition
from indexmill.orchestration.alerts import STILL_NEWS
from indexmill.orchestration.waiting import NothingToDo

log = logging.getLogger(__name__)


@dataclass
class RestatementSteps:
    store: Store
    definition: Definition
    run_id: str

    def restate(self) -> dict[str, object]:
        """Returns the days of every restatement that no earlier run has emitted."""
        index, done = self.definition.id, carry_out(self.store, self.definition)
        for warning in done.warnings if done else ():
            log.warning("%s", warning)
        mark = f"indexmill_emitted_{index}"
        last = Variable.get(mark, default={"run": "", "to": 0}, deserialize_json=True)
        # A try that dies after it has set the mark emits nothing, so the next starts as it did.
        emitted = last["from"] if last["run"] == self.run_id else last["to"]
        head, recent = self.store.head(index), datetime.now(UTC) - STILL_NEWS
        known = self.store.after(head).restatements if head else []
        if not (
            new := [one for one in known if one.entry > emitted and (emitted or one.at > recent)]
        ):
            raise NothingToDo("No restatement is asked for, and none is new.")
        log.info("%s", self.store.published(index).notice(new[0]))
        span = {"run": self.run_id, "from": emitted, "to": new[0].entry}
        Variable.set(mark, span, serialize_json=True)
        return {
            "restated": True,
            "first_day": min(each.first_day for each in new).isoformat(),
            "last_day": new[0].last_day.isoformat(),
            "date": new[0].last_day.isoformat(),
            "version": new[0].entry,
        }
