"""Every form in which people save a table gives what the clean file gives."""

import gzip
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from indexmill.errors import InputError
from indexmill.market.tables import TABLES, Column
from indexmill.sources.tables.ad_hoc import read_table
from indexmill.sources.tables.market_folder import read_market
from tests.sources.files import (
    PRICES,
    SECURITIES,
    SHARES,
    read,
    rows,
    save,
    save_market,
    workbook,
    zipped,
)

EXPECTED = [
    ("2024-01-02", "007", 10.25, 500),
    ("2024-01-02", "NA", 1234.5, 1_200_000),
    ("2024-01-15", "786", 7, None),
]
HEADER, *LINES = PRICES.splitlines(keepends=True)
BODY = "".join(LINES)
CELLS = [
    HEADER.strip().split(","),
    [date(2024, 1, 2), "NA", 1234.5, 1_200_000],
    [datetime(2024, 1, 2, 15, 30), "007", "10.25", 500],
    [45306, 786, 7, "-"],
]
FORMS = {
    "clean": PRICES,
    **{code: PRICES.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{f"delimiter {mark!r}": PRICES.replace(",", mark) for mark in ";\t|"},
    **{f"line end {end!r}": PRICES.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last line end": PRICES.rstrip(),
    "Excel's separator line": "sep=;\n" + PRICES.replace(",", ";"),
    "upper-case header": HEADER.upper() + BODY,
    "synonyms": "Trade Date,Ticker,Closing Price (PKR),Vol.\n" + BODY,
    "title": 'Closing prices, "final"\nDate:,15 January 2024\n\n' + PRICES,
    "empty rows": "\n" + HEADER + "\n,,,\n  \n".join(LINES) + "\n\n",
    "empty columns": "".join(f",{x.strip().replace(',', ',,', 1)},,\n" for x in [HEADER, *LINES]),
    "trailing delimiter": HEADER + BODY.replace("\n", ",\n"),
    "footer": PRICES + "Total,,1251.75,1200500\n\nSource: the exchange, 2024\n",
    "prose footer": PRICES + "All prices are in rupees,,,\n",
    "stray spaces": PRICES.replace(",", " ,\u00a0 ").replace("\n", " \n"),
    "quoted": "".join('"' + x.strip().replace(",", '" , "') + '"\n' for x in [HEADER, *LINES]),
    "row order": HEADER + "".join(reversed(LINES)),
    "duplicate rows": PRICES + BODY,
    "repeated header": HEADER + LINES[0] + HEADER + LINES[1] + LINES[2],
    "unknown columns": "".join(f"x{n},{x}" for n, x in enumerate([HEADER, *LINES])),
    "id kept as text": PRICES.replace("007", '"=""007"""'),
    "id written as a float": PRICES.replace("786", "786.0"),
    "full-width characters": "".join(
        chr(ord(c) + 0xFEE0) if c in "0123456789.NA" else c for c in PRICES
    ),
    "Arabic digits": PRICES.replace("10.25", "\u0661\u0660.\u0662\u0665"),
    "gzip": gzip.compress(PRICES.encode()),
    "zip": zipped({"export.csv": PRICES, "__MACOSX/._export.csv": "\0"}),
    "xlsx": workbook(Sheet1=CELLS),
    "xlsx with title and notes": workbook(
        Notes=[["Saved by hand"]], Data=[["Prices"], [], *([None, *row] for row in CELLS)]
    ),
    "xlsx in two sheets": workbook(First=CELLS[:2], Second=[CELLS[0], *CELLS[2:]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    assert rows(read(tmp_path, "prices.csv", FORMS[form]).tables["prices"]) == EXPECTED


@pytest.mark.parametrize(
    "name", ["PRICES.CSV", "Prices.tsv", "prices/2024.txt", "prices-monday.csv", "export (3).csv"]
)
def test_file_names(tmp_path, name):
    assert rows(read(tmp_path, name, PRICES).tables["prices"]) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Société Générale"),
        ("cp1252", "Société Générale"),
        ("cp1251", "Московская объединенная энергетическая компания"),
        ("cp1251", "Сбербанк России"),
        ("cp932", "トヨタ自動車株式会社"),
        ("cp1256", "الشركة السعودية للصناعات الأساسية"),
    ],
)
def test_code_pages(tmp_path, encoding, name):
    text = SECURITIES.replace("Nord Électrique", name)
    reading = read(tmp_path, "securities.csv", text.encode(encoding))
    assert reading.tables["securities"]["name"][0] == name
    assert (encoding in "".join(reading.warnings)) == (encoding != "utf-8")


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file(tmp_path):
    content = SECURITIES.replace("Seven", "Société").encode().replace(b"Bond", b"B\xf6nd")
    names = read(tmp_path, "securities.csv", content).tables["securities"]["name"].tolist()
    assert names == ["Nord Électrique", "Bönd Mills", "Société Eight Six"]


@pytest.mark.parametrize(
    "written",
    [
        *("25/03/2024", "03/25/2024", "25.03.2024", "25-3-2024", "3/25/24", "2024/03/25"),
        *("25-Mar-2024", "25-MAR-24", "25MAR2024", "March 25, 2024", "Monday, 25th March 2024"),
        *("2024-Mar-25", "20240325", "25032024", "45376", "45376.65", "2024-03-25 15:30:00"),
        *("2024-03-25T00:00:00+05:00", "2024-03-25T23:59:59.5Z", "3/25/2024 3:30 PM"),
    ],
)
def test_dates(tmp_path, written):
    reading = read(tmp_path, "fx.csv", f"date;currency;rate\n{written};PKR;280\n")
    assert rows(reading.tables["fx"]) == [("2024-03-25", "PKR", 280)]


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *((text, 1234567.5) for text in ("1,234,567.5", "12,34,567.50", "1.234.567,5")),
        *((text, 1234567.5) for text in ("1 234 567,5", "1\u202f234\u202f567,5", "1'234'567.5")),
        *((text, 12.5) for text in ("12,5", "Rs 12.5", "Rs.12.50", "PKR12.5", "$12.5", "12,5 €")),
        *((text, 12.5) for text in ("₨ 12.5", "+12.5", "1.25E+01", "12.50 USD", "Rs. 12.5/-")),
        *(("1.2M", 1_200_000), ("0.11K", 110), ("4,1 bn", 4_100_000_000), ("0,125", 0.125)),
        *((text, None) for text in ("-", "\u2014", "N/A", "null", "#N/A", "NaN")),
    ],
)
def test_numbers(tmp_path, written, value):
    text = f"date|security|close|volume\n2024-01-02|NA|5|{written}\n"
    volume = read(tmp_path, "prices.csv", text).tables["prices"]["volume"][0]
    assert pd.isna(volume) if value is None else volume == value


@pytest.mark.parametrize(
    ("header", "written"), [("IWF", "35%"), ("Free Float", "35,0 %"), ("Free float (%)", "35")]
)
def test_percentages(tmp_path, header, written):
    text = f"date;symbol;shares outstanding;{header}\n2024-01-02;NA;1,23,45,678;{written}\n"
    assert rows(read(tmp_path, "shares.csv", text).tables["shares"]) == [
        ("2024-01-02", "NA", 12_345_678, 0.35)
    ]


def test_words_in_any_case_and_the_ex_date_before_another(tmp_path):
    text = (
        "Date,Ex-Date,Symbol,Action,Amount,Currency,Announced\n"
        "2023-12-01,2024-01-02,NA,Special Dividend,2,usd,\n"
        "2023-12-01,2024-01-03,NA,DIVIDEND-ADJUSTMENT,(0.5),GBp,2024-02-01\n"
    )
    assert rows(read(tmp_path, "actions.csv", text).tables["actions"]) == [
        ("2024-01-02", "NA", "special_dividend", 2, None, "USD"),
        ("2024-01-03", "NA", "dividend_adjustment", -0.5, "2024-02-01", "GBX"),
    ]


class TestAmbiguity:
    DATES = "date,currency,rate\n01/02/2024,PKR,280\n"
    NUMBERS = "date;currency;rate\n2024-01-02;PKR;1.234\n"

    def test_dates_are_refused_with_the_option(self, tmp_path):
        with pytest.raises(InputError, match=r"line 2.*'01/02/2024'.*--date-format dmy"):
            read(tmp_path, "fx.csv", self.DATES)

    @pytest.mark.parametrize(
        ("option", "day"),
        [("dmy", "2024-02-01"), ("%m/%d/%Y", "2024-01-02"), ("DD/MM/YYYY", "2024-02-01")],
    )
    def test_the_option_settles_dates(self, tmp_path, option, day):
        assert (
            rows(read(tmp_path, "fx.csv", self.DATES, date_format=option).tables["fx"])[0][0] == day
        )

    def test_one_cell_settles_the_column(self, tmp_path):
        fx = read(tmp_path, "fx.csv", self.DATES + "01/13/2024,PKR,281\n").tables["fx"]
        assert [row[0] for row in rows(fx)] == ["2024-01-02", "2024-01-13"]

    def test_one_cell_does_not_overrule_the_option(self, tmp_path):
        with pytest.raises(InputError, match=r"line 3.*'01/13/2024'"):
            read(tmp_path, "fx.csv", self.DATES + "01/13/2024,PKR,281\n", date_format="dmy")

    def test_another_column_settles_dates(self, tmp_path):
        text = "index,security,start,end\nx,NA,01/02/2024,25/03/2024\nx,007,01/02/2024,31/12/9999\n"
        assert rows(read(tmp_path, "members.csv", text).tables["members"]) == [
            ("x", "007", "2024-02-01", None),
            ("x", "NA", "2024-02-01", "2024-03-25"),
        ]

    def test_a_two_digit_year_may_come_first(self, tmp_path):
        text = "date,currency,rate\n24-01-15,PKR,280\n24-01-16,PKR,281\n"
        with pytest.raises(InputError, match="--date-format ymd"):
            read(tmp_path, "fx.csv", text)

    def test_dates_that_a_spreadsheet_half_converted_are_refused(self, tmp_path):
        cells = [
            ["date", "currency", "rate"],
            [date(2024, 12, 1), "PKR", 1],
            ["13/01/2024", "PKR", 1],
        ]
        with pytest.raises(InputError, match=r"row 3.*swapped"):
            read(tmp_path, "fx.xlsx", workbook(fx=cells))

    def test_numbers_are_refused_with_the_option(self, tmp_path):
        with pytest.raises(
            InputError, match=r"line 2.*1.234 \(--decimal \.\) or 1234 \(--decimal ,"
        ):
            read(tmp_path, "fx.csv", self.NUMBERS)

    @pytest.mark.parametrize(("mark", "rate"), [(".", 1.234), (",", 1234)])
    def test_the_option_settles_numbers(self, tmp_path, mark, rate):
        assert read(tmp_path, "fx.csv", self.NUMBERS, decimal=mark).tables["fx"]["rate"][0] == rate

    @pytest.mark.parametrize(("change", "rate"), [("0.07%", 1.234), ("0,07%", 1234)])
    def test_a_column_that_is_not_read_settles_numbers(self, tmp_path, change, rate):
        text = f"date;currency;rate;change\n2024-01-02;PKR;1.234;{change}\n"
        assert read(tmp_path, "fx.csv", text).tables["fx"]["rate"][0] == rate

    def test_a_clean_file_and_a_numeric_cell_are_never_ambiguous(self, tmp_path):
        cells = [["date", "currency", "rate"], ["2024-01-02", "PKR", 1.234]]
        for content in (self.NUMBERS.replace(";", ","), workbook(fx=cells)):
            assert read(tmp_path, "fx.csv", content).tables["fx"]["rate"][0] == 1.234


def test_options_stand_in_for_columns(tmp_path):
    history = read(tmp_path, "a.csv", "Date,Close,Volume\n2024-01-02,5,6\n", security="007")
    day = read(tmp_path, "b.csv", "Symbol,Close,Volume\n007,5,6\n", date=date(2024, 1, 2))
    rates = read(tmp_path, "c.csv", "Date,Price\n2024-01-02,280\n", currency="pkr")
    assert (
        rows(history.tables["prices"])
        == rows(day.tables["prices"])
        == [("2024-01-02", "007", 5, 6)]
    )
    assert rows(rates.tables["fx"]) == [("2024-01-02", "PKR", 280)]


@pytest.mark.parametrize(
    "days",
    [
        pa.array([date(2024, 1, 2), date(2024, 1, 2), date(2024, 1, 15)]),
        pa.array(
            pd.to_datetime(["2024-01-02", "2024-01-02", "2024-01-15"]).tz_localize("Asia/Karachi")
        ),
        pa.array([20240102, 20240102, 20240115]),
        pa.array(["02/01/2024", "02/01/2024", "15/01/2024"]),
    ],
)
def test_parquet(tmp_path, days):
    closes = [Decimal("1234.50"), Decimal("10.25"), Decimal("7.00")]
    columns = {"Date": days, "Symbol": ["NA", "007", "786"], "Close": closes}
    table = pa.table(columns | {"Volume": [1_200_000, 500, None]})
    pq.write_table(table, tmp_path / "t", row_group_size=2)
    reading = read(tmp_path, "prices.parquet", (tmp_path / "t").read_bytes())
    assert rows(reading.tables["prices"]) == EXPECTED


def test_a_market_is_the_same_as_a_folder_a_zip_a_workbook_and_frames(tmp_path):
    texts = {"securities": SECURITIES, "prices": PRICES, "shares": SHARES}
    cells = {name: [x.split(",") for x in text.splitlines()] for name, text in texts.items()}
    frames = {name: pd.DataFrame(lines[1:], columns=lines[0]) for name, lines in cells.items()}
    before = frames["prices"].copy()
    clean = read_market(save_market(tmp_path / "market")).tables
    for data in (
        save(tmp_path / "m.zip", zipped({f"m/{name}.csv": text for name, text in texts.items()})),
        save(tmp_path / "m.xlsx", workbook(**cells)),
        frames,
        {name: frame.astype(object).set_index("security") for name, frame in clean.items()},
        clean,
    ):
        tables = read_market(data).tables
        for name in texts:
            pd.testing.assert_frame_equal(tables[name], clean[name])
    pd.testing.assert_frame_equal(frames["prices"], before)
    assert rows(clean["prices"]) == EXPECTED
    assert clean["prices"]["security"].dtype == "category"
    assert clean["shares"].dtypes.equals(TABLES["shares"].empty().dtypes)


def test_a_folder_follows_links_and_says_what_it_leaves_out(tmp_path):
    market = save_market(tmp_path / "market", prices=None, dividends="date\n")
    save(tmp_path / "elsewhere" / "a.csv", HEADER + LINES[0])
    save(tmp_path / "elsewhere" / "deeper" / "b.csv.gz", gzip.compress(PRICES.encode()))
    save(tmp_path / "elsewhere" / "~$a.xlsx", "a lock")
    save(market / "backup" / "prices.csv", PRICES.replace("10.25", "99"))
    (tmp_path / "elsewhere" / "loop").symlink_to(tmp_path / "elsewhere")
    (market / "Prices").symlink_to(tmp_path / "elsewhere")
    reading = read_market(market)
    assert rows(reading.tables["prices"]) == EXPECTED
    assert reading.warnings == (
        f"{market / 'dividends.csv'} is not named after a table, and was not read.",
    )


@pytest.mark.parametrize("name", TABLES)
def test_a_table_may_be_only_a_header(tmp_path, name):
    header = ",".join(column.name for column in TABLES[name].columns)
    for text in (header, header + "\n", header + "\n\n"):
        assert read(tmp_path, f"{name}.csv", text).tables[name].empty


def test_a_table_of_someone_elses(tmp_path):
    text = "INDEX NAME\tTICKER\tINDEX WEIGHT\nX\tNA\t0.625\nX\t007\t37.5%\nLINE COUNT:\t2\n"
    columns = [
        Column("security", "text"),
        Column("weight", "fraction"),
        Column("awf", "number", True),
    ]
    found = read_table(save(tmp_path / "X_CLS.SDC", text), columns, {"weight": ["index weight"]})
    assert found.to_dict("index") == {
        2: {"security": "NA", "weight": 0.625},
        3: {"security": "007", "weight": 0.375},
    }
