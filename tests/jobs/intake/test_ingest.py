import pytest

from indexmill.errors import InputError
from indexmill.jobs.intake.withdraw import withdraw_batch, withdraw_rows
from tests.stores import feb, jan, prices

DIVIDENDS = "date,security,type,amount\n"
CLOSURE = "exchange,date,kind\nXTST,{},{}"


def amounts(desk):
    return sorted(desk.store.inputs.table("actions")["amount"])


def test_ingesting_twice_changes_nothing(desk):
    assert desk.load().batch == 1
    assert desk.load().batch is None
    assert desk.actions() == ["ingest"]


def test_a_later_row_replaces_an_earlier_one_and_the_old_version_stays(desk):
    desk.load(jan(22))
    said = desk.ingest(prices="date,security,close,volume\n2024-01-19,A,51,9\n2024-01-23,A,52,9")
    assert "prices 1 added and 1 changed" in str(said)
    for version, close in (1, 50), (2, 51):
        rows = desk.store.inputs.table("prices", jan(19), version, until=jan(19))
        assert rows.loc[rows["security"] == "A", "close"].tolist() == [close]


def test_actions_of_one_ingest_all_count_and_a_later_one_replaces_them_all(desk):
    desk.load()
    twice = DIVIDENDS + "2024-01-23,A,dividend,1\n2024-01-23,A,dividend,1\n2024-01-23,B,dividend,3"
    desk.ingest(actions=twice)
    assert desk.ingest(actions=twice).batch is None
    assert amounts(desk) == [1, 1, 3]
    desk.ingest(actions=DIVIDENDS + "2024-01-23,A,dividend,1")
    assert amounts(desk) == [1, 3]


def test_ingest_names_only_the_published_days_that_it_changes(local):
    local.publish(jan(25))
    assert not local.ingest(prices=prices(jan(23), D=1.05)).touched  # D is not in the index
    [touched] = local.ingest(prices=prices(jan(23), B=1.05)).touched
    assert "2024-01-23 to 2024-01-25" in str(touched)


def test_a_withdrawn_row_is_out_of_force_until_it_is_given_again(desk):
    desk.load()
    rows = DIVIDENDS + "2024-01-23,A,dividend,1\n2024-01-23,B,dividend,3"
    desk.ingest(actions=rows)
    withdraw_rows(desk.store, "actions", ["2024-01-23", "A", "dividend"], "cancelled")
    assert amounts(desk) == [3]
    desk.ingest(actions=rows)
    assert amounts(desk) == [1, 3]


def test_withdrawing_a_batch_brings_back_what_it_replaced(desk):
    desk.load()
    desk.ingest(actions=DIVIDENDS + "2024-01-23,A,dividend,1")
    batch = desk.ingest(actions=DIVIDENDS + "2024-01-23,A,dividend,2").batch
    withdraw_batch(desk.store, batch, "wrong file")
    assert amounts(desk) == [1]
    assert "already" in withdraw_batch(desk.store, batch, "wrong file").text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["batch", "9"], "no batch 9"),
        (["batch", "1"], "unknown security 'A'"),
        (["securities", "A"], "unknown security 'A'"),
        (["dividends", "A"], "nor a table"),
        (["actions", "23/01/2024"], "withdraw actions DATE SECURITY TYPE"),
        (["actions", "2024-01-24", "A", "dividend"], "No row in force"),
    ],
)
def test_a_bad_withdrawal_is_refused(local, cli, words, message):
    local.load()
    local.ingest(actions=DIVIDENDS + "2024-01-23,A,dividend,1")
    done = cli("withdraw", *words, "--reason", "why")
    assert (done.returncode, local.store.version()) == (2, 2)
    assert message in done.stderr


def test_a_real_store_refuses_the_sample(local):
    local.load(jan(22))
    with pytest.raises(InputError, match="holds real data"):
        local.load(sample=True)


