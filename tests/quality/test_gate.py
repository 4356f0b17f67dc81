"""The gate on whole markets: the checks of the result, and that every way of running it agrees."""

import json
import subprocess
import sys
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality import moves
from indexmill.quality.check import STAGES
from indexmill.quality.gate import CHECKS, QualityGate
from indexmill.quality.outcomes import outcomes
from indexmill.sources.sample.writer import write_sample
from indexmill.sources.tables.market_folder import read_market
from tests import markets
from tests.quality.inspecting import brief, findings, inspect, nightly, with_close

FLAGSHIP = load_definition("pakistan-35-20")
BASE, END = date(2024, 8, 30), date(2024, 9, 25)  # ZZIG joins on 23 September


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_sample(path := tmp_path_factory.mktemp("sample"), to=END)
    return path


@pytest.fixture(scope="module")
def sample(folder):
    return dict(read_market(folder).tables)


@pytest.fixture(scope="module")
def faulty(sample):
    tables = with_close(with_close(sample, "2024-09-11", "ZZIG", 10), "2024-09-04", "ZTEA", 1.15)
    fx, row = tables["fx"], "date,security,shares,iwf\n2024-07-01,ZZIG,5,1\n2024-09-05,ZMAR,5,1"
    shares = pd.concat([tables["shares"], markets.table("shares", row)], ignore_index=True)
    return tables | {"fx": fx[fx["date"] != "2024-09-10"], "shares": shares}


def test_a_stock_about_to_be_added_holds_the_effective_day(sample):
    result = findings(FLAGSHIP, with_close(sample, "2024-09-11", "ZZIG", 10), BASE)
    assert {(each.date, each.security) for each in result} == {(date(2024, 9, 23), "ZZIG")}
    assert any(each.figures.startswith("On 2024-09-11: it moved") for each in result)


def test_a_share_count_that_came_late_is_held_when_a_rebalance_takes_it(sample):
    _, before = inspect(FLAGSHIP, sample, BASE, date(2024, 9, 20))
    row = markets.table("shares", "date,security,shares,iwf\n2024-08-15,ZHOP,5e12,0.5")
    market = Market(sample | {"shares": pd.concat([sample["shares"], row], ignore_index=True)})
    inspection = QualityGate(FLAGSHIP, market, before.state)
    result = engine.advance(FLAGSHIP, market, before.state, observe=inspection.observe)
    assert brief(inspection.findings(result)) == [("09-23", "ZHOP", "share_count", "hold")]


def test_a_day_at_a_time_finds_what_the_history_finds(faulty):
    whole = findings(FLAGSHIP, faulty, BASE)
    assert {each.check for each in whole} == {
        *("price_move", "prev_close", "rate_age", "share_count", "iwf")
    }
    days = [day for day in faulty["prices"]["date"].dt.date.unique() if day > BASE]
    assert nightly(FLAGSHIP, faulty, BASE, days) == whole


def test_leaving_out_the_quiet_prices_of_a_large_index_loses_nothing(faulty, monkeypatch):
    whole = findings(FLAGSHIP, faulty, BASE)
    monkeypatch.setattr(moves, "_EVERY_CELL", 0)
    assert findings(FLAGSHIP, faulty, BASE) == whole


def test_great_expectations_finds_the_same(faulty):
    inspection, result = inspect(FLAGSHIP, faulty, BASE)
    doubted, calculated = (inspection.validate(result, stage) for stage in STAGES)
    assert (doubted.findings, calculated.findings) == (inspection.findings(result), [])
    assert (doubted.report["success"], calculated.report["success"]) == (False, True)
    rows = [
        row for v in (doubted, calculated) for row in outcomes(json.loads(json.dumps(v.report)))
    ]
    assert len(rows) == sum(len(check.limits) for check in CHECKS)
    [age] = [row for row in rows if (row.check, row.severity) == ("rate_age", "warn")]
    assert (age.measured, age.failed, age.bound) == (2 * 18, 1, "under 1")  # AED is pegged


def test_a_pro_forma_has_the_findings_of_its_effective_day(faulty):
    _, result = inspect(FLAGSHIP, faulty, BASE, date(2024, 9, 13))
    known = Market(faulty | {"prices": faulty["prices"].query("date <= '2024-09-13'")})
    rows = engine.pro_forma(FLAGSHIP, known, result.state)
    inspection = QualityGate(FLAGSHIP, known, result.state)
    early = [f for stage in STAGES for f in inspection.validate_pro_forma(rows, stage).findings]
    assert early == [f for f in findings(FLAGSHIP, faulty, BASE) if f.security == "ZZIG"] != []


