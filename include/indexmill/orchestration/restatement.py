"""The DAG that publishes a restatement, and tells those downstream of it."""

from typing import TYPE_CHECKING

from airflow.sdk import DAG, Asset, AssetWatcher, Context

from indexmill.methodology.definition import Definition
from indexmill.orchestration.alerts import Alerts
from indexmill.orchestration.daily import published_asset
from indexmill.orchestration.indices import dag_id
from indexmill.orchestration.operators import DEFAULT_ARGS, Step
from indexmill.orchestration.triggers import Restatements

if TYPE_CHECKING:
    from indexmill.ledger.store import Store

RUNBOOK = """\
Publishes a restatement of `{index}` that was asked for in the console, under **Indices** and
**Resolve**. It then emits the asset `indexmill://published/{index}` with the days and the version,
as it also does after `indexmill restate`. It starts by itself, and is skipped if nothing is new.

| Red task | Why | Remedy |
|---|---|---|
| `restate` | The figures are not those that were previewed, or the gate doubts them. The request \
is cancelled, and nothing is published. | Look at the preview, and ask again. |
| `restate`, after its retries | The ledger or the disk failed. | Mend it, and clear the task. |
"""


def restatement_dag(definition: Definition, alerts: Alerts) -> DAG:
    def steps(store: "Store", context: Context) -> object:
        from indexmill.orchestration.restatement_steps import RestatementSteps

        return RestatementSteps(store, definition, context["run_id"])

    index = definition.id
    news = Asset(
        name=f"{index}-restatements",
        uri=f"indexmill://restatements/{index}",
        group="indexmill",
        watchers=[AssetWatcher(name=f"{index}-restatements", trigger=Restatements(index))],
    )
    with DAG(
        dag_id(index, "restate"),
        description=f"Restate the published days of {definition.name}",
        doc_md=RUNBOOK.format(index=index),
        schedule=[news],
        catchup=False,
        max_active_runs=1,
        default_args=DEFAULT_ARGS | {"on_failure_callback": alerts.task_failed},
        tags={"indexmill", index},
    ) as dag:
        Step(task_id="restate", steps=steps, outlets=[published_asset(index)])
    return dag
