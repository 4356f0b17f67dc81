"""The DAGs of a list of indices."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from pathlib import Path

from airflow.sdk import DAG

from indexmill.orchestration.alerts import Alerts, Notifier
from indexmill.orchestration.clock import PRICES_WAIT
from indexmill.orchestration.daily import daily_dag
from indexmill.orchestration.indices import (
    has_rebalances,
    listed_names,
    load_indices,
    underlyings_among,
)
from indexmill.orchestration.rebalance import rebalance_dag
from indexmill.orchestration.restatement import restatement_dag


def index_dags(
    indices: Iterable[str | Path] | None = None,
    *,
    notifiers: Sequence[Notifier] = (),
    prices_wait: timedelta = PRICES_WAIT,
    rates_wait: timedelta = timedelta(hours=2),
) -> list[DAG]:
    """Give each index a daily DAG, a rebalance DAG if it has a schedule, and one that restates.

    ``indices`` are ids or paths, by default those in INDEXMILL_INDICES. ``notifiers`` hear of a
    late or held day, a refused file, a failure, a restatement and a request for approval. The waits
    count from the definition's ``run_at``.
    """
    names = [indices] if isinstance(indices, str | Path) else indices
    definitions = load_indices(listed_names() if names is None else names)
    dags = []
    for definition in definitions:
        alerts = Alerts(definition.id, tuple(notifiers))
        underlyings = underlyings_among(definition, definitions)
        dags.append(daily_dag(definition, underlyings, alerts, prices_wait, rates_wait))
        if has_rebalances(definition):
            dags.append(rebalance_dag(definition, alerts))
    return dags + [restatement_dag(each, Alerts(each.id, tuple(notifiers))) for each in definitions]
