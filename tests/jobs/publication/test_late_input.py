"""Input that changes a published day holds the next one, until it is restated or confirmed."""

import pytest

from indexmill.calculation import engine
from indexmill.jobs.intake.withdraw import withdraw_batch
from indexmill.jobs.publication.check import check
from indexmill.jobs.publication.status import status
from indexmill.jobs.publication.verify import verify
from indexmill.ledger.inputs import Inputs
from tests.stores import calculated, jan, prices

HEADER = "date,security,type,amount,price,shares\n"
BANKRUPTCY = HEADER + "2024-01-25,C,bankruptcy,,0,"


@pytest.fixture
def published(local):
    """Up to 24 January, at 1005. The next day's prices are in."""
    local.publish(jan(24))
    local.ingest(prices=prices(jan(25)))
    return local


def equals_calc(desk):
    return desk.texts() == calculated(desk.store.inputs.tables(), None)


@pytest.mark.parametrize(
    ("rows", "close"),
    [
        ("2024-01-25,C,bankruptcy,,0,", 0),
        ("2024-01-25,C,merger,25,25,", 25),
    ],
)
def test_an_exit_dated_the_next_day_holds_it_until_the_last_close_is_restated(
    published, rows, close
):
    level = 1005 * 0.76 + 240 * close / 20  # C weighs 24%, and cost 20 at the base date
    told = str(published.ingest(actions=HEADER + rows))
    outcome = published.run()
    [hold] = outcome.holds
    assert (outcome.days, hold.date, hold.check) == (None, jan(25), "restatement_due")
    assert f"{(level / 1005 - 1) * 1e4:+,.2f} bp" in hold.figures
    assert str(hold) in told
    assert status(published.store, "test").holds == [hold]
    assert check(published.store, published.definition).findings[0].finding == hold

    published.restate(accept="the deal's price")
    assert published.level(jan(24)) == pytest.approx(level)
    assert published.store.findings.holds("test") == []
    assert published.run().days == (jan(25), jan(25))
    assert equals_calc(published)


def test_the_commands_name_the_hold_and_a_confirmation_clears_it(published, cli):
    published.ingest(actions=BANKRUPTCY)
    [hold] = published.store.findings.holds("test")
    held, verified = cli("run", "test"), cli("verify", "test")
    assert (held.returncode, "indexmill restate test" in held.stderr) == (1, True)
    assert "a restatement is due" in verified.stdout
    assert "-2,400.00 bp" in verified.stderr
    assert cli("status").stdout.count("-2,400.00 bp") == 1

    assert cli("confirm", hold.id, "--reason", "The figures stand").returncode == 0
    assert status(published.store, "test").holds == []
    for day in jan(25), jan(26):
        published.load(day)
        done = cli("run", "test")
        assert (done.returncode, "stand until you restate" in done.stderr) == (0, True)
    assert (published.level(jan(24)), published.level(jan(26))) == pytest.approx((1005, 1007))
    assert hold in published.published.findings(jan(25), jan(25))


@pytest.mark.parametrize("goes_on", [False, True])
def test_a_confirmation_covers_no_later_correction(published, goes_on):
    published.ingest(actions=BANKRUPTCY)
    [first] = published.store.findings.holds("test")
    published.store.findings.confirm([first.id], "The figures stand")
    if goes_on:
        published.run()
    published.ingest(prices=prices(jan(26)), fx="date,currency,rate\n2024-01-22,EUR,0.9")
    assert status(published.store, "test").holds == []  # the index does not use that rate
    published.ingest(actions=HEADER + "2024-01-23,B,dividend,0.3,,")
    [second] = published.run().holds
    assert (second.date, second.id != first.id) == (jan(26 if goes_on else 25), True)


def test_withdrawing_the_row_clears_the_hold(published):
    withdraw_batch(published.store, published.ingest(actions=BANKRUPTCY).batch, "A wrong row")
    assert published.store.findings.list("test") == []
    assert published.run().days == (jan(25), jan(25))


def test_differences_warn_until_they_add_up_to_a_basis_point(published):
    """B has 12 index points for each unit of its price, so 0.005 of dividend is 0.6 bp."""
    published.ingest(actions=HEADER + "2024-01-22,B,dividend,0.005,,")
    outcome = published.run()
    assert (outcome.holds, "+0.60 bp" in outcome.warnings[-1]) == ([], True)
    published.ingest(actions=HEADER + "2024-01-23,B,dividend,0.005,,", prices=prices(jan(26)))
    [hold] = published.run().holds
    assert "+1.20 bp" in hold.figures


def test_other_holdings_hold_the_day_though_no_level_differs_yet(published):
    published.ingest(actions=HEADER + "2024-01-24,C,delete,,,")
    [hold] = published.run().holds
    assert "No level changes" in hold.figures


def test_closes_that_offset_each_other_hold_the_day(published):
    """A weighs 40% and C 24%. The level is the same, but tomorrow's actions start from them."""
    published.ingest(prices=prices(jan(24), A=1.03, C=0.95))
    [hold] = published.run().holds
    assert "No level changes" in hold.figures


def test_input_that_gives_no_history_holds_the_day(published):
    published.ingest(actions=HEADER + "2024-01-22,B,special_dividend,300,,")
    [hold] = status(published.store, "test").holds
    assert (hold.date, "cannot be calculated" in hold.figures) == (jan(25), True)


def test_a_run_up_to_a_published_day_is_not_held(published):
    published.ingest(actions=BANKRUPTCY)
    outcome = published.run(jan(24))
    assert (outcome.holds, "-2,400.00 bp" in outcome.warnings[-1]) == ([], True)


def test_a_night_with_timely_actions_does_not_calculate_the_history(published, monkeypatch):
    monkeypatch.delattr(engine, "launch")
    published.ingest(actions=HEADER + "2024-01-25,B,dividend,0.3,,\n2024-01-26,C,dividend,0.1,,")
    assert published.run().days == (jan(25), jan(25))
    assert published.publish(jan(30)).days == (jan(26), jan(30))
    assert published.publish(jan(31)).days == (jan(31), jan(31))


def test_verify_takes_no_short_cut_and_what_it_finds_holds_the_day(published, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Inputs, "reaches", lambda *_: [])
        published.ingest(actions=BANKRUPTCY)
        assert status(published.store, "test").holds == []
        found = verify(published.store, "test")
        assert (found.faults, found.divergence.first_day) == ([], jan(24))
        assert published.run().holds == [found.divergence.finding]
