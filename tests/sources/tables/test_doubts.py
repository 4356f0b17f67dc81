"""Valid input that would quietly give a wrong level is taken as meant, or draws a warning."""

from datetime import date

import pytest

from indexmill.calculation.engine import launch
from indexmill.errors import InputError
from indexmill.market.market import Market
from indexmill.sources.tables.market_folder import read_market
from tests import markets
from tests.sources.files import save, save_market
from tests.stores import market_tables

CLOSES = {"A": [10, 11, 12], "B": [10, 10, 10]}


@pytest.mark.parametrize("written", ["my-index", "MY-INDEX", "My Index", "my_index"])
def test_an_index_id_in_a_table_may_have_any_case_and_separator(written):
    members = f"index,security,start,end\n{written},A,2024-01-01,\nanother,B,2024-01-01,"
    decisions = f"date,decision,reason,index,security\n2024-01-01,exclude,Barred,{written},B"
    for tables in {"members": members}, {"decisions": decisions}:
        result = launch(markets.definition(id="my-index"), markets.market(CLOSES, **tables))
        assert markets.levels(result) == pytest.approx([1000, 1100, 1200])


@pytest.mark.parametrize(
    ("written", "doubted"),
    [
        ("pakistan-bm", True),
        ("S&P Pakistan BMI", True),
        ("Pakistan BMI", False),
        ("canada-bmi", False),
        ("my-own", False),
    ],
)
def test_a_near_miss_of_a_built_in_id_draws_a_warning(tmp_path, written, doubted):
    members = f"index,security,start,end\n{written},NA,2024-01-01,\n"
    warnings = read_market(save_market(tmp_path, members=members)).warnings
    assert [each.endswith("write pakistan-bmi.") for each in warnings] == [True] * doubted


@pytest.mark.parametrize(
    ("currency", "rate"), [("PKR", 250), ("AED", 3.6725), ("SAR", 3.75), ("KWD", 0.3125)]
)
def test_a_currency_that_is_inverted_throughout_draws_a_warning(tmp_path, currency, rate):
    sound = "date,currency,rate\n2024-01-02,OMR,0.385\n2024-01-02,GBP,0.47\n"
    rates = f"{sound}2024-01-02,{currency},{1 / rate}\n"
    [warning] = read_market(save_market(tmp_path, fx=rates)).warnings
    assert warning.startswith(f"The {currency} rates look inverted")
    assert warning.endswith(f"such as {rate}.")


def test_a_stray_date_is_named_as_the_cause_of_a_gap():
    tables = markets.tables(CLOSES)
    with pytest.raises(InputError, match="give --to 2024-01-10"):
        launch(markets.definition(), Market(tables), end=date(2024, 1, 12))
    tables["prices"].loc[5, "date"] = "2025-01-10"
    with pytest.raises(InputError, match="none between 2024-01-10 and 2025-01-10"):
        launch(markets.definition(), Market(tables))


def test_an_amendment_that_no_rebalance_would_apply_is_refused():
    equal = {"effective": "2024-01-10", "reason": "Equal", "weighting": {"scheme": "equal"}}
    with pytest.raises(ValueError, match="needs a `schedule`"):
        markets.definition(amendments=[equal])
    assert markets.definition(amendments=[equal | {"schedule": {}}]).amendments


def test_a_report_left_beside_newer_tables_draws_a_warning(cli, tmp_path, index_file):
    for name, rows in market_tables().items():
        save(tmp_path / "market" / f"{name}.csv", rows.to_csv(index=False))
    command = ["calc", index_file, "--data", tmp_path / "market", "--out", tmp_path, "--no-report"]
    assert "report.html" not in cli(*command).stderr
    save(tmp_path / "report.html", "")
    assert "report.html is from an earlier calculation" in cli(*command).stderr
