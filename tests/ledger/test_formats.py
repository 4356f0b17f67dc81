"""Stores as earlier releases left them. Never make one again: mend the code that cannot read it.

A new format gets a store of its own from `python -m tests.ledger.test_formats`.
"""

import shutil
import tempfile
from pathlib import Path

import pytest

from indexmill.jobs.intake.withdraw import withdraw_batch
from indexmill.jobs.publication import review
from indexmill.jobs.publication.verify import verify
from indexmill.ledger.backup import backup
from indexmill.ledger.schema import FORMAT
from indexmill.ledger.store import Store
from tests.stores import Desk, feb, prices

FORMATS = Path(__file__).parent / "formats"


def freeze(folder):
    """A store with a row in every table, whose rebalance is finalised but not yet in force."""
    desk = Desk(Store(folder / "home"))
    desk.publish(feb(15))
    withdraw_batch(desk.store, desk.ingest(prices=prices(feb(15), A=2)).batch, "a wrong file")
    desk.ingest(prices=prices(feb(16), A=1, B=1.5, C=1, D=1))
    desk.run(accept="the exchange confirms it")
    desk.ingest(prices=prices(feb(16)))
    desk.restate()
    review.finalise(desk.store, desk.definition)
    backup(desk.store, folder / "backup")
    assert not (FORMATS / f"{FORMAT}.zip").exists()
    shutil.make_archive(FORMATS / FORMAT, "zip", folder / "backup")


@pytest.mark.parametrize("number", range(1, int(FORMAT) + 1))
def test_a_store_of_each_format_opens_verifies_and_goes_on(number, home, quick):
    shutil.unpack_archive(FORMATS / f"{number}.zip", home)
    desk = Desk()
    assert verify(desk.store, "test").faults == []
    assert desk.level(feb(16)) == pytest.approx(1028)
    replaced = desk.store.published("test", desk.published.publications()[1].at)
    assert replaced.state.levels["USD", "PR"] == pytest.approx(1028 * 1.18)
    desk.ingest(prices=prices(feb(19)))
    outcome = desk.run()
    assert (outcome.holds, outcome.warnings) == ([], [])
    assert desk.level(feb(19)) == pytest.approx(1031)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        freeze(Path(scratch))
