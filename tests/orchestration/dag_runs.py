"""Run a DAG in this process, in a real Airflow, on the small store of `tests.stores`."""

import os
import shutil
import subprocess
from datetime import UTC, datetime, time, timedelta
from functools import cache

import yaml

from indexmill.airflow import index_dags
from indexmill.methodology.catalog.loading import load_definition
from indexmill.orchestration.local.installation import airflow
from indexmill.orchestration.triggers import StoreChange
from tests.conftest import ROOT
from tests.orchestration.notes import Notes
from tests.stores import RULES, Desk, prices

MAX_DATE = timedelta(days=36500)
CALENDAR = {"exchanges": ["XTST"], "timezone": "Asia/Karachi", "run_at": "17:30"}


def write_index(folder, **rules):
    rules = RULES | {"calendar": CALENDAR} | rules
    path = folder / f"{rules['id']}.yaml"
    path.write_text(yaml.safe_dump(rules))
    return path


def drop(store, name, *texts):
    """Files of one table, as one file that is complete when it appears."""
    header = texts[0].splitlines()[0]
    rows = [row for text in texts for row in text.splitlines()[1:]]
    store.inbox.mkdir(exist_ok=True)
    (draft := store.home / name).write_text("\n".join([header, *rows, ""]))
    os.utime(draft, (0, 0))
    draft.replace(store.inbox / name)


class Shift(Desk):
    def __init__(self, folder, monkeypatch):
        super().__init__()
        self._folder, self._monkeypatch = folder, monkeypatch
        self.notes = Notes(folder / "notes.txt")
        self.define()
        _migrate()

    def define(self, *others, **rules):
        path = write_index(self._folder, **rules)
        self.definition = load_definition(path)
        self._monkeypatch.setenv("INDEXMILL_INDICES", ",".join(map(str, [path, *others])))

    def drop_prices(self, *days):
        drop(self.store, "prices.csv", *map(prices, days))

    def while_waiting(self, *events):
        """Each happens when a task is next deferred."""
        self.to_come = list(events)
        run = StoreChange.run

        def happen(trigger):
            if self.to_come and trigger.version == self.store.version():
                self.to_come.pop(0)()
            return run(trigger)

        self._monkeypatch.setattr(StoreChange, "run", happen)
        self._monkeypatch.setattr("indexmill.orchestration.triggers._LOOK_EVERY", 0.05)

    def airflow(self, dag_id, day, conf=None, **options):
        """The state of the run, and those of its tasks that did not succeed."""
        dag = {each.dag_id: each for each in index_dags(notifiers=[self.notes], **options)}[dag_id]
        for task in dag.tasks:
            task.retry_delay, task.retry_exponential_backoff = timedelta(0), 0
        self.last = dag.test(
            logical_date=day and datetime.combine(day, time(12, 30), UTC), run_conf=conf
        )
        self.tasks = {task.task_id: task for task in self.last.get_task_instances()}
        states = {name: str(task.state) for name, task in self.tasks.items()}
        others = {n: s for n, s in states.items() if s not in ("success", "upstream_failed")}
        return str(self.last.state), others

    @property
    def last_day(self):
        return self.published.head.last_day


@cache
def _migrate():
    shutil.copytree(ROOT / "dags", os.environ["AIRFLOW__CORE__DAGS_FOLDER"])
    subprocess.run(airflow("db", "migrate"), check=True, capture_output=True)
