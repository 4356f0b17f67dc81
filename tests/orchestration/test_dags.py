"""What is true of every DAG, and of the files that give them to Airflow."""

import json
import runpy
import subprocess
import sys
from datetime import timedelta

import pytest
from airflow.dag_processing.dagbag import DagBag
from airflow.sdk import BaseSensorOperator
from airflow.serialization.serialized_objects import DagSerialization

from indexmill.airflow import index_dags
from indexmill.errors import InputError
from indexmill.methodology.catalog.loading import builtin_ids
from indexmill.orchestration.alerts import Alerts
from indexmill.orchestration.daily_steps import DailySteps
from indexmill.orchestration.operators import Step, Wait
from indexmill.orchestration.rebalance_steps import RebalanceSteps
from indexmill.orchestration.restatement_steps import RestatementSteps
from tests.conftest import ROOT
from tests.orchestration.dag_runs import write_index
from tests.orchestration.notes import Notes

STEPS = {"daily": DailySteps, "rebalance": RebalanceSteps, "restate": RestatementSteps}
FLAGSHIP_DAGS = ["pakistan_35_20_daily", "pakistan_35_20_rebalance", "pakistan_35_20_restate"]


@pytest.fixture(autouse=True)
def _no_list(monkeypatch):
    monkeypatch.delenv("INDEXMILL_INDICES", raising=False)


def causes(dag):
    return sorted(asset.uri for _, asset in dag.timetable.asset_condition.iter_assets())


def test_every_dag_keeps_the_house_rules(tmp_path):
    own = write_index(tmp_path, approval=True)
    dags = index_dags([*builtin_ids(), "canada-largecap", own], notifiers=[Notes(tmp_path)])
    assert len(dags) > len(builtin_ids())
    for dag in dags:
        index, kind = dag.dag_id.rsplit("_", 1)
        assert dag.tags == {"indexmill", index.replace("_", "-")}
        assert dag.description and "Remedy" in dag.doc_md and "indexmill " in dag.doc_md
        assert not dag.catchup
        assert kind == "rebalance" or dag.max_active_runs == 1
        for task in dag.tasks:
            assert task.owner == "indexmill" and task.on_failure_callback
            assert task.retries >= 1 or task.task_id == "approve"
            assert task.task_id.startswith("wait_") == isinstance(task, BaseSensorOperator)
            if isinstance(task, Step | Wait):
                assert hasattr(STEPS[kind], task.task_id)
        stored = DagSerialization.from_dict(DagSerialization.to_dict(dag))
        assert kind == "restate" or stored.next_dagrun_info(last_automated_run_info=None), (
            dag.dag_id
        )


def test_the_dags_folder_gives_the_flagship_by_default():
    bag = DagBag(ROOT / "dags")
    assert (sorted(bag.dag_ids), bag.import_errors) == (FLAGSHIP_DAGS, {})


def test_two_lines_are_a_dag_file(tmp_path):
    (tmp_path / "mine.py").write_text("from indexmill.airflow import index_dags\nindex_dags()\n")
    assert sorted(DagBag(tmp_path, safe_mode=True).dag_ids) == FLAGSHIP_DAGS


def test_the_list_takes_ids_and_paths_and_an_index_without_a_schedule(tmp_path, monkeypatch):
    (folder := tmp_path / "my indices").mkdir()
    monkeypatch.setenv("INDEXMILL_INDICES", f"kse-30 kse-30, {write_index(folder)},")
    assert [dag.dag_id for dag in index_dags()] == [
        "kse_30_daily",
        "test_daily",
        "test_rebalance",
        "kse_30_restate",
        "test_restate",
    ]


def test_an_unknown_id_is_an_import_error_that_names_it(monkeypatch):
    monkeypatch.setenv("INDEXMILL_INDICES", "pakistan-35-21")
    [error] = DagBag(ROOT / "dags").import_errors.values()
    assert "pakistan-35-21" in error and "pakistan-35-20" in error


def test_two_indices_cannot_share_an_id(tmp_path):
    with pytest.raises(InputError, match="Two different indices have the id kse-30"):
        index_dags(["kse-30", write_index(tmp_path, id="kse-30")])


def test_an_index_follows_the_asset_of_an_underlying_that_is_listed():
    assert causes(index_dags("pakistan-35-20")[0]) == ["indexmill://store/inbox"]
    dags = {dag.dag_id: dag for dag in index_dags(["pakistan-35-20", "pakistan-bmi"])}
    [published] = dags["pakistan_bmi_daily"].get_task("publish").outlets
    assert causes(dags["pakistan_35_20_daily"]) == [published.uri, "indexmill://store/inbox"]
    assert [task.task_id for task in dags["pakistan_35_20_daily"].roots] == ["wait_for_underlying"]


def test_a_run_has_time_for_an_underlying_that_starts_later(tmp_path):
    late = write_index(tmp_path, id="late", calendar={"run_at": "22:30"})  # UTC: 10 hours later
    own = write_index(tmp_path, universe={"underlying": late.name})
    timeouts = {dag.dag_id: dag.dagrun_timeout for dag in index_dags([own, late])}
    assert timeouts["test_daily"] == timeouts["late_daily"] + timedelta(hours=10)


def test_parsing_opens_no_socket_and_no_store(home):
    code = """if True:
        import json, runpy, sys
        import airflow.sdk
        sys.addaudithook(lambda event, _: event.startswith(("socket.", "sqlite3.")) and 1 / 0)
        runpy.run_path("dags/indices.py")
        print(json.dumps(list(sys.modules)))"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    heavy = {"indexmill.jobs", "indexmill.ledger", "great_expectations", "scipy"}
    assert not heavy & set(json.loads(done.stdout.splitlines()[-1]))
    assert not home.exists()


@pytest.mark.parametrize("installed", [True, False])
def test_the_plugins_folder_registers_the_plugin_only_if_no_entry_point_does(
    installed, monkeypatch
):
    if not installed:
        monkeypatch.setattr("importlib.metadata.entry_points", lambda **_: [])
    names = runpy.run_path(str(ROOT / "plugins" / "indexmill_plugin.py"))
    assert ("IndexmillPlugin" in names) != installed


def test_a_run_that_is_out_of_time_is_reported_as_late(tmp_path):
    notes = Notes(tmp_path / "notes")
    daily = index_dags(notifiers=[notes])[0]
    assert daily.dagrun_timeout == timedelta(hours=7, minutes=30)
    for reason in ("task_failure", "timed_out"):
        daily.on_failure_callback({"reason": reason})
    assert [line.partition(":")[0] for line in notes.lines] == ["pakistan-35-20 is late"]


def test_each_notifier_gets_each_text_as_it_is_though_another_fails(tmp_path):
    notes = Notes(tmp_path / "notes")
    alerts = Alerts("x", [Notes(tmp_path / "no" / "folder"), notes])
    for text in ("first", "{{ 1 + 1 }}"):
        with pytest.raises(ExceptionGroup):
            alerts.send({}, "held", text)
    assert notes.lines == ["x is held: 'first'", "x is held: '{{ 1 + 1 }}'"]
