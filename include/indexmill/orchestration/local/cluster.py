"""The topology of docker-compose.yml as plain processes: Postgres, Redis and Celery workers."""

import os
import pwd
import shlex
import shutil
import socket
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from indexmill.errors import InputError
from indexmill.ledger.database import LEDGER_FILE
from indexmill.orchestration.local.installation import Installation, airflow
from indexmill.orchestration.local.processes import LOOPBACK, Processes, free_port

WORKERS = ("worker-1", "worker-2")
_SLOTS = 2  # tasks that one worker runs at once
_ROLE = "indexmill"


class Cluster:
    def __init__(self, installation: Installation) -> None:
        home = installation.folder.parent
        if (home / LEDGER_FILE).exists():
            raise InputError(
                f"{home} has a ledger in SQLite, and a cluster keeps one in Postgres. "
                "Set INDEXMILL_HOME to another folder."
            )
        self._folder = installation.folder
        self._postgres, self._redis = _program("postgres"), _program("redis-server")
        self._passwords = installation.secrets("cluster.json", ("postgres", "redis"), size=24)
        self._ports = {name: free_port() for name in self._passwords}
        redis = f"redis://:{self._passwords['redis']}@{LOOPBACK}:{self._ports['redis']}/0"
        installation.settings |= {
            "CELERY__BROKER_URL": redis,
            "CELERY__RESULT_BACKEND": f"db+{self._url('airflow', 'psycopg2')}",
            "CELERY__WORKER_CONCURRENCY": str(_SLOTS),
            "CORE__EXECUTOR": "CeleryExecutor",
            "DATABASE__SQL_ALCHEMY_CONN": self._url("airflow", "psycopg2"),
        }
        os.environ["INDEXMILL_DB_URL"] = self._url("ledger", "psycopg")
        self.variables = self._folder / "cluster.env"
        """For a shell that is to use the cluster's store."""

    def start_databases(self, processes: Processes) -> None:
        data, owner = self._postgres_folder()
        if not (data / "PG_VERSION").exists():
            self._initialise(processes, data, owner)
        port = str(self._ports["postgres"])
        options = ["-D", str(data), "-h", LOOPBACK, "-p", port, "-k", ""]
        processes.start("postgres", [self._postgres, *options], **owner)
        settings = f"bind {LOOPBACK}\nport {self._ports['redis']}\nsave ''\n"
        settings += f"requirepass {self._passwords['redis']}\n"
        processes.start("redis", [self._redis, _private(self._folder / "redis.conf", settings)])
        processes.wait_until("postgres", self._create_databases)
        processes.wait_until("redis", lambda: _listens(self._ports["redis"]))
        names = ("INDEXMILL_HOME", "INDEXMILL_DB_URL")
        _private(
            self.variables, "".join(f"export {n}={shlex.quote(os.environ[n])}\n" for n in names)
        )

    def start_workers(self, processes: Processes) -> None:
        for name in WORKERS:
            options = ["--skip-serve-logs", "--celery-hostname", f"{name}@%h"]
            processes.start(name, airflow("celery", "worker", *options))
        for name in WORKERS:
            processes.wait_until(name, partial(_is_ready, processes.log(name)))

    def _url(self, database: str, driver: str) -> str:
        login = f"{_ROLE}:{self._passwords['postgres']}"
        return f"postgresql+{driver}://{login}@{LOOPBACK}:{self._ports['postgres']}/{database}"

    def _postgres_folder(self) -> tuple[Path, dict[str, Any]]:
        """Postgres refuses to run as root, and another user may have no way into root's store."""
        data = self._folder / "postgres"
        if os.geteuid():
            data.mkdir(mode=0o700, exist_ok=True)
            return data, {}
        user = pwd.getpwnam("nobody")
        if not data.is_symlink():
            data.symlink_to(tempfile.mkdtemp(prefix="indexmill-postgres-", dir="/var/tmp"))
        os.chown(data, user.pw_uid, user.pw_gid)
        owner = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": [], "cwd": "/"}
        return data.resolve(), owner

    def _initialise(self, processes: Processes, data: Path, owner: dict[str, Any]) -> None:
        with tempfile.NamedTemporaryFile("w") as password:
            print(self._passwords["postgres"], file=password, flush=True)
            os.chown(password.name, owner.get("user", -1), -1)
            options = ["-U", _ROLE, "-A", "scram-sha-256", "-E", "UTF8", "--no-locale"]
            initdb = self._postgres.with_name("initdb")
            processes.start("initdb", [initdb, data, *options, "--pwfile", password.name], **owner)
            processes.finish("initdb")

    def _create_databases(self) -> bool:
        """False while Postgres is starting."""
        import psycopg

        try:
            url = self._url("postgres", "psycopg").replace("+psycopg", "")
            connection = psycopg.connect(url, autocommit=True)
        except psycopg.OperationalError:
            return False
        with connection:
            present = {row[0] for row in connection.execute("SELECT datname FROM pg_database")}
            for name in {"airflow", "ledger"} - present:
                connection.execute(f"CREATE DATABASE {name}")
        return True


def _program(name: str) -> Path:
    """Debian keeps Postgres's server off the PATH, in a folder for each version."""
    installed = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    newest = max(installed, key=lambda path: float(path.parts[-3]), default=None)
    if found := shutil.which(name) or newest:
        return Path(found).resolve() if name == "postgres" else Path(found)
    raise InputError(f"A cluster needs {name}. On Debian: apt-get install postgresql redis-server")


def _private(path: Path, text: str) -> Path:
    path.touch(mode=0o600)
    path.write_text(text, encoding="utf-8")
    return path


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return not probe.connect_ex((LOOPBACK, port))


def _is_ready(log: Path) -> bool:
    return b" ready." in log.read_bytes()
