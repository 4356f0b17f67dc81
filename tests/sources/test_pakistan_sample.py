"""The fictional Karachi market shows what the product does, and passes its gate."""

from datetime import date

import pytest

from indexmill.errors import InputError
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.sample.writer import write_sample
from indexmill.sources.tables.market_folder import read_market
from tests.quality.inspecting import findings, inspect

FLAGSHIP = load_definition("pakistan-35-20")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_sample(path := tmp_path_factory.mktemp("sample"))
    return path


@pytest.fixture(scope="module")
def reading(folder):
    return read_market(folder)


@pytest.fixture(scope="module")
def result(reading):
    return inspect(FLAGSHIP, reading.tables)[1]


def test_it_is_marked_as_a_sample_of_60_stocks_and_three_years(reading):
    securities, dates = reading.tables["securities"], reading.tables["prices"]["date"]
    assert reading.sample
    assert not reading.warnings
    assert securities["security"].nunique() == 60
    assert securities["name"].str.endswith("(sample)").all()
    assert (dates.max() - dates.min()).days > 3 * 365


def test_both_caps_bind_and_stocks_come_and_go(result):
    selected = result.rebalances.query("selected")
    assert (selected.groupby("effective_date").size() == 15).all()
    assert {0.33, 0.19} <= set(selected["weight"].round(12))
    later = selected[selected["effective_date"] > selected["effective_date"].min()]
    assert (~later["current"]).sum() >= 5


def test_every_common_action_befalls_a_constituent(result):
    assert set(result.adjustments["event"]) == {
        *("split", "bonus", "rights", "special_dividend", "share_change", "spin_off"),
        *("spin_off_exit", "deletion", "merger", "replacement", "rebalance"),
    }
    levels = result.state.levels
    assert levels["PKR", "TR"] > levels["PKR", "NTR"] > levels["PKR", "PR"]


def test_the_rupee_falls(result):
    assert result.state.levels["USD", "PR"] < 0.9 * result.state.levels["PKR", "PR"]


@pytest.mark.parametrize("index", ["pakistan-35-20", "pakistan-bmi"])
def test_the_gate_warns_but_holds_nothing(reading, index):
    assert {each.severity for each in findings(load_definition(index), reading.tables)} == {"warn"}


def test_a_long_sample_holds_nothing_either(tmp_path):
    write_sample(tmp_path, to=date(2031, 12, 31))
    assert not any(each.holds for each in findings(FLAGSHIP, read_market(tmp_path).tables))


@pytest.mark.parametrize("end", [date(2022, 12, 1), date(2024, 4, 22), date(2025, 4, 16)])
def test_a_later_end_only_adds_rows(folder, tmp_path, end):
    write_sample(tmp_path, to=end)
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in folder.iterdir()}
    for file in tmp_path.iterdir():
        assert (folder / file.name).read_bytes().startswith(file.read_bytes())
    assert (tmp_path / "prices.csv").read_text().splitlines()[-1].startswith(str(end))


def test_it_replaces_only_itself(tmp_path):
    (own := tmp_path / "prices.csv").write_text("mine")
    with pytest.raises(InputError, match="new or empty folder"):
        write_sample(tmp_path)
    with pytest.raises(InputError, match="new or empty folder"):
        write_sample(own)
    assert own.read_text() == "mine"


def test_an_end_before_the_start_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="Give a day from 2022-12-01"):
        write_sample(tmp_path / "out", to=date(2020, 1, 1))
    assert not (tmp_path / "out").exists()