def test_a_sample_store_takes_corrections_but_no_other_market(local):
    local.load(sample=True)
    assert local.ingest(prices=prices(jan(23), B=1.05)).batch
    with pytest.raises(InputError, match="holds the fictional sample"):
        local.ingest(
            securities="security,name,exchange,country,currency,type\nE,E,XTST,US,USD,common"
        )
    assert local.store.sample


def test_a_late_holiday_may_not_move_a_rebalance_back_to_a_published_close(local):
    local.publish(feb(15))
    with pytest.raises(InputError, match=r"rebalance of February 2024.*XTST,2024-02-16,unexpected"):
        local.ingest(holidays=CLOSURE.format(feb(16), "holiday"))
    assert not local.ingest(holidays=CLOSURE.format(feb(16), "unexpected")).touched
    for day in feb(19), feb(20):
        local.ingest(prices=prices(day))
    local.run()
    assert local.published.rebalances()["effective_date"].max().date() == feb(20)


def test_a_late_holiday_may_not_move_a_deletion_back_to_a_published_close(local):
    local.publish(jan(23))
    local.ingest(actions="date,security,type\n2024-01-25,C,delete")
    with pytest.raises(InputError, match="deletion of C back to the close of 2024-01-23"):
        local.ingest(holidays=CLOSURE.format(jan(24), "holiday"))


@pytest.mark.parametrize(("published", "closed"), [(feb(14), feb(16)), (feb(13), feb(14))])
def test_a_holiday_that_moves_nothing_back_is_taken(local, published, closed):
    local.publish(published)
    assert local.ingest(holidays=CLOSURE.format(closed, "holiday")).batch


def test_a_file_with_only_a_header_is_named(local, cli, tmp_path):
    local.load()
    (tmp_path / "prices.csv").write_text("date,security,close,volume\n")
    done = cli("ingest", tmp_path / "prices.csv")
    assert done.returncode == 0
    assert f"There is no row in {tmp_path / 'prices.csv'}." in done.stderr


RENAME = "date,security,type,amount,other\n2024-01-22,B,rename,,BEE"


@pytest.mark.parametrize(("first", "second"), [("B", "BEE"), ("BEE", "B")])
def test_a_dividend_sent_again_under_the_other_symbol_is_paid_once(local, first, second):
    local.load(jan(23))
    local.ingest(actions=f"{RENAME}\n2024-01-23,{first},dividend,0.2,")
    said = local.ingest(actions=f"{DIVIDENDS}2024-01-23,{second},dividend,0.3")
    assert "actions 1 changed" in str(said)
    # B has 120 index shares and the divisor is 10.
    assert local.run().published.state.levels["USD", "TR"] == pytest.approx(1004 + 3.6)


def test_the_securities_may_come_again_after_a_rename(local):
    local.load(jan(23))
    local.ingest(actions=RENAME)
    assert local.load(jan(23)).batch is None


def test_a_rename_may_come_with_the_dividend_that_it_repeats(local):
    local.load(jan(23))
    local.ingest(actions=DIVIDENDS + "2024-01-23,B,dividend,0.3")
    said = local.ingest(actions=f"{RENAME}\n2024-01-23,BEE,dividend,0.3,")
    assert ("actions 1 added." in str(said), amounts(local).count(0.3)) == (True, 1)


@pytest.mark.parametrize("old_symbol_too", [False, True])
def test_a_correction_under_the_id_replaces_the_price_under_the_new_symbol(local, old_symbol_too):
    local.load(jan(22))
    day = prices(jan(23)).replace(",B,", ",BEE,") + "\n2024-01-23,B,29,1000" * old_symbol_too
    local.ingest(actions=RENAME, prices=day)
    assert local.ingest(prices=day).batch is None
    local.ingest(prices=prices(jan(23), B=1.05))
    local.run()
    assert local.level(jan(23)) == pytest.approx(1004 * (1 + 0.36 * 0.05))
