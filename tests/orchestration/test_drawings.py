"""The manual draws the DAGs as they are."""

import re
from itertools import pairwise

import pytest

from indexmill.airflow import index_dags
from tests.conftest import ROOT
from tests.orchestration.notes import Notes


def drawing(kind):
    """The tasks, the arrows and the dashed tasks under the heading of that DAG."""
    page = (ROOT / "docs" / "operating.md").read_text(encoding="utf-8")
    text = re.search(rf"## The {kind} DAG\n.*?flowchart \w+\n(.*?)```", page, re.DOTALL)[1]
    lines = [line.strip() for line in text.splitlines()]
    chains = [re.split(r" -\.?-> ", line) for line in lines if not line.startswith("class")]
    return (
        {task for chain in chains for task in chain},
        {arrow for chain in chains for arrow in pairwise(chain)},
        set(re.search(r"class (\S+) optional", text)[1].split(",")),
    )


def arrows(dag):
    return {(task.task_id, later) for task in dag.tasks for later in task.downstream_task_ids}


@pytest.mark.parametrize("kind", ["daily", "rebalance"])
def test_a_drawing_has_the_tasks_and_arrows_of_its_dag(kind, tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("extends: pakistan-35-20\napproval: true\n")
    dags = index_dags(["pakistan-35-20"]) + index_dags(
        ["pakistan-bmi", own], notifiers=[Notes(tmp_path)]
    )
    by_id = {dag.dag_id: dag for dag in dags}
    plain, full = by_id[f"pakistan_35_20_{kind}"], by_id[f"own_{kind}"]

    tasks, drawn, dashed = drawing(kind)
    assert tasks == set(full.task_ids)
    assert tasks - dashed == set(plain.task_ids)
    assert drawn == arrows(plain) | arrows(full)
