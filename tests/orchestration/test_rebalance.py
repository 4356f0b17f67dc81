"""The rebalance DAG in Airflow, on February's rebalance in the store of `tests.stores`."""

import pytest

from indexmill.jobs.intake.ingest import ingest
from indexmill.sources.reading import Reading
from tests.stores import feb, jan, market_tables

pytestmark = pytest.mark.slow
SUCCESS = ("success", {})


def stages(shift):
    return [each for each in shift.actions() if each in ("pro_forma", "finalise")]


def test_each_step_waits_for_its_day_and_the_daily_run_applies_the_result(shift):
    shift.publish(feb(6))
    seen = []

    def publish(day):
        return lambda: (seen.append(stages(shift)), shift.publish(day))

    shift.while_waiting(publish(feb(7)), publish(feb(9)), publish(feb(16)))
    assert shift.airflow("test_rebalance", feb(7)) == SUCCESS
    assert seen == [[], [], ["pro_forma"]]
    final = shift.store.reviews.latest("test", "final", feb(19))
    assert final.day == feb(16)
    weights = final.rows[final.rows["selected"]].set_index("security")["weight"]
    assert weights.to_dict() == pytest.approx({"A": 0.4, "B": 0.36, "C": 0.24})

    shift.drop_prices(feb(19))
    assert shift.airflow("test_daily", feb(19)) == SUCCESS
    assert shift.store.reviews.latest("test", "final", feb(19)).at == final.at


@pytest.mark.parametrize(
    ("holiday", "pro_forma", "last_close"),
    [(7, 9, 16), (9, 8, 16), (16, 9, 15), (19, 9, 16)],
    ids=["price date", "pro-forma date", "last close", "effective date"],
)
def test_a_holiday_that_only_the_store_knows(shift, holiday, pro_forma, last_close):
    tables = market_tables()
    tables["prices"] = tables["prices"][tables["prices"]["date"].dt.date != feb(holiday)]
    ingest(shift.store, Reading(tables))
    shift.ingest(holidays=f"exchange,date,kind\nXTST,{feb(holiday)},holiday")
    shift.run(feb(pro_forma))
    shift.while_waiting(lambda: shift.run(feb(last_close)))
    assert shift.airflow("test_rebalance", feb(7)) == SUCCESS
    assert shift.store.reviews.latest("test", "final", feb(19)).day == feb(last_close)


def test_a_rebalance_in_force_is_left_as_it_is(shift):
    shift.publish(feb(20))
    before = shift.actions()
    assert shift.airflow("test_rebalance", feb(12)) == SUCCESS
    assert shift.airflow("test_rebalance", jan(10))[0] == "success"  # the launch's own
    assert shift.airflow("test_rebalance", feb(8).replace(year=2023))[0] == "success"
    assert shift.actions() == before


def test_input_that_changes_a_finalised_rebalance_holds_its_first_day(shift):
    shift.publish(feb(16))
    assert shift.airflow("test_rebalance", feb(7)) == SUCCESS
    shift.ingest(shares="date,security,shares,iwf\n2024-01-10,B,110,1")
    shift.drop_prices(feb(19))
    assert shift.airflow("test_daily", feb(19)) == ("failed", {"validate": "failed"})
    assert "indexmill review test --finalise" in shift.notes.lines[0]