@pytest.mark.parametrize(
    ("table", "rows", "column", "checks"),
    [
        ("levels", "currency == 'USD' and return_type == 'TR'", "level", {"total_return"}),
        ("levels", "currency == 'AED'", "level", {"currencies"}),
        ("levels", "level > 0", "level", {"weights"}),
        ("levels", "level > 0", "divisor", {"weights", "continuity"}),
        ("rebalances", "security == 'ZZIG'", "weight", {"target_weights"}),
        ("rebalances", "security == 'ZTEA'", "weight", {"target_weights", "caps"}),
        ("rebalances", "security == 'ZTEA'", "awf", {"caps"}),
    ],
)
@pytest.mark.parametrize("factor", [1.000001, float("nan")])
def test_a_spoiled_result_is_held(sample, table, rows, column, checks, factor):
    inspection, result = inspect(FLAGSHIP, sample, BASE, date(2024, 9, 23))
    frame = getattr(result, table)
    last = frame.iloc[:, 0] == "2024-09-23"
    frame.loc[frame[last].query(rows).index, column] *= factor
    held = {(each.date, each.check) for each in inspection.findings(result) if each.holds}
    second = {"second_calculation"} if (table, column) == ("levels", "level") else set()
    expected = {(date(2024, 9, 23), check) for check in checks | second}
    assert held == expected if factor > 1 else held >= expected


def test_a_damaged_state_is_held(sample):
    state = inspect(FLAGSHIP, sample, BASE, BASE)[1].state
    state = replace(state, divisors=state.divisors | {"PKR": state.divisors["PKR"] * 1.01})
    inspection = QualityGate(FLAGSHIP, market := Market(sample), state)
    result = engine.advance(FLAGSHIP, market, state, date(2024, 9, 2), observe=inspection.observe)
    assert ("09-02", "PKR", "continuity", "hold") in brief(inspection.findings(result))


def test_a_rate_that_comes_after_its_day_is_published_holds_nothing(sample):
    late = sample | {"fx": sample["fx"][sample["fx"]["date"] != "2024-09-10"]}
    state = inspect(FLAGSHIP, late, BASE, date(2024, 9, 10))[1].state
    inspection = QualityGate(FLAGSHIP, market := Market(sample), state)
    result = engine.advance(FLAGSHIP, market, state, observe=inspection.observe)
    assert inspection.findings(result) == []


def test_calc_warns_without_loading_great_expectations(folder, tmp_path):
    (data := tmp_path / "data").mkdir()
    for file in folder.iterdir():
        lines = file.read_text().splitlines(keepends=True)
        (data / file.name).write_text("".join(line for line in lines if ",split," not in line))
    arguments = ["calc", "pakistan-35-20", "--data", data, "--out", tmp_path / "out", "--no-report"]
    command = [sys.executable, "-X", "importtime", "-m", "indexmill", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "2024-04-23 ZHOP, price_move" in done.stderr
    assert "a 5-for-1 split" in done.stderr
    assert "great_expectations" not in done.stderr


def test_a_sector_above_its_cap_is_held(sample):
    capped = FLAGSHIP.model_dump(exclude_defaults=True) | {"weighting": {"sector_cap": 0.3}}
    inspection, result = inspect(type(FLAGSHIP).model_validate(capped), sample, BASE, BASE)
    assert inspection.findings(result) == []
    result.rebalances.loc[result.rebalances["security"] == "ZTEA", "awf"] *= 1.01
    assert brief(inspection.findings(result)) == [("08-30", "Energy", "caps", "hold")]


@pytest.mark.parametrize(
    "rules",
    [
        {"return_types": ["NTR"]},
        {"currencies": ["USD", "PKR"], "weighting": {"scheme": "equal"}},
        {"weighting": {"scheme": "price"}},
        {"series": {"kind": "leveraged", "factor": 2, "financing": False}},
    ],
)
def test_other_kinds_of_index_pass_too(sample, rules):
    index = type(FLAGSHIP).model_validate(FLAGSHIP.model_dump(exclude_defaults=True) | rules)
    days = [date(2024, 9, day) for day in (20, 23, 25)]
    assert nightly(index, sample, BASE, days) == findings(index, sample, BASE) == []


def test_a_pro_forma_that_adds_nothing_passes():
    schedule = FLAGSHIP.schedule.model_dump(exclude_defaults=True)
    index = markets.definition(schedule=schedule)
    market = markets.market({"A": [100 + day for day in range(75)]}, start="2023-11-01")
    state = engine.launch(index, market).state
    rows = engine.pro_forma(index, market, state)
    verdict = QualityGate(index, market, state).validate_pro_forma(rows, "input")
    assert (verdict.findings, verdict.report["success"]) == ([], True)
