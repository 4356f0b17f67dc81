from datetime import UTC, datetime

import pytest

from indexmill.errors import HeldError, InputError
from indexmill.jobs.intake.withdraw import withdraw_batch
from indexmill.jobs.publication.verify import verify
from tests.stores import Desk, calculated, feb, jan, prices

DIVIDEND = "date,security,type,amount\n2024-01-23,B,dividend,0.3"


def equals_calc(desk):
    return desk.texts() == calculated(desk.store.inputs.tables(), desk.published.head.last_day)


def test_figures_stay_until_they_are_restated(desk):
    desk.publish(jan(23))
    desk.ingest(actions=DIVIDEND)
    for day in jan(24), jan(25):
        desk.load(day)
        assert f"2024-01-23 to {day}" in desk.run(accept="they stand for now").warnings[-1]
    assert desk.published.state.levels["USD", "TR"] == pytest.approx(1006)
    assert verify(desk.store, "test").faults == []
    before, moment = desk.texts(), datetime.now(UTC)

    assert desk.restate().first_day == jan(23)
    assert desk.published.state.levels["USD", "TR"] == pytest.approx((1004 + 3.6) * 1006 / 1004)
    assert equals_calc(desk)
    assert desk.texts(moment) == before
    assert desk.restate() is None
    assert desk.publish(jan(26)).warnings == []
    assert verify(desk.store, "test").faults == []


def test_a_dry_run_shows_basis_points_and_a_restatement_writes_files_and_a_notice(local, cli):
    local.publish(jan(24))
    local.ingest(prices=prices(jan(24), B=1.05))
    dry = cli("restate", "test", "--reason", "a wrong close", "--dry-run")
    assert "2024-01-24 USD PR 1005.0000 1023.0900 +180.00" in " ".join(dry.stdout.split())
    assert local.store.version() == 3

    assert cli("restate", "test", "--reason", "a wrong close").returncode == 0
    folder = local.store.published_folder("test")
    assert (folder / "levels.csv").read_bytes() == local.texts()["levels"]
    [notice] = (folder / "notices").iterdir()
    assert "Reason: a wrong close" in notice.read_text()
    assert "+180.00" in notice.read_text()


def test_a_change_three_trading_days_back_needs_approval(local):
    local.publish(jan(29))
    local.ingest(prices=prices(jan(25), B=1.05))  # two trading days, over a weekend
    assert local.restate()
    local.ingest(prices=prices(jan(24), B=1.05))
    with pytest.raises(InputError, match="3 trading days behind"):
        local.restate()
    local.restate(approved_by="the committee")
    assert "approved by the committee" in local.store.log()[0].summary


@pytest.fixture
def altered(local):
    """A rebalance is in force, and then a share count that it used is corrected."""
    local.publish(feb(20))
    local.ingest(shares="date,security,shares,iwf\n2024-01-11,C,120,1")
    return local


def awfs(desk):
    return desk.published.rebalances(feb(19))["awf"].dropna().tolist()


def test_altering_a_rebalance_in_force_needs_approval(altered):
    with pytest.raises(InputError, match="alters the rebalance effective on 2024-02-19"):
        altered.restate()
    altered.restate(approved_by="the committee")
    assert awfs(altered) == pytest.approx([0.4 * 104 / 50, *[0.6 * 104 / 54] * 2])


def test_a_kept_rebalance_becomes_input(altered):
    altered.restate(keep_rebalance=True, dry_run=True)
    assert altered.store.inputs.table("kept_rebalances").empty
    assert altered.restate(keep_rebalance=True).kept == [feb(19)]
    assert awfs(altered) == pytest.approx([0.8, 1.2, 1.2])
    assert equals_calc(altered)
    assert altered.restate() is None
    assert verify(altered.store, "test").faults == []


def test_a_correction_goes_through_the_gate(local):
    local.publish(jan(24))
    local.ingest(prices=prices(jan(24), B=10))
    with pytest.raises(HeldError, match="nothing was restated"):
        local.restate()
    assert local.level(jan(24)) == pytest.approx(1005)
    local.restate(accept="it did")
    assert local.level(jan(24)) == pytest.approx(1005 * (1 + 0.36 * 9))


def test_withdrawing_a_correction_ends_the_warning(local):
    local.publish(jan(24))
    batch = local.ingest(actions=DIVIDEND).batch
    local.load(jan(25))
    assert local.run(accept="they stand for now").warnings
    withdraw_batch(local.store, batch, "wrong file")
    assert local.run().warnings == []


def test_a_restatement_can_take_away_the_last_day(local):
    local.publish(jan(23))
    batch = local.ingest(prices=prices(jan(24))).batch
    local.run()
    [touched] = withdraw_batch(local.store, batch, "the exchange was shut").touched
    assert "no XTST prices for 2024-01-24" in str(touched)
    local.ingest(holidays="exchange,date,kind\nXTST,2024-01-24,holiday")
    local.restate()
    assert local.published.head.last_day == jan(23)
    *_, opening = sorted(local.store.published_folder("test").glob("client/2024/*_ADJ.SDC"))
    assert opening.name == "20240123_test_ADJ.SDC"
    assert opening.read_text().splitlines()[1].split("\t")[3] == "2024-01-25"
    local.ingest(prices=prices(jan(25)))
    local.run()
    assert equals_calc(local)
    assert verify(local.store, "test").faults == []


@pytest.mark.slow
def test_export_as_of_gives_the_same_bytes_later(cli, tmp_path):
    local = Desk()
    local.publish(jan(24))
    cli("export", "test", "--out", tmp_path / "then")
    moment = cli("log").stdout.splitlines()[-1].split()[1]
    local.ingest(actions=DIVIDEND)
    local.restate()
    local.publish(jan(25))
    cli("export", "test", "--out", tmp_path / "now", "--as-of", moment)
    then, now = (
        {f.name: f.read_bytes() for f in (tmp_path / d).iterdir()} for d in ("then", "now")
    )
    assert len(then) >= 5
    assert then == now
    early = cli("export", "test", "--out", tmp_path, "--as-of", "2001-01-01T00:00")
    assert (early.returncode, "Nothing of test was published by" in early.stderr) == (2, True)
