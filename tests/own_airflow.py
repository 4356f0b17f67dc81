"""Print what an Airflow that indexmill did not set up makes of its DAG folder and its plugins.

`test_install` runs this file in an environment of its own. It is one process, as Airflow takes
seconds to import.
"""

import json
import os
import sys
from pathlib import Path

from airflow.api_fastapi.app import create_app
from airflow.dag_processing.dagbag import DagBag
from airflow.serialization.serialized_objects import DagSerialization
from airflow.utils.db import initdb
from starlette.testclient import TestClient

import indexmill

initdb()
bag = DagBag()
# As the scheduler gets them. A timetable that no plugin has registered is refused.
stored = [DagSerialization.from_dict(DagSerialization.to_dict(dag)) for dag in bag.dags.values()]
console = "indexmill.orchestration.console.app"
found = {
    "console loaded by the DAGs": console in sys.modules,
    "package": indexmill.__file__,
    "dag errors": bag.import_errors,
    "first runs": {
        dag.dag_id: f"{dag.next_dagrun_info(last_automated_run_info=None).run_after:%H:%M %Z}"
        for dag in stored
        if not dag.dag_id.endswith("_restate")  # an asset starts it
    },
}
with TestClient(create_app("core")) as client:
    found["console loaded by the server"] = console in sys.modules
    found["without a login"] = client.get("/indexmill/").status_code
    passwords = Path(os.environ["AIRFLOW_HOME"], "simple_auth_manager_passwords.json.generated")
    login = {"username": "admin", "password": json.loads(passwords.read_text())["admin"]}
    token = client.post("/auth/token", json=login).json()["access_token"]
    client.headers["Authorization"] = f"Bearer {token}"
    found["plugin errors"] = client.get("/api/v2/plugins/importErrors").json()["import_errors"]
    found["console"] = client.get("/indexmill/").raise_for_status().text
Path("found.json").write_text(json.dumps(found))
