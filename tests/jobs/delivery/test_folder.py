"""A night leaves alone the tables to which it adds nothing, and the folder is still the export."""

import time

from indexmill.jobs.delivery.export import export
from indexmill.publishing.files import TABLES
from tests.stores import Desk, feb, prices


def rewritten(desk, out, step):
    def files():
        return {name: folder / f"{name}.csv" for name in TABLES}

    folder = desk.store.published_folder("test")
    before = {name: path.stat().st_mtime_ns for name, path in files().items() if path.exists()}
    step()
    export(desk.store, "test", out)
    for name in ("levels.csv", "rebalances.csv", "adjustments.csv"):
        assert (folder / name).read_bytes() == (out / name).read_bytes()
    return {name for name, path in files().items() if path.stat().st_mtime_ns != before.get(name)}


def test_only_what_changed_is_written_again(quick, tmp_path):
    desk, out, daily = Desk(), tmp_path / "out", {"levels", "constituents"}
    desk.load()
    desk.ingest(shares="date,security,shares,iwf\n2024-01-02,B,110,1")
    desk.run(feb(1))
    assert rewritten(desk, out, lambda: desk.run(feb(2))) == daily
    (desk.store.published_folder("test") / "adjustments.csv").unlink()
    assert rewritten(desk, out, lambda: desk.run(feb(5))) == daily | {"adjustments"}
    time.sleep(0.02)  # a tick of the file system's clock
    (desk.store.published_folder("test") / "rebalances.csv").write_text("cut off")
    assert rewritten(desk, out, lambda: desk.run(feb(6))) == daily | {"rebalances"}
    assert "rebalances" in rewritten(desk, out, lambda: desk.run(feb(19)))
    desk.ingest(prices=prices(feb(19), A=1.01))
    assert rewritten(desk, out, desk.restate) == set(TABLES)
