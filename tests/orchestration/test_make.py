"""`make run`, `make up` and `make cluster`, as a user types them."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from datetime import date
from pathlib import Path

import pandas as pd
import psutil
import pytest

import indexmill
from indexmill.jobs.publication.status import last_published
from indexmill.ledger.store import Store
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.sample.writer import write_sample
from tests.airflows import checkout, listening, make_command, started, until
from tests.conftest import ROOT, absent
from tests.orchestration.dag_runs import drop, write_index
from tests.orchestration.notes import Notes
from tests.stores import Desk, feb, prices

pytestmark = pytest.mark.slow


@pytest.fixture
def clone(tmp_path):
    return checkout(tmp_path / "clone")


def make(clone, *arguments):
    environment = {name: value for name, value in os.environ.items() if name != "INDEXMILL_HOME"}
    command = make_command(*arguments)
    return subprocess.run(command, cwd=clone, env=environment, capture_output=True, text=True)


def write_dag_file(clone, arguments):
    (clone / "dags" / "indices.py").write_text(
        "from datetime import timedelta\n"
        "from indexmill.airflow import index_dags\n"
        "from tests.orchestration.notes import Notes\n"
        f"index_dags({arguments})\n"
    )


def test_make_run_publishes_the_real_market(clone, reference):
    done = make(clone, "run", f"DATA={reference / 'psx'}")
    assert done.returncode == 0, done.stderr
    assert "pakistan_35_20_rebalance: success" in done.stderr
    assert "pakistan_35_20_daily: success" in done.stderr
    assert "Capped on 2026-04-24:" in done.stdout
    report = clone / re.search("The report is (.*)", done.stdout)[1]
    assert report.is_file()
    keys = ["date", "currency", "return_type"]
    expected = pd.read_csv(reference / "expected" / "psx" / "levels.csv", index_col=keys)["level"]
    published = pd.read_csv(report.with_name("levels.csv"), index_col=keys)["level"]
    assert published[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-9)


def test_make_run_carries_on_and_accepts_a_doubted_figure_only_if_told(clone):
    done = make(clone, "run")
    assert done.returncode == 0, done.stderr
    assert "(fictional sample market) on 2025-12-24:" in done.stdout
    store = Store(clone / ".indexmill" / "sample")
    warned = [each for each in store.published("pakistan-35-20").findings() if not each.holds]
    notes = store.home / "warnings.txt"
    assert done.stderr.endswith(f"gave {len(warned)} warnings. Read them in {notes}\n")
    assert notes.read_text().splitlines() == [*map(str, warned)]
    assert store.reviews.latest("pakistan-35-20", "final").day == date(2025, 12, 19)

    rows = store.inputs.table("prices", date(2025, 12, 24))[["security", "close", "volume"]]
    rows.loc[rows["security"] == "ZTEA", "close"] /= 10
    rows.assign(date="2025-12-26").to_csv(clone / "prices.csv", index=False)
    ingest = [ROOT / ".venv/bin/indexmill", "ingest", clone / "prices.csv"]
    subprocess.run(ingest, env=os.environ | {"INDEXMILL_HOME": str(store.home)}, check=True)
    again = make(clone, "run")
    assert again.returncode
    assert "pakistan-35-20 is held on 2025-12-26" in again.stderr
    assert "Traceback" not in again.stderr
    assert last_published(store, "pakistan-35-20") == date(2025, 12, 24)

    assert 'make run ACCEPT="the reason"' in again.stderr
    accepted = make(clone, "run", 'ACCEPT=the exchange\'s "own" close')
    assert "on 2025-12-26:" in accepted.stdout, accepted.stderr
    [confirmed] = [entry for entry in store.log() if entry.action == "confirm"]
    assert confirmed.reason == 'the exchange\'s "own" close'


def test_a_missing_folder_is_refused_before_anything_is_made(clone):
    assert "There is no folder no where." in make(clone, "run", "DATA=no where").stderr
    assert not (clone / ".indexmill").exists()


def test_a_scheduler_publishes_dropped_files_and_waits_for_approval(clone, home, tmp_path):
    index, notes, desk = write_index(tmp_path, approval=True), Notes(tmp_path / "notes"), Desk()
    desk.definition = load_definition(index)
    desk.publish(feb(15))
    write_dag_file(clone, f"[{str(index)!r}], notifiers=[Notes({str(notes.path)!r})]")

    def told(start):
        return until(lambda: [line for line in notes.lines if line.startswith(start)])[0]

    def published(day):
        return until(lambda: last_published(desk.store, "test") == day)

    with started(clone, "up", home) as api:
        assert api.call("GET", "plugins/importErrors")["import_errors"] == []
        second = subprocess.run(make_command("up"), cwd=clone, capture_output=True, text=True)
        assert "already running" in second.stderr
        assert "no XTST prices for 2024-02-16" in told("test is late")
        drop(desk.store, "prices.csv", prices(feb(16)))
        api.call("POST", "dags/test_rebalance/dagRuns", json={"logical_date": "2024-02-07T12:30Z"})
        published(feb(16))
        assert listening(api.processes()) == {"127.0.0.1"}

        drop(desk.store, "prices.csv", prices(feb(19)))
        assert "has not been approved" in told("test is held")
        told("test has a rebalance to approve")
        [asking] = until(lambda: api.tasks(state="awaiting_input"))
        path = f"dags/test_rebalance/dagRuns/{asking['dag_run_id']}/taskInstances/approve/-1"
        assert "effective 2024-02-19" in api.call("GET", f"{path}/hitlDetails")["body"]
        api.call("PATCH", f"{path}/hitlDetails", json={"chosen_options": ["Approve"]})
        published(feb(19))

    assert desk.store.reviews.latest("test", "approved").who == "admin"
    assert desk.level(feb(19)) == pytest.approx(1031)


def test_two_workers_publish_the_figures_of_one_machine_though_one_is_killed(clone, home, tmp_path):
    if not shutil.which("redis-server") or not Path("/usr/lib/postgresql").is_dir():
        absent("Postgres or Redis is not installed")
    write_sample(before := tmp_path / "before", to=date(2023, 7, 5))
    write_sample(after := tmp_path / "after", to=(last := date(2023, 7, 10)))
    (own := tmp_path / "top-ten.yaml").write_text(
        "extends: pakistan-35-20\nselection: {count: 10, always: 8, buffer: 12}\n"
    )
    indices = {"pakistan-bmi": "pakistan-bmi", "pakistan-35-20": "pakistan-35-20", "top-ten": own}
    write_dag_file(clone, "prices_wait=timedelta(0)")
    variables = {
        "DATA": str(before),
        "INDEXMILL_INDICES": ",".join(map(str, indices.values())),
        "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "45",
        "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "90",
    }
    try:
        with started(clone, "cluster", home, **variables) as api:
            url = re.search("DB_URL=(.*)", (home / "airflow" / "cluster.env").read_text())[1]
            store = Store(home, url.strip("'"))
            assert listening(api.processes()) == {"127.0.0.1"}
            ended = until(lambda: [r for r in api.runs("pakistan_bmi_daily") if r["end_date"]])
            assert ended[0]["state"] == "success"  # though it is for a day past the sample's end
            for name in ("fx", "shares", "actions", "members", "prices"):
                drop(store, f"{name}.csv", (after / f"{name}.csv").read_text())
            killed = until(lambda: kill_a_busy_worker(api), every=0.5)
            until(lambda: all(last_published(store, index) == last for index in indices))
            [again] = [each for each in api.tasks(task_id=killed["task_id"]) if same(each, killed)]
            assert again["try_number"] > killed["try_number"]
            for index, source in indices.items():
                alone = indexmill.calculate(source, data=after).levels
                pd.testing.assert_frame_equal(
                    store.published(index).levels(), alone, check_exact=True, check_dtype=False
                )
    finally:
        shutil.rmtree((home / "airflow" / "postgres").resolve(), ignore_errors=True)


def same(task, other):
    return all(task[key] == other[key] for key in ("dag_id", "dag_run_id", "task_id"))


def is_worker(process):
    with suppress(psutil.NoSuchProcess):
        return "MainProcess" in " ".join(process.cmdline())
    return False


def kill_a_busy_worker(api):
    """As if its machine had failed while it ran `publish`. Gives that task."""
    for task in api.tasks(state="running", task_id="publish"):
        for worker in filter(is_worker, api.processes()):
            family = [worker, *worker.children(recursive=True)]
            if task["pid"] in [each.pid for each in family]:
                for process in family:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                return task
    return None
