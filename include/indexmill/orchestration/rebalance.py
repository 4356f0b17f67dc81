"""The DAG that takes a rebalance from its price date to its final form."""

from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import DAG, BaseOperator, Context, chain

from indexmill.methodology.definition import Definition
from indexmill.orchestration.alerts import Alerts
from indexmill.orchestration.clock import Clock
from indexmill.orchestration.indices import dag_id
from indexmill.orchestration.operators import DEFAULT_ARGS, Step, Steps, Wait
from indexmill.orchestration.timetables import PriceDates

if TYPE_CHECKING:
    from indexmill.ledger.store import Store

RUNBOOK = """\
Works out a rebalance of `{index}`, publishes its pro-forma, and finalises it after the last close
before it is effective. A run lasts until that close: each `wait_for` task waits, with no deadline,
until the daily DAG has published its day. Every task is safe to clear.

| Task | Why | Remedy |
|---|---|---|
| `wait_for…` stays deferred past its day | The day is late or held. | Mend the daily DAG. |
| `screen`, `select` or `weight` is red | Input is missing, or the limits cannot all hold. The log \
says which. | Put the input in `$INDEXMILL_HOME/inbox`, and clear the task. |
| `validate` is red | The gate doubts a figure. | Correct it, or type \
`indexmill confirm FINDING --reason TEXT`. Clear the task. |
| `approve` awaits input | The definition requires approval. | Answer under Required Actions. The \
effective day is held until then. |
| `approve` is red | It was rejected. | Correct the input. Clear `request_approval` and the tasks \
after it. |

To see the rebalance, type `indexmill review {index}`. If later input changes it, the daily DAG
holds the effective day until you type `indexmill review {index} --finalise`.
"""


def rebalance_dag(definition: Definition, alerts: Alerts) -> DAG:
    def steps(store: "Store", context: Context) -> object:
        from indexmill.orchestration.rebalance_steps import RebalanceSteps

        run = context["dag_run"]
        return RebalanceSteps(
            store,
            definition,
            run.logical_date or run.run_after,
            context["ti"].xcom_pull,
            partial(alerts.send, context, "approval"),
        )

    with DAG(
        dag_id(definition.id, "rebalance"),
        description=f"Review and finalise each rebalance of {definition.name}",
        doc_md=RUNBOOK.format(index=definition.id),
        schedule=PriceDates(Clock(definition).outline()),
        catchup=False,  # the daily run works out a rebalance that was missed
        max_active_runs=4,  # one that waits must not keep an earlier one from being run by hand
        default_args=DEFAULT_ARGS | {"on_failure_callback": alerts.task_failed},
        tags={"indexmill", definition.id},
    ) as dag:
        chain(
            Wait(task_id="wait_for_price_date", steps=steps),
            Step(task_id="screen", steps=steps),
            Step(task_id="select", steps=steps),
            Step(task_id="weight", steps=steps),
            Step(task_id="validate", steps=steps),
            Wait(task_id="wait_for_pro_forma_date", steps=steps),
            Step(task_id="publish_pro_forma", steps=steps),
            Wait(task_id="wait_for_last_close", steps=steps),
            *(_approval(definition, steps) if definition.approvers else []),
            Step(task_id="finalise", steps=steps),
        )
    return dag


def _approval(definition: Definition, steps: Steps) -> list[BaseOperator]:
    def ask(task_id: str, subject: str) -> BaseOperator:
        return ApprovalOperator(
            task_id=task_id,
            subject=f"{subject} the rebalance of {definition.id}",
            body="{{ ti.xcom_pull('request_approval').text }}",
            fail_on_reject=True,
            response_timeout=timedelta(days=30),
            retries=0,  # or a rejection would be asked again
        )

    tasks = [
        Step(task_id="request_approval", steps=steps),
        ask("approve", "Approve"),
        Step(task_id="record_approval", steps=steps),
    ]
    if definition.four_eyes:
        tasks.append(ask("approve_again", "As a second user, approve"))
        tasks.append(Step(task_id="record_second_approval", steps=steps))
    return tasks
