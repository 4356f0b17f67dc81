"""Airflow's own login and rights. The rights to an index are those to its daily DAG."""

from functools import partial

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.base_auth_manager import ResourceMethod
from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.models import DagModel

from indexmill.orchestration.console import runs
from indexmill.orchestration.console.access import Visitor
from indexmill.orchestration.indices import dag_id


def airflow_visitor(user: GetUserDep) -> Visitor:
    def allowed(method: ResourceMethod, entity: DagAccessEntity | None, dag: str) -> bool:
        details = DagDetails(id=dag, team_name=DagModel.get_team_name(dag))
        return get_auth_manager().is_authorized_dag(
            method=method, access_entity=entity, details=details, user=user
        )

    def may(method: ResourceMethod, index: str) -> bool:
        return allowed(method, None, dag_id(index, "daily"))

    may_see_runs = partial(allowed, "GET", DagAccessEntity.RUN)
    return Visitor(
        user.get_name(),
        partial(may, "GET"),
        partial(may, "PUT"),
        partial(runs.latest_run, may_see_runs),
        partial(runs.run_at, may_see_runs),
    )
