import re
from datetime import date

import pandas as pd
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from indexmill.jobs.delivery import client_files
from indexmill.jobs.intake.ingest import ingest_paths
from indexmill.jobs.publication import review
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.reading import NO_OPTIONS
from tests.clients import (
    FRI,
    MON,
    TABLES,
    THU,
    TUE,
    WED,
    client_file,
    copy_of_week,
    figures,
    publish_week,
)
from tests.stores import Desk, feb, jan, prices

pytestmark = pytest.mark.usefixtures("quick")

SDC_HEADER = """INDEX NAME, INDEX CODE, INDEX KEY, EFFECTIVE DATE, COMPANY, RIC, BLOOMBERG TICKER,
CUSIP, ISIN, SEDOL, TICKER, GV KEY, STOCK KEY, GICS CODE, DJI INDUSTRY CODE, ALTERNATE
CLASSIFICATION CODE, MIC, COUNTRY OF DOMICILE, COUNTRY OF LISTING, REGION, SIZE, CAP RANGE,
CURRENCY CODE, LOCAL PRICE, FX RATE, SHARES OUTSTANDING, MARKET CAP, IWF, AWF, GROWTH, VALUE, INDEX
SHARES, INDEX MARKET CAP, INDEX WEIGHT, DAILY PRICE RETURN, DAILY TOTAL RETURN, DIVIDEND, NET
DIVIDEND"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*.SD?")}


def weighted_returns(folder, eve, day):
    weights = figures(client_file(folder, eve, "_ADJ.SDC"), "INDEX WEIGHT")
    closing = client_file(folder, day, "_CLS.SDC")
    assert list(closing["TICKER"]) == list(weights)
    return [
        sum(weights[name] * value for name, value in figures(closing, column).items())
        for column in ("DAILY PRICE RETURN", "DAILY TOTAL RETURN")
    ]


def test_the_files_of_a_week_hold_the_figures_worked_by_hand(home):
    folder = copy_of_week(home).published_folder("test")

    levels = client_file(folder, TUE, ".SDL").set_index(["CURRENCY CODE", "RETURN TYPE"])
    assert list(levels.loc["USD", "INDEX VALUE"].astype(float)) == approx([1100, 1110, 1107])
    assert float(levels.loc[("EUR", "PR"), "DAILY RETURN"]) == approx(1.1 * 0.8 - 1)
    assert set(client_file(folder, MON, ".SDL")["DAILY RETURN"]) == {""}

    closing = client_file(folder, TUE, "_CLS.SDC")
    assert list(closing) == re.split(", ", SDC_HEADER.replace("\n", " "))
    assert figures(closing, "INDEX MARKET CAP") == approx({"A": 5500, "B": 3000, "E": 2500})
    assert figures(closing, "DAILY PRICE RETURN") == approx({"A": 0.1, "B": 0, "E": 0.25})
    assert figures(closing, "NET DIVIDEND") == approx({"A": 0, "B": 0.7, "E": 0})
    assert list(closing["COUNTRY OF DOMICILE"]) == ["US", "US", "DE"]

    opening = client_file(folder, TUE, "_ADJ.SDC")
    assert set(opening["EFFECTIVE DATE"]) == {"2024-01-10"}
    assert figures(opening, "LOCAL PRICE") == {"A": 27.5, "B": 30, "E": 10}
    assert figures(opening, "INDEX SHARES") == {"A": 200, "B": 100, "E": 100}


def test_returns_times_opening_weights_add_up_on_a_spin_off_day_too(home):
    folder = copy_of_week(home).published_folder("test")
    assert weighted_returns(folder, MON, TUE) == approx([0.1, 0.11])
    assert weighted_returns(folder, TUE, WED) == approx([15 / 1100] * 2)
    assert weighted_returns(folder, WED, THU) == approx([10 / 1115] * 2)
    assert weighted_returns(folder, THU, FRI) == approx([300 / 10550] * 2)
    returns = figures(client_file(folder, THU, "_CLS.SDC"), "DAILY PRICE RETURN")
    assert (returns["B"], returns["N"]) == approx((100 / 3000, 0))


def test_events_to_come_are_those_announced_and_who_enters_or_leaves():
    actions = """date,security,type,amount,new,held,other,announced
        2024-01-11,B,spin_off,,1,2,N,2024-01-10
        2024-01-10,A,split,,2,1,,
        2024-01-13,E,dividend,1,,,,
        2024-03-01,E,dividend,1,,,,"""
    folder = publish_week(actions=actions).published_folder("test")

    def events(day):
        rows = client_file(folder, day, ".SDE")
        return [" ".join(row) for row in rows[["EFFECTIVE DATE", "TICKER", "EVENT"]].to_numpy()]

    saturdays = "2024-01-15 E dividend"
    assert events(TUE) == ["2024-01-10 A split", saturdays]
    assert events(WED) == ["2024-01-11 B spin_off", "2024-01-11 N index_addition", saturdays]
    assert events(THU) == ["2024-01-12 N index_deletion", saturdays]


@pytest.mark.slow
def test_a_day_at_a_time_writes_what_an_export_of_the_history_writes(cli, tmp_path):
    store = publish_week(MON)
    folder, first_versions = store.published_folder("test"), {}
    for day in TUE, WED, THU, FRI:
        first_versions |= contents(folder)
        run(store, store.published("test").definition, end=day, accept="made by hand")
    assert cli("export", "test", "--out", tmp_path / "out", "--client-files").returncode == 0
    assert len(contents(folder)) == 5 * 4 - 1  # the base date has no closing file
    assert contents(tmp_path / "out") == contents(folder)
    assert first_versions.items() <= contents(folder).items()


def test_an_export_keeps_to_its_days(home, cli, tmp_path):
    copy_of_week(home)
    export = ("export", "test", "--out", tmp_path / "out")
    assert cli(*export, "--client-files", "--from", FRI, "--to", TUE).returncode == 2
    assert cli(*export, "--from", TUE).returncode == 2
    assert not (tmp_path / "out").exists()
    assert cli(*export, "--client-files", "--from", WED, "--to", WED).returncode == 0
    endings = (".SDL", ".SDE", "_CLS.SDC", "_ADJ.SDC")
    assert set(contents(tmp_path / "out")) == {f"20240110_test{each}" for each in endings}


def test_an_action_learned_overnight_rewrites_the_opening_file():
    desk = Desk()
    desk.publish(jan(22))
    desk.ingest(
        actions="date,security,type,new,held\n2024-01-23,A,split,2,1",
        prices=prices(jan(23), A=0.5, B=1, C=1, D=1),
    )
    desk.run()
    opening = client_file(desk.store.published_folder("test"), jan(22), "_ADJ.SDC")
    assert figures(opening, "LOCAL PRICE")["A"] == approx(25 * 1.003)


def test_bad_input_for_tomorrow_warns_and_today_is_still_published():
    desk = Desk()
    desk.load(jan(22))
    desk.ingest(actions="date,security,type,amount\n2024-01-23,A,special_dividend,500")
    [warning] = desk.run().warnings
    assert warning.startswith("There is no 20240122_test_ADJ.SDC yet. A pays out more")
    assert "20240122_test_CLS.SDC" in contents(desk.store.published_folder("test"))


@pytest.mark.slow
def test_a_restatement_rewrites_its_days_and_removes_a_day_that_was_none():
    desk = Desk()
    desk.publish(jan(24))
    desk.ingest(
        prices="date,security,close,volume\n" + "\n".join(f"2024-01-23,{s},,0" for s in "ABCD"),
        holidays="exchange,date,kind\nXTST,2024-01-23,holiday",
    )
    desk.restate()
    folder = desk.store.published_folder("test")
    assert not list(folder.rglob("20240123_*"))
    assert set(client_file(folder, jan(22), "_ADJ.SDC")["EFFECTIVE DATE"]) == {"2024-01-24"}
    assert weighted_returns(folder, jan(22), jan(24))[0] == approx(1.005 / 1.003 - 1)


def test_finalising_rewrites_the_last_opening_file():
    desk = Desk()
    desk.publish(feb(16))
    folder = desk.store.published_folder("test")
    assert list(client_file(folder, feb(16), "_ADJ.SDC")["TICKER"]) == ["A", "B", "C"]
    desk.ingest(actions="date,security,type\n2024-02-19,C,delete")
    review.finalise(desk.store, desk.definition)
    for ending in "_ADJ.SDC", "_PRO.SDC":
        weights = figures(client_file(folder, feb(16), ending), "INDEX WEIGHT")
        assert weights == approx({"A": 0.4, "B": 0.4, "D": 0.2})


def test_a_history_has_pro_formas_at_each_days_prices_through_a_split():
    desk = Desk()
    desk.load(feb(19))
    desk.ingest(
        actions="date,security,type,new,held\n2024-02-16,A,split,2,1",
        prices=prices(feb(12), B=1.1),
    )
    for day in feb(16), feb(19):
        desk.ingest(prices=prices(day, A=0.5))
    desk.run()
    folder = desk.store.published_folder("test")
    days = sorted(path.name[4:8] for path in folder.rglob("*_PRO.SDC"))
    assert days == ["0209", "0212", "0213", "0214", "0215", "0216"]
    rows = client_file(folder, feb(12), "_PRO.SDC")
    assert set(rows["EFFECTIVE DATE"]) == {"2024-02-19"}
    assert figures(rows, "SHARES OUTSTANDING")["A"] == 200
    expected = {"A": 0.4 / 1.036, "B": 0.396 / 1.036, "C": 0.24 / 1.036}
    assert figures(rows, "INDEX WEIGHT") == approx(expected)


@pytest.mark.slow
def test_a_huge_history_gets_its_latest_days_and_a_warning(monkeypatch, cli, tmp_path):
    monkeypatch.setattr(client_files, "MOST_ROWS", 15)
    desk = Desk()
    [warning] = desk.publish(feb(2)).warnings
    assert "--client-files --from 2024-01-19" in warning
    folder = desk.store.published_folder("test")
    assert min(folder.rglob("*.SDL")).name == "20240129_test.SDL"
    cli("export", "test", "--out", tmp_path / "out", "--client-files")
    assert contents(folder).items() < contents(tmp_path / "out").items()
    assert weighted_returns(tmp_path / "out", jan(25), jan(26))[0] == approx(1.007 / 1.006 - 1)


def test_particulars_are_those_of_the_day():
    moved = "date,security,country,gics\n2024-01-10,A,CA,10101010"
    folder = publish_week(attributes=moved).published_folder("test")
    before, after = (client_file(folder, day, "_CLS.SDC").iloc[0] for day in (TUE, WED))
    assert (before["COUNTRY OF DOMICILE"], before["GICS CODE"]) == ("US", "")
    assert (after["COUNTRY OF DOMICILE"], after["GICS CODE"]) == ("CA", "10101010")


def test_no_name_is_a_formula_or_breaks_a_row(cli, tmp_path):
    names = TABLES["securities"].replace("Alpha", "=1+1").replace("Beta", '"Be\tta\n""Ltd"')
    publish_week(securities=names, rules={"name": "{=2+2}"}, sample=True)
    assert cli("export", "test", "--out", tmp_path, "--client-files", "--xlsx").returncode == 0
    rows = client_file(tmp_path / "home", TUE, "_CLS.SDC")
    assert list(rows["COMPANY"]) == ["'=1+1", "Be ta 'Ltd", "Epsilon"]
    assert rows["INDEX NAME"][0] == "{=2+2} (fictional sample market)"

    book = CalamineWorkbook.from_path(tmp_path / "test.xlsx")
    assert book.sheet_names == ["levels", "constituents", "rebalances", "adjustments", "about"]
    assert ["name", "{=2+2}"] in book.get_sheet_by_name("about").to_python()
    header, *levels = book.get_sheet_by_name("levels").to_python()
    assert header[:5] == ["date", "index", "currency", "return_type", "level"]
    assert levels[6] == [TUE, "test", "USD", "PR", approx(1100), approx(10), True]


def test_a_workbook_keeps_the_latest_whole_days_that_fit(home, monkeypatch, cli, tmp_path):
    monkeypatch.setattr("indexmill.publishing.workbook.SHEET_ROWS", 13)
    copy_of_week(home)
    cli("export", "test", "--out", tmp_path, "--xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "test.xlsx")
    assert {row[0] for row in book.get_sheet_by_name("levels").to_python()[1:]} == {THU, FRI}
    about = dict(book.get_sheet_by_name("about").to_python())
    assert about["levels"] == "12 rows: the latest of 30, which are all in levels.csv"


def test_the_trades_of_a_fund(cli):
    desk = Desk()
    desk.load(feb(16))
    desk.ingest(
        actions="date,security,type\n2024-02-19,C,delete",
        fx="date,currency,rate\n2020-01-01,EUR,0.5",
        prices="date,security,close,volume\n2023-11-01,A,50,1000\n"
        + "".join(
            f"{day:%F},{name},{close},1000\n"
            for day in pd.bdate_range("2023-11-02", feb(16))
            for name, close in {"A": 50, "B": 30, "C": 20, "D": 10}.items()
        ),
    )
    desk.run(accept="flat prices")
    done = cli("review", "test", "--notional", "1e6", "--currency", "eur")
    assert done.returncode == 0, done.stderr
    # From 40/36/24/0 to 40/40/0/20. Each stock trades 1,000 shares a day.
    assert [line.split() for line in done.stdout.splitlines()[-4:]] == [
        ["D", "buy", "10.00", "40,000", "200,000.00", "40.000"],
        ["B", "buy", "30.00", "2,667", "40,000.00", "2.667"],
        ["A", "50.00", "0", "0.00", "0.000"],
        ["C", "sell", "20.00", "-24,000", "-240,000.00", "24.000"],
    ]
    assert "no JPY rate" in cli("review", "test", "--notional", 1, "--currency", "JPY").stderr
    for wrong in ("--notional", "0"), ("--notional", "nan"), ("--currency", "USD"):
        assert cli("review", "test", *wrong).returncode == 2


@pytest.mark.slow
def test_the_files_add_up_on_every_day_of_the_stress_market(reference):
    store = Store.open()
    ingest_paths(store, [reference / "stress"], NO_OPTIONS)
    run(store, load_definition("pakistan-35-20"), date(2022, 9, 16), accept="fictional")
    folder = store.published_folder("pakistan-35-20")
    answers = pd.read_csv(reference / "expected/stress/levels.csv", parse_dates=["date"])
    levels = answers[answers["currency"] == "PKR"].pivot(
        index="date", columns="return_type", values="level"
    )
    returns = levels[["PR", "TR"]].pct_change()
    assert (store.published("pakistan-35-20").adjustments()["event"] == "spin_off").any()
    for eve, day in zip(levels.index, levels.index[1:], strict=False):
        assert weighted_returns(folder, eve, day) == approx(list(returns.loc[day]), abs=1e-10)
