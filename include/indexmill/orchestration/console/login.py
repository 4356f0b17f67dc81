"""Airflow's own login and rights. The rights to an index are those to its daily DAG."""

from functools import partial

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.base_auth_manager import ResourceMethod
from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.models import DagModel

from indexmill.orchestration.console.access import Visitor
from indexmill.orchestration.indices import dag_id


def airflow_visitor(user: GetUserDep) -> Visitor:
    def may(method: ResourceMethod, index: str) -> bool:
        dag = dag_id(index, "daily")
        details = DagDetails(id=dag, team_name=DagModel.get_team_name(dag))
        return get_auth_manager().is_authorized_dag(method=method, details=details, user=user)

    return Visitor(user.get_name(), partial(may, "GET"), partial(may, "PUT"))
