import hashlib
import json
from dataclasses import replace

import pytest
import sqlalchemy as sa

from indexmill.calculation import engine
from indexmill.jobs.publication.verify import verify
from indexmill.ledger import schema
from tests.stores import jan, prices


@pytest.fixture
def store(desk):
    desk.publish(jan(23))
    desk.ingest(prices=prices(jan(24), A=1, B=2, C=1, D=1))
    desk.run(accept="it did double")
    return desk.store


def test_a_sound_store_verifies(store):
    found = verify(store, "test")
    assert (found.faults, found.publications) == ([], 2)


def test_an_altered_row_is_found(store):
    log, publications, parts = schema.log, schema.publications, schema.parts
    with store.database.transaction() as connection:
        connection.execute(parts.delete().where(parts.c.entry == 1, parts.c.name == "shares"))
        connection.execute(publications.update().where(publications.c.entry == 2).values(inputs=3))
        connection.execute(log.update().where(log.c.id == 4).values(who="someone else"))
    faults = verify(store, "test").faults
    assert [fault.partition(",")[0] for fault in faults] == [f"Log entry {n}" for n in (1, 2, 4)]


def test_a_removed_entry_is_found(store):
    with store.database.transaction() as connection:
        connection.execute(schema.confirmations.delete())
        connection.execute(schema.log.delete().where(schema.log.c.id == 4))
    assert "Log entry 5" in verify(store, "test").faults[0]


def test_a_removed_last_publication_is_found_by_the_files_that_it_wrote(store):
    with store.database.transaction() as connection:
        for table in schema.parts, schema.publications:
            connection.execute(table.delete().where(table.c.entry == 5))
        connection.execute(schema.log.delete().where(schema.log.c.id == 5))
    assert "publication 5" in verify(store, "test").faults[0]


def test_every_altered_or_missing_file_is_found(local, cli):
    local.publish(jan(23))
    files = [local.store.home / "store" / name for name in local.store.files()]
    for path in files[1:]:
        path.write_bytes(path.read_bytes() + b" ")
    files[0].unlink()
    done = cli("verify", "test")
    assert done.returncode == 1
    assert all(str(path) in done.stderr for path in files)


def test_each_altered_table_of_the_published_folder_is_found(local):
    local.publish(jan(23))
    names = "levels", "constituents", "rebalances", "adjustments"
    paths = [local.store.published_folder("test") / f"{name}.csv" for name in names]
    for path in paths:
        path.write_text(path.read_text().replace("index", "INDEX"))
    faults = verify(local.store, "test").faults
    assert [fault.partition(" is not")[0] for fault in faults] == list(map(str, paths))


def test_a_figure_that_its_input_does_not_give_is_found(local, monkeypatch):
    local.publish(jan(23))
    advance = engine.advance

    def faulty(definition, market, state, *rest, **options):
        levels = {
            key: level * 1.000001 if "TR" in key else level
            for key, level in state.index_levels.items()
        }
        return advance(definition, market, replace(state, index_levels=levels), *rest, **options)

    with monkeypatch.context() as patch:
        patch.setattr(engine, "advance", faulty)
        local.load(jan(24))
        local.run(accept="unread")
    assert "differs in levels, 2024-01-24 USD" in verify(local.store, "test").faults[0]


def test_a_batch_records_the_hash_of_its_file(local, cli, tmp_path):
    local.load(jan(23))
    (tmp_path / "prices.csv").write_text(prices(jan(24)))
    cli("ingest", tmp_path / "prices.csv")
    query = sa.select(schema.batches.c.sources).where(schema.batches.c.entry == 2)
    [digest] = json.loads(local.store.database.scalar(query)).values()
    assert digest == hashlib.sha256(prices(jan(24)).encode()).hexdigest()
