"""What `make run`, `make up` and `make cluster` do, in the checkout that is the current folder."""

import shlex
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from indexmill.errors import HeldError, InputError
from indexmill.ledger.store import Store
from indexmill.methodology.definition import Definition
from indexmill.orchestration.indices import listed_names, load_indices
from indexmill.orchestration.local.cluster import WORKERS, Cluster
from indexmill.orchestration.local.homes import Homes
from indexmill.orchestration.local.installation import Installation
from indexmill.orchestration.local.main_job import MainJob, Say, load_market
from indexmill.orchestration.local.processes import Processes


def run(data: Path | None, accept: str | None, say: Say) -> tuple[list[Definition], list[str]]:
    """Returns the indices, and the warnings."""
    homes, definitions = _checkout(data)
    home = homes.of(data)
    with _airflow_on(homes, home) as airflow, _processes(airflow) as processes:
        with airflow.migrating(processes):
            store = Store.open()
            warnings = [*load_market(store, data, say)]
            homes.remember(home)
            jobs = [MainJob(store, definition, say, accept) for definition in definitions]
            for job in jobs:
                job.publish_up_to_the_rebalance()
        for job in jobs:
            job.run_the_dags(processes)
            warnings += job.warnings()
    return definitions, warnings


def up(say: Say, show: Say) -> None:
    homes, definitions = _checkout(None)
    last = homes.last_used()
    home = last or homes.of(None)
    with (
        suppress(KeyboardInterrupt),
        _airflow_on(homes, home) as airflow,
        _processes(airflow) as processes,
    ):
        with airflow.migrating(processes):
            if not last:
                _publish_history(None, definitions, say)
            homes.remember(home)
        say("Starting Airflow.")
        airflow.start(processes)
        show(_welcome(airflow, f"export INDEXMILL_HOME={shlex.quote(str(home))}"))
        processes.keep_up((), say)


def cluster(data: Path | None, say: Say, show: Say) -> None:
    homes, definitions = _checkout(data)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        airflow = stack.enter_context(_airflow_on(homes, homes.of(data, "-cluster")))
        machines = Cluster(airflow)
        say("Starting Postgres and Redis.")
        machines.start_databases(stack.enter_context(_processes(airflow)))
        processes = stack.enter_context(_processes(airflow))  # these stop before the databases
        with airflow.migrating(processes):
            if data or not (homes.given or Store.open().version()):
                _publish_history(data, definitions, say)
        say("Starting Airflow and its workers.")
        machines.start_workers(processes)
        airflow.start(processes)
        show(_welcome(airflow, f". {shlex.quote(str(machines.variables))}"))
        processes.keep_up(WORKERS, say)


def _checkout(data: Path | None) -> tuple[Homes, list[Definition]]:
    """Refuse what is wrong before anything is created."""
    if not Path("dags").is_dir():
        raise InputError("There is no dags folder here. Use make, in a checkout of indexmill.")
    if data and not data.is_dir():
        raise InputError(f"There is no folder {data}. Give DATA= a market folder.")
    return Homes(Path.cwd()), load_indices(listed_names())


@contextmanager
def _airflow_on(homes: Homes, home: Path) -> Iterator[Installation]:
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    homes.enter(home)
    airflow = Installation(home, Path.cwd())
    airflow.inbox.mkdir(exist_ok=True)
    with airflow.exclusively():
        yield airflow


def _processes(airflow: Installation) -> Processes:
    return Processes(airflow.logs, airflow.environment())


def _publish_history(data: Path | None, definitions: Sequence[Definition], say: Say) -> None:
    """All but the last day, which the scheduler's first run catches up."""
    store = Store.open()
    load_market(store, data, say)
    for definition in definitions:
        with suppress(HeldError):  # that run meets the hold too, and the UI then shows it
            MainJob(store, definition, say, None).publish_up_to_the_last_day()


def _welcome(airflow: Installation, use_the_store: str) -> str:
    return "\n".join(
        [
            f"Airflow is at {airflow.url}",
            f"Log in as admin with the password {airflow.passwords['admin']}",
            "The console is under Indices, in its menu.",
            f"Files to publish go in {airflow.inbox}",
            f"The services' logs are in {airflow.logs}",
            f"For indexmill commands on this store, first type: {use_the_store}",
            "Ctrl-C stops all of it.",
        ]
    )
