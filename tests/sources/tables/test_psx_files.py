"""The exchange's own files, and the real files that users saved."""

import gzip
from datetime import date

import pytest

from indexmill.errors import InputError
from indexmill.ledger.store import Store
from indexmill.market.tables import Column
from indexmill.sources.reading import NO_OPTIONS
from indexmill.sources.tables.ad_hoc import read_table
from indexmill.sources.tables.market_folder import read_paths
from tests.markets import table
from tests.sources.files import SECURITIES, psx_summary, psx_workbook, read, rows, save, zipped


@pytest.mark.parametrize(
    "pack",
    [str.encode, lambda x: gzip.compress(x.encode()), lambda x: zipped({"closing11.lis": x})],
)
def test_the_market_summary(tmp_path, pack):
    tables = read(tmp_path, "2024-03-04.Z", pack(psx_summary())).tables
    assert rows(tables["prices"]) == [
        ("2024-03-04", "ALFA", 10.5, 1200, 10.25, 11, 9, "XD"),
        ("2024-03-04", "ALFAR1", 1.5, 100, 1.4, 1, 1, None),
        ("2024-03-04", "BETASC", 100.125, 0, 100.125, 0, 0, None),
    ]
    assert rows(tables["securities"]) == [
        ("ALFA", "Alfa Cement", "XKAR", "PK", "PKR", "common"),
        ("ALFAR1", "Alfa Cement(R)", "XKAR", "PK", "PKR", "right"),
        ("BETASC", "Beta(Sukuk)", "XKAR", "PK", "PKR", "debt"),
    ]


def test_types_come_from_the_sector_or_else_the_symbol(tmp_path):
    sectors = {"BKTI-OCT": "", "HBLTFC2": "", "PK03TB301221": "", "NITGETF": "", "PLAIN": ""}
    sectors |= {"APL-JAN": "0040", "GIS": "3610", "DCR": "0836", "FUND": "0837"}
    text = "".join(f"25OCT2021|{s}|{code}|Name|1|1|1|1|1|1|||\n" for s, code in sectors.items())
    tables = read(tmp_path, "closing11.lis", text).tables
    assert dict(tables["securities"][["security", "type"]].to_numpy()) == {
        **dict.fromkeys(("HBLTFC2", "PK03TB301221", "GIS"), "debt"),
        **{"NITGETF": "etf", "FUND": "etf", "DCR": "reit", "PLAIN": "common"},
    }
    assert len(tables["prices"]) == 7


@pytest.mark.parametrize("day", ["2021-10-25", "2022-11-18", "2023-05-17"])
def test_the_odd_summaries_give_no_future_and_no_bond_as_a_share(reference, day):
    path = reference / "psx-ldcp" / "summaries" / f"{day}.Z"
    found = read_paths([path], NO_OPTIONS, {}).tables["securities"]
    assert len(found) > 300
    assert not found["security"].str.contains("-").any()
    assert set(found.loc[found["security"].str.contains(r"TFC|PIB\d"), "type"]) <= {"debt"}


def test_a_fault_in_the_summary_has_its_own_line_number(tmp_path):
    with pytest.raises(InputError, match=r"line 4, column 'close': '-1\.5'"):
        read(tmp_path, "closing11.lis", psx_summary().replace("|1.5|", "|-1.5|"))


def test_a_known_security_or_a_new_symbol_is_not_added(tmp_path):
    known = {
        "securities": table("securities", SECURITIES.replace("007", "ALFA")),
        "actions": table("actions", "date,security,type,other\n2024-01-02,NA,rename,BETASC"),
    }
    tables = read_paths([save(tmp_path / "a.lis", psx_summary())], NO_OPTIONS, known).tables
    assert tables["securities"]["security"].tolist() == ["ALFAR1"]


def test_the_index_workbook(tmp_path):
    reading = read(tmp_path, "2024-03-04.xls", psx_workbook())
    assert rows(reading.tables["shares"]) == [("2024-03-04", "ALFA", 1000, 0.25)]
    assert reading.tables["securities"]["isin"].tolist() == ["PK0000000001", "PK0000000002"]
    assert "OVER has a free float of 120 out of 100" in reading.warnings[0]


def test_the_workbook_needs_a_date(tmp_path):
    with pytest.raises(InputError, match="--date"):
        read(tmp_path, "indhist.xls", psx_workbook())
    shares = read(tmp_path, "indhist.xls", psx_workbook(), date=date(2024, 3, 5)).tables["shares"]
    assert rows(shares)[0][0] == "2024-03-05"


def test_the_raw_files_ingest_as_they_are(reference, cli):
    def ingest(name):
        done = cli("ingest", reference / "raw" / name)
        assert done.returncode == 0, done.stderr
        return done

    def stored(name, day, **key):
        found = Store.open().inputs.table(name, day, until=day)
        ((column, value),) = key.items()
        return found[found[column] == value].squeeze()

    ingest("psx-market-summary-2021-01-21.csv")
    assert "INMF" in ingest("psx-indhist-2024-11-28.xls").stderr
    assert "prices 1,23" in ingest("psx-history-LUCK.csv").stdout
    assert stored("prices", date(2021, 1, 21), security="LUCK")["close"] == 699.47
    assert stored("prices", date(2021, 1, 21), security="LUCK-JAN").empty
    shares = stored("shares", date(2024, 11, 28), security="LUCK")
    assert (shares["shares"], shares["iwf"]) == (293_000_000, 0.3)
    assert stored("second_source", date(2024, 11, 28), security="ABL")["close"] == 139.74
    lists = stored("exchange_constituents", date(2024, 11, 28), security="ATRL")
    assert lists[["index", "shares"]].to_numpy().tolist() == [
        ["KSE-100", 42_646_500],
        ["KSE-30", 42_646_500],
    ]
    ingest("usdpkr-website-export.csv")
    assert stored("fx", date(2020, 1, 2), currency="PKR")["rate"] == 154.6
    ingest("usdpkr-with-bad-ticks.parquet")
    assert stored("fx", date(2020, 1, 3), currency="PKR")["rate"] == 154


def test_a_finance_sites_workbook_of_levels(reference):
    columns = [Column("date", "date"), Column("level", "positive")]
    levels = read_table(reference / "raw/kse30-website-export.xlsx", columns, {"level": ["price"]})
    assert rows(levels)[-1] == ("2025-10-10", 50184.56)
