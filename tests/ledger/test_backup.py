import shutil

from indexmill.jobs.publication.verify import verify
from indexmill.ledger.backup import backup
from indexmill.ledger.store import Store
from tests.stores import Desk, feb, jan, prices


def published_files(store):
    folder = store.published_folder("test")
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_a_backup_has_the_store_as_it_was(desk, cli, tmp_path):
    desk.publish(jan(23))
    texts, log = desk.texts(), desk.store.log()
    assert cli("backup", tmp_path / "backup").returncode == 0
    desk.publish(jan(24))
    copy = Desk(Store(tmp_path / "backup"))
    assert (copy.texts(), copy.store.log()) == (texts, log)
    assert verify(copy.store, "test").faults == []


def test_a_restored_store_has_its_files_and_goes_on(desk, cli, tmp_path):
    old = Desk(Store(tmp_path / "old"))
    old.publish(feb(9))
    old.ingest(prices=prices(feb(9), B=1.05))
    old.restate()
    backup(old.store, tmp_path / "backup")
    for _ in range(2):
        assert cli("restore", tmp_path / "backup").returncode == 0
    assert published_files(desk.store) == published_files(old.store)
    desk.ingest(prices=prices(feb(12)))
    assert desk.run().days == (feb(12), feb(12))
    assert verify(desk.store, "test").faults == []


def test_nothing_is_overwritten(local, cli, tmp_path):
    local.load(jan(22))
    cli("backup", tmp_path / "backup")
    local.load(jan(23))
    for command in "backup", "restore":
        done = cli(command, tmp_path / "backup")
        assert (done.returncode, "empty" in done.stderr) == (2, True)
    assert (local.store.version(), Store(tmp_path / "backup").version()) == (2, 1)


def test_a_damaged_backup_is_neither_made_nor_restored(local, cli, tmp_path, home):
    local.load(jan(22))
    cli("backup", tmp_path / "backup")
    for folder in home, tmp_path / "backup":
        (folder / "store" / local.store.files()[0]).write_text("rot")
    assert "has been altered" in cli("backup", tmp_path / "second").stderr
    assert not list(tmp_path.glob("*second*"))
    shutil.rmtree(home)
    assert "has been altered" in cli("restore", tmp_path / "backup").stderr
    assert Store.open().version() == 0
