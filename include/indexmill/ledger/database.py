"""The ledger's database, SQLite or Postgres: transactions, locks and the format version."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from filelock import FileLock
from sqlalchemy.exc import ArgumentError, DBAPIError

from indexmill.errors import IndexmillError, InputError
from indexmill.ledger.schema import FORMAT

LEDGER_FILE = "ledger.db"
_VERSION_TABLE = "indexmill_format"  # not Alembic's default, which Airflow's database also has
_MIGRATIONS = Path(__file__).parent / "migrations"
_BUSY_SECONDS = 600
_POSTGRES_OPTIONS = {
    "connect_timeout": 30,
    # A machine that vanishes sends no goodbye: the server drops it, and its locks, in a minute.
    "options": "-c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=3",
}


class StoreError(IndexmillError):
    """The database or the archive failed. The step that met it left nothing half done."""


class Database:
    def __init__(self, url: str) -> None:
        self._engine = _engine(url)
        self._name = self._engine.url.set(query={})  # it prints with no password
        self._sqlite = self._engine.name == "sqlite"
        self._migrate()

    def rows(self, query: sa.Select[Any] | sa.CompoundSelect[Any]) -> Sequence[sa.Row[Any]]:
        with self._connect() as connection:
            return connection.execute(query).all()

    def column(self, query: sa.Select[Any]) -> Sequence[Any]:
        with self._connect() as connection:
            return connection.scalars(query).all()

    def scalar(self, query: sa.Select[Any]) -> Any:
        with self._connect() as connection:
            return connection.scalar(query)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """All or nothing, and one writer at a time, so that the log has one order."""
        with self._connect() as connection:
            if self._sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_lock_key("writer"))))
            yield connection
            connection.commit()

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Wait for a lock that the kernel or the server frees when this process ends."""
        key = _lock_key(f"job {name}")
        if self._sqlite:
            with FileLock(Path(f"{self._engine.url.database}-locks") / f"{key:x}"):
                yield
            return
        with self._connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.execute(sa.select(sa.func.pg_advisory_lock(key)))
            yield

    @contextmanager
    def _connect(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            raise StoreError(
                f"The ledger at {self._name} failed: {cause}. Check that it can be reached "
                "and has free space, then repeat the command."
            ) from error

    def _migrate(self) -> None:
        with self._connect() as connection:
            found = None
            if sa.inspect(connection).has_table(_VERSION_TABLE):
                found = connection.scalar(sa.text(f"SELECT version_num FROM {_VERSION_TABLE}"))
        if found == FORMAT:
            return
        if found and not (found.isdigit() and int(found) < int(FORMAT)):
            raise InputError(
                f"The store at {self._name} has format {found}, and this release reads "
                f"formats up to {FORMAT}. Upgrade indexmill; the store was left as it is."
            )
        from alembic import command, config

        with self.transaction() as connection:  # a second process waits here, and finds it done
            settings = config.Config(
                attributes={"connection": connection, "version_table": _VERSION_TABLE}
            )
            settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(settings, "head")


def sqlite_url(folder: Path) -> str:
    return sa.URL.create("sqlite", database=str(folder / LEDGER_FILE)).render_as_string()


@lru_cache(maxsize=8)
def _engine(text: str) -> sa.Engine:
    """An engine with no pool: Airflow forks, and a closed connection releases its locks."""
    try:
        url = sa.make_url(text)
        if url.get_backend_name() == "postgresql":
            options = {k: v for k, v in _POSTGRES_OPTIONS.items() if k not in url.query}
            return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            waiting = {"timeout": _BUSY_SECONDS, "isolation_level": None}  # we say when to begin
            return sa.create_engine(url, poolclass=sa.NullPool, connect_args=waiting)
    except ImportError as error:
        raise InputError(f"INDEXMILL_DB_URL: {error}. Install indexmill[postgres].") from None
    except (ArgumentError, ValueError):
        pass  # the URL is not quoted below, as it may hold a password
    raise InputError(
        "INDEXMILL_DB_URL is not a usable URL. Write sqlite:////path/ledger.db or "
        "postgresql+psycopg://user:password@host/database."
    )


def _lock_key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"indexmill {name}".encode()).digest()[:7])
