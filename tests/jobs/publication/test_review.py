import pytest

from indexmill.errors import HeldError, InputError
from indexmill.jobs.publication import review
from tests import markets
from tests.stores import BASE, RULES, factor, feb, jan, prices

pytestmark = pytest.mark.slow

MORE_SHARES = "date,security,shares,iwf\n2024-01-11,{},{},1"  # between the two cut-offs


def test_a_preview_has_adds_drops_and_turnover(local, cli):
    local.ingest(shares=MORE_SHARES.format("D", 250))
    local.publish(jan(23))
    coming = review.preview(local.store, local.definition)
    assert (list(coming.adds["security"]), list(coming.drops["security"])) == (["D"], ["C"])
    assert coming.turnover == pytest.approx(0.6 * 25 / 55)  # D's weight; A keeps 40%, B falls
    assert "turnover 27.27%" in cli("review", "test").stdout
    past = cli("review", "test", "--effective", jan(22)).stdout
    assert "in force: effective 2024-01-22: 3 added" in past
    assert "such as 2024-01-22." in cli("review", "test", "--effective", jan(19)).stderr
    assert "next is effective on 2024-02-19" in cli("review", "test", "--effective", feb(20)).stderr


def test_at_the_base_date_the_next_rebalance_is_not_the_launch(local):
    local.publish(BASE)
    assert review.preview(local.store, local.definition).effective == feb(19)


def test_each_close_from_the_second_friday_has_a_pro_forma(local):
    for day in feb(8), feb(9), feb(12), feb(12), feb(19):
        local.publish(day)
    written = (local.store.published_folder("test") / "pro-forma").iterdir()
    assert sorted(path.name for path in written) == ["2024-02-09.csv", "2024-02-12.csv"]
    assert local.actions().count("pro_forma") == 2


def test_a_rebalance_is_final_only_after_its_last_close(local):
    local.publish(feb(15))
    with pytest.raises(InputError, match="final only after the close of 2024-02-16"):
        review.finalise(local.store, local.definition)


def test_a_rebalance_that_was_never_finalised_is_worked_out_and_recorded(local):
    local.publish(feb(19))
    final = local.store.reviews.latest("test", "final", feb(19))
    assert final.rows["awf"].dropna().tolist() == pytest.approx([0.8, 1.2, 1.2])
    assert "not finalised: 2024-02-19" in local.store.log()[0].summary


def test_input_that_changes_a_finalised_rebalance_holds_it_until_it_is_finalised_again(desk):
    desk.publish(feb(16))
    for _ in range(2):
        review.finalise(desk.store, desk.definition)
    assert desk.actions().count("finalise") == 1
    desk.ingest(shares=MORE_SHARES.format("C", 120), prices=prices(feb(19)))
    [hold] = desk.run(accept="this is no doubt about a figure").holds
    assert hold.date == feb(19)
    assert "the AWF of A goes from 0.8 to 0.832" in hold.figures  # 40% over 50/104
    with pytest.raises(InputError, match="--finalise"):
        desk.store.findings.confirm([hold.id], "fine")
    review.finalise(desk.store, desk.definition)
    assert desk.run().days == (feb(19), feb(19))


@pytest.mark.parametrize("ex_date", [feb(16), feb(19)])
def test_a_split_after_the_price_date_does_not_change_a_finalised_rebalance(local, ex_date):
    local.publish(feb(16))
    review.finalise(local.store, local.definition)
    local.ingest(prices=prices(feb(19), A=1, B=0.5, C=1, D=1))
    local.ingest(actions=f"date,security,type,new,held\n{ex_date},B,split,2,1")
    assert "rebalance_changed" not in [each.check for each in local.run().holds]


def test_the_effective_day_waits_for_approval(desk):
    desk.definition = markets.definition(**RULES, approval=True)
    outcome = desk.publish(feb(20))
    assert (outcome.days, outcome.holds[0].check) == ((BASE, feb(16)), "approval")
    with pytest.raises(HeldError, match="has not been approved"):
        review.finalise(desk.store, desk.definition)
    review.approve(desk.store, desk.definition, feb(19), "the committee")
    assert desk.store.log()[0].who == "the committee"
    assert desk.run().days == (feb(19), feb(20))


def test_an_approval_covers_only_what_was_shown(local):
    local.definition = markets.definition(**RULES, approval=True)
    local.publish(feb(19))
    local.ingest(shares=MORE_SHARES.format("C", 120))
    review.approve(local.store, local.definition, feb(19), "the committee")
    with pytest.raises(HeldError, match="changed since the committee approved it"):
        review.finalise(local.store, local.definition)
    review.finalise(local.store, local.definition, approved_by="the committee")
    assert local.run().days == (feb(19), feb(19))


def test_validation_holds_a_rebalance_whose_new_stock_has_a_doubtful_share_count(local):
    local.publish(feb(9))
    assert review.validate(local.store, local.definition, feb(19)) == []
    local.ingest(shares=MORE_SHARES.format("D", 1000))
    with pytest.raises(HeldError, match="2024-02-19 D"):
        review.validate(local.store, local.definition, feb(19))
    local.ingest(shares=MORE_SHARES.format("D", 100))
    review.validate(local.store, local.definition, feb(19))
    assert local.store.findings.holds("test") == []


def test_a_preview_and_its_trades_use_no_rate_or_price_after_its_close(local):
    local.load(jan(23))
    local.ingest(
        securities="security,name,exchange,country,currency,type\nB,B,XTST,US,EUR,common",
        fx="date,currency,rate\n2023-12-28,EUR,1\n2024-01-24,EUR,0.5",
    )
    local.run(accept="the rate is old")
    local.ingest(prices=prices(jan(24), A=3, B=3, C=3, D=3))
    coming = review.preview(local.store, local.definition)
    rows = coming.rows.set_index("security").loc[["A", "B", "C"]]
    assert rows["uncapped_weight"].tolist() == pytest.approx([0.5, 0.3, 0.2])
    for column in "weight_before", "weight", "weight_after":
        assert rows[column].tolist() == pytest.approx([0.4, 0.36, 0.24])

    local.ingest(shares=MORE_SHARES.format("B", 110))
    coming = review.preview(local.store, local.definition)
    trade = review.trades(local.store, coming, 1000, "USD").set_index("security").loc["B"]
    close, bought = 30 * factor(jan(23)), 1000 * (0.6 * 33 / 53 - 0.36)
    assert (trade["price"], trade["shares"]) == pytest.approx((close, bought / close))


def test_a_currency_whose_first_rate_is_on_the_effective_day_does_not_stop_finalising(local):
    local.publish(feb(16))
    local.ingest(
        actions="date,security,type,amount,currency\n2024-02-19,B,dividend,0.1,EUR",
        fx="date,currency,rate\n2024-02-19,EUR,0.9",
    )
    final = review.finalise(local.store, local.definition)
    assert final.rows["awf"].dropna().tolist() == pytest.approx([0.8, 1.2, 1.2])
