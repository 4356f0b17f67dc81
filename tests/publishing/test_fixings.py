"""Which fixing serves a day, and that each output says so when it is not the index's own."""

import pandas as pd
import pytest

import indexmill
from indexmill.calculation import engine
from indexmill.jobs.delivery.export import export
from tests import markets
from tests.stores import RULES, Desk, jan

FX = """date,currency,rate,fixing
    2024-01-08,PKR,100,LONDON_0900
    2024-01-08,PKR,101,
    2024-01-09,PKR,102,
    2024-01-09,PKR,103,SBP_M2M
    2024-01-10,PKR,104,SBP_M2M
    2024-01-10,PKR,105,FRANKFURTER
    2024-01-11,PKR,106,FRANKFURTER
    2024-01-12,PKR,107,LONDON_1600"""


@pytest.mark.parametrize(
    ("rules", "rates", "used"),
    [
        ({}, [100, 102, 104, 106, 106], ["SBP_M2M", "FRANKFURTER", "FRANKFURTER"]),
        ({"fallback_fixings": ["frankfurter"]}, [100, 102, 105, 106, 106], ["FRANKFURTER"] * 3),
        ({"fallback_fixings": []}, [100, 102, 102, 102, 102], []),
        ({"fixing": "SBP_M2M"}, [101, 103, 104, 106, 106], ["FRANKFURTER"] * 2),
    ],
)
def test_the_definition_orders_the_fixings(rules, rates, used):
    definition = markets.definition(**{"currencies": ["PKR"], "fixing": "LONDON_0900"} | rules)
    result = engine.launch(definition, markets.market({"A": [10] * 5}, fx=FX))
    assert markets.levels(result, "PKR") == pytest.approx([1000 * r / rates[0] for r in rates])
    assert result.notes["text"].tolist() == used


def test_an_index_that_converts_nothing_says_nothing():
    assert engine.launch(markets.definition(), markets.market({"A": [10] * 5}, fx=FX)).notes.empty


def test_the_python_function_warns_once_for_each_fixing(tmp_path):
    (path := tmp_path / "test.yaml").write_text("name: T\ncurrencies: [PKR]\nfixing: LONDON_0900")
    with pytest.warns(UserWarning, match="not the LONDON_0900 fixing") as caught:
        indexmill.calculate(path, markets.tables({"A": [10] * 5}, fx=FX))
    assert [str(each.message).partition(" (")[0] for each in caught] == [
        "On 2024-01-10, the rate of PKR is SBP_M2M",
        "On 2 days from 2024-01-11 to 2024-01-12, the rate of PKR is FRANKFURTER",
    ]


def test_every_published_output_names_the_fallback(tmp_path, cli):
    desk = Desk()
    desk.definition = markets.definition(**RULES | {"currencies": ["PKR"], "fixing": "LONDON_0900"})
    desk.load(jan(22))
    desk.ingest(
        fx="""date,currency,rate,fixing
        2023-12-28,PKR,280,LONDON_0900
        2024-01-18,PKR,280,LONDON_0900
        2024-01-19,PKR,280,LONDON_0900
        2024-01-22,PKR,281,SBP_M2M"""
    )
    desk.run(jan(19))
    outcome, notice = desk.run(), "On 2024-01-22, the rate of PKR is SBP_M2M"
    assert not outcome.holds
    assert markets.levels(desk.published.result(), "PKR")[-1] == pytest.approx(1003 * 281 / 280)
    assert outcome.warnings[0].startswith(notice)
    assert cli("verify", "test").returncode == 0
    assert notice in cli("explain", "test", "--date", "2024-01-22").stdout

    export(desk.store, "test", out := tmp_path / "out", workbook=True)
    assert notice in (out / "report.html").read_text()
    sheets = pd.read_excel(out / "test.xlsx", sheet_name=None, engine="calamine")
    assert sheets["about"]["value"].str.startswith(notice).any()
    for rows in (sheets["levels"], pd.read_csv(out / "levels.csv")):
        assert rows["fixing"].fillna("").tolist() == [""] * 3 + ["SBP_M2M"] * 3
    client = desk.store.published_folder("test") / "client" / "2024"
    assert "FX FIXING" not in (client / "20240119_test.SDL").read_text()
    for name in ("20240122_test.SDL", "20240122_test_CLS.SDC"):
        assert pd.read_csv(client / name, sep="\t")["FX FIXING"][0] == "SBP_M2M"
