import shutil
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from indexmill.errors import InputError
from indexmill.ledger import database, schema
from indexmill.ledger.database import StoreError
from indexmill.ledger.store import Store
from tests.servers import free_port
from tests.stores import jan

LATER_FORMAT = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "{}", "{}"
def upgrade():
    op.add_column("log", sa.Column("later", sa.Text))
    {}
"""


def stored_format(store):
    return store.database.scalar(sa.text("SELECT version_num FROM indexmill_format"))


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    def install(last_step):
        later = str(int(schema.FORMAT) + 1)
        folder = Path(shutil.copytree(database._MIGRATIONS, tmp_path / "migrations"))
        script = LATER_FORMAT.format(later, schema.FORMAT, last_step)
        (folder / "versions" / "later.py").write_text(script)
        monkeypatch.setattr(database, "_MIGRATIONS", folder)
        monkeypatch.setattr(database, "FORMAT", later)
        return later

    return install


def test_the_migrations_build_the_schema(desk):
    with desk.store.database.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "indexmill_format"})
        assert compare_metadata(context, schema.metadata) == []


def test_an_older_format_is_migrated_and_keeps_its_seals(desk, later_release):
    desk.load(jan(22))
    later = later_release("pass")
    store = Store.open()
    assert (stored_format(store), store.journal.altered()) == (later, [])


def test_a_migration_that_fails_leaves_the_store_as_it_was(desk, later_release):
    later_release("op.execute('no statement')")
    with pytest.raises(StoreError):
        Store.open()
    with desk.store.database.transaction() as connection:
        assert "later" not in [each["name"] for each in sa.inspect(connection).get_columns("log")]


def test_a_newer_format_is_refused(desk):
    with desk.store.database.transaction() as connection:
        connection.exec_driver_sql("UPDATE indexmill_format SET version_num = '99'")
    with pytest.raises(InputError, match=r"has format 99.*Upgrade indexmill"):
        Store.open()


def test_an_entry_is_whole_or_absent(desk):
    with pytest.raises(StoreError), desk.store.journal.entry("confirm", "twice") as entry:
        for _ in range(2):
            entry.add(schema.confirmations, finding="the same", text="")
    assert desk.store.version() == 0


def test_text_stays_text(desk):
    text = "'); DROP TABLE log; -- %s :name \\ é \0\udcff"
    with desk.store.journal.entry("confirm", text, reason=text):
        pass
    assert desk.store.log()[0].reason == "'); DROP TABLE log; -- %s :name \\ é ?"
    assert desk.store.journal.altered() == []


@pytest.mark.parametrize(
    ("variable", "url"),
    [
        ("INDEXMILL_DB_URL", "postgresql+psycopg://me:hunter2@127.0.0.1:{port}/ledger"),
        ("INDEXMILL_DB_URL", "postgresql+psycopg://me@127.0.0.1:{port}/ledger?password=hunter2"),
        ("INDEXMILL_DB_URL", "hunter2"),
        ("INDEXMILL_DB_URL", "sqlite://"),
        ("INDEXMILL_STORE_URL", "ftp://me:hunter2@127.0.0.1:{port}/store"),
    ],
)
def test_an_unusable_url_is_an_error_that_keeps_the_password(cli, monkeypatch, variable, url):
    monkeypatch.setenv(variable, url.format(port=free_port()))
    done = cli("status")
    assert done.returncode == 2
    assert "hunter2" not in done.stderr
