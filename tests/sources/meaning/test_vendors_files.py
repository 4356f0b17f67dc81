"""Each kind of vendor's file, against the rows that it means, worked out by hand."""

import json
from datetime import date

import pandas as pd
import pytest

from indexmill.errors import InputError
from indexmill.market.market import Market
from indexmill.sources.reading import ReadOptions
from indexmill.sources.tables.market_folder import read_market, read_paths
from tests.markets import table, tables
from tests.sources.files import rows, save, workbook

SECURITIES = """security,name,exchange,country,currency,type,isin
ALFA,Alfa,XKAR,PK,PKR,common,PK0000000011
LOW,Low,XKAR,PK,PKR,common,
PENY,Penny,XLON,GB,GBX,common,
QUID,Quid,XLON,GB,GBP,common,
DINR,Dinar,XKUW,KW,KWD,common,
YORK,York,XNYS,US,USD,common,
TRUE,True,XBKK,TH,THB,common,
0700,Seven,XHKG,HK,HKD,common,
MAR1,March,XKAR,PK,PKR,common,
"""
LONG = "date,security,close,volume\n"
ACTIONS = "date,security,type,amount,new,held,other\n"
MON, TUE, WED = "2024-03-04", "2024-03-05", "2024-03-06"


@pytest.fixture
def read(tmp_path):
    def reading(name, content, mapping=None, actions="", **options):
        if mapping:
            save(tmp_path / "mapping.yaml", mapping)
        known = {
            "securities": table("securities", SECURITIES),
            "actions": table("actions", ACTIONS + actions),
        }
        return read_paths([save(tmp_path / name, content)], ReadOptions(**options), known)

    return reading


def closes(reading):
    return rows(reading.tables["prices"][["date", "security", "close"]].round({"close": 9}))


TWO = [(MON, "ALFA", 10), (MON, "LOW", 20), (TUE, "ALFA", 11)]
RECORDS = [{"date": d, "symbol": s, "close": c} for d, s, c in TWO]
SHAPES = {
    "wide": f"Date,ALFA,LOW\n{MON},10,20\n{TUE},11,\n2024-03-06,,\n",
    "nameless index": f",ALFA,LOW\n{MON},10,20\n{TUE},11,N/A\n{WED},,\n",
    "dates across": f"Symbol,{MON},{TUE},{WED}\nALFA,10,11,\nLOW,20,,\n",
    "figures over symbols": (
        "Price,Close,Close,Open,Open\nTicker,ALFA,LOW,ALFA,LOW\nDate,,,,\n"
        f"{MON},10,20,1,1\n{TUE},11,,1,\n{WED},,,,\n"
    ),
    "symbols over figures": (
        ",ALFA PK Equity,,LOW PK Equity,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n"
        f"{MON},10,5,20,5\n{TUE},11,#N/A N/A,#N/A N/A,#N/A N/A\n{WED},,,,\n"
    ),
    "dates of their own": (
        f"Date,LOW,Date,ALFA\n{MON},20,{TUE},11\n{WED},,{MON},10\n{WED},,{WED},\n"
    ),
    "pandas": json.dumps({"ALFA": {MON: 10, TUE: 11, WED: None}, "LOW": {MON: 20}}),
    "joined": f"Date,Close_ALFA,ALFA.Open,LOW Close\n{MON},10,1,20\n{TUE},11,1,\n{WED},,,\n",
    "web page": (
        "<html><table><tr><td>Menu</td></tr></table><table><tr><th>Date<th>Symbol<th>Close"
        f"<tr><td rowspan=2>{MON}<td><a>ALFA</a><td>10<sup>1</sup><tr><td>LOW<td>20"
        f"<tr><td>{TUE}<td>ALFA<td>11</table>"
    ),
    "records": json.dumps(RECORDS),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "wrapped": json.dumps({"status": "ok", "result": {"data": RECORDS}}),
    "columns": json.dumps({"columns": list(RECORDS[0]), "data": TWO}),
    "by date": json.dumps({MON: {"ALFA": 10, "LOW": 20}, TUE: {"ALFA": 11}, WED: {}}),
    "other series": (
        f"date,symbol,series,close\n{MON},ALFA,EQ,10\n{MON},ALFA,BL,9\n{MON},LOW,EQ,20\n"
        f"{TUE},ALFA,EQ,11\n"
    ),
    "names": f"date,ric,close\n{MON},ALFA.KA,10\n{MON},PSX:LOW,20\n{TUE},PK0000000011,11\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(read, shape):
    assert closes(read("export.txt", SHAPES[shape])) == TWO


def test_frames_of_two_levels_and_a_sheet_or_file_for_each_security(read):
    frame = pd.DataFrame({("Close", "ALFA"): [10, 11], ("Volume", "ALFA"): [5, 6]})
    frame.index = pd.to_datetime([MON, TUE])
    shares = table("shares", f"date,security,shares,iwf\n{MON},ALFA,1,1")
    data = {"prices": frame, "shares": shares, "securities": table("securities", SECURITIES)}
    assert rows(read_market(data).tables["prices"]) == [(MON, "ALFA", 10, 5), (TUE, "ALFA", 11, 6)]
    head = ["Date", "Close"]
    book = workbook(ALFA=[head, [MON, 10], [TUE, 11]], LOW=[head, [MON, 20]])
    assert closes(read("prices.xlsx", book)) == TWO
    assert closes(read("psx-history-LOW.csv", f"Date,Close\n{MON},20\n")) == TWO[1:2]
    assert closes(read(f"watch-{MON}.csv", "Symbol,Current\nLOW,20\n")) == TWO[1:2]


def test_an_empty_or_absent_volume_is_not_zero_and_a_scale_is_obeyed(read):
    reading = read("prices.csv", f"date,security,close\n{MON},ALFA,10\n")
    assert reading.tables["prices"]["volume"].isna().all()
    assert "has no volume" in reading.warnings[0]
    scaled = read("prices.csv", f"date,security,close,Volume ('000)\n{MON},ALFA,10,1.5\n")
    assert rows(scaled.tables["prices"]) == [(MON, "ALFA", 10, 1500)]


@pytest.mark.parametrize(
    ("name", "header", "cells", "close"),
    [
        ("prices.csv", "close,currency", "QUID,250,GBp", 2.5),
        ("prices.csv", "close,currency", "PENY,2.5,GBP", 250),
        ("prices.csv", "Close (p)", "QUID,250", 2.5),
        ("prices.csv", "close", "QUID,250p", 2.5),
        ("prices.csv", "close", "PENY,£2.50", 250),
        ("prices-pence.csv", "close", "QUID,250", 2.5),
        ("prices.csv", "close in fils", "DINR,250", 0.25),
        ("prices.csv", "Close (cents)", "YORK,250", 2.5),
    ],
)
def test_units_of_prices(read, name, header, cells, close):
    [(_, _, found)] = closes(read(name, f"date,security,{header}\n{MON},{cells}\n"))
    assert found == close


def test_units_of_amounts(read):
    text = f"date,security,type,Amount (GBp)\n{MON},QUID,dividend,30\n{MON},PENY,dividend,£0.3\n"
    assert rows(read("actions.csv", text + f"{MON},ALFA,dividend,USD 2\n").tables["actions"]) == [
        (MON, "ALFA", "dividend", 2, "USD"),
        (MON, "PENY", "dividend", 30, "GBX"),
        (MON, "QUID", "dividend", 0.3, "GBP"),
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("fx.csv", f"date,pair,rate\n{MON},EUR/USD,1.25\n{MON},USDPKR=X,280\n"),
        ("fx.csv", f"date,pair,rate\n{MON},USD per EUR,1.25\n{MON},PKR/USD,280\n"),
        ("fx.csv", f"date,pair,rate\n{MON},EURPKR,350\n{MON},USDPKR,280\n"),
        ("fx.csv", f"date,base,quote,rate\n{MON},EUR,USD,1.25\n{MON},EUR,PKR,350\n"),
        ("rates.csv", f"Date,EURUSD Curncy,PKR\n{MON},1.25,280\n{TUE},.,.\n"),
        ("eurofxref.csv", f"Date,USD,PKR,CYP,\n{MON},1.25,350,N/A,\n"),
        ("fx.json", json.dumps({"base": "EUR", "rates": {MON: {"USD": 1.25, "PKR": 350}}})),
    ],
)
def test_directions_of_rates(read, name, text):
    found = read(name, text).tables["fx"].round({"rate": 9})
    assert rows(found) == [(MON, "EUR", 0.8), (MON, "PKR", 280)]


def test_a_pair_in_a_files_name(read):
    found = read("EUR_USD Historical Data.csv", f"Date,Price\n{MON},1.25\n").tables["fx"]
    assert rows(found) == [(MON, "EUR", 0.8)]


def test_pence_follow_from_pounds():
    fx = f"date,currency,rate\n{MON},GBP,0.8\n{TUE},GBP,0.75\n{TUE},GBX,0.75\n{WED},GBX,70\n"
    rates = Market(tables({"A": [1]}, fx=fx)).rates(("",))
    days = pd.to_datetime([MON, TUE, WED]).to_numpy().astype("datetime64[D]")
    assert rates.per_usd("GBX", days).tolist() == [80, 75, 70]
    assert rates.per_usd("GBP", days[2]) == 0.7
    assert rates.convert("KWF", "KWD", days[0]) == 0.001


@pytest.mark.parametrize(
    ("stamp", "security"),
    [
        ("2024-03-03 19:00:00+00:00", "ALFA"),  # midnight in Karachi
        ("2024-03-05T02:00:00+05:00", "YORK"),  # the close in New York
        ("2024-03-04T00:00:00Z", "YORK"),  # a bare date
        ("1709562600", "YORK"),  # a day's bar, stamped at its open
        ("1709586000000", "YORK"),
    ],
)
def test_a_stamp_belongs_to_the_exchanges_day(read, stamp, security):
    assert closes(read("prices.csv", f"{LONG}{stamp},{security},10,5\n")) == [(MON, security, 10)]


def test_a_typed_stamp_does_too(read, tmp_path):
    stamps = pd.to_datetime(["2024-03-03 19:00Z"])
    frame = pd.DataFrame({"date": stamps, "security": "ALFA", "close": 10.0, "volume": 5})
    assert closes(read("prices.parquet", frame.to_parquet())) == TWO[:1]


def test_a_price_before_the_close_is_left_out_unless_the_day_closed_early(read):
    early, midday = "2024-11-29 13:00-05:00,YORK,10,5\n", "2024-12-02 13:00-05:00,YORK,11,5\n"
    reading = read("prices.csv", LONG + early + midday)
    assert closes(reading) == [("2024-11-29", "YORK", 10)]
    assert "before the close" in reading.warnings[0]


def test_what_a_spreadsheet_made_of_symbols(read):
    lines = [[MON, symbol, 1] for symbol in (True, 700, date(2024, 3, 1))]
    found = closes(read("prices.xlsx", workbook(Sheet=[["date", "symbol", "close"], *lines])))
    assert [security for _, security, _ in found] == ["0700", "MAR1", "TRUE"]


def test_words_for_exchanges_and_types(read):
    head = "security,name,exchange,country,currency,type\n"
    text = head + "A,a,NYSE,US,USD,Common Stock\nB,b,NSE,KE,KES,Preference Shares\n"
    found = read("securities.csv", text).tables["securities"]
    assert rows(found[["exchange", "type"]]) == [("XNAI", "preferred"), ("XNYS", "common")]
    kinds = ("Stock Split,2:1", "Reverse Split,10-for-1", "Stock Dividend,5%", "split,0.25")
    text = "".join(f"2024-03-0{day},ALFA,{kind}\n" for day, kind in enumerate(kinds, 4))
    found = read("actions.csv", "date,ticker,action,ratio\n" + text).tables["actions"]
    assert [row[2:] for row in rows(found)] == [
        ("split", 2, 1),
        ("split", 1, 10),
        ("bonus", 5, 100),
        ("split", 0.25, 1),
    ]


def test_a_symbol_is_a_securitys_only_in_its_period(read):
    text = f"{LONG}{MON},ALFA,10,1\n{MON},NOVA,88,1\n{TUE},NOVA,11,1\n{TUE},ALFA,5,1\n"
    reading = read("prices.csv", text, actions=f"{TUE},ALFA,rename,,,,NOVA")
    assert closes(reading) == [(MON, "ALFA", 10), (TUE, "NOVA", 11)]
    assert len(reading.warnings) == 2


def test_two_securities_swap_symbols():
    swap = ACTIONS + "2024-01-09,A,rename,,,,B\n2024-01-09,B,rename,,,,A\n"
    market = Market(tables({"A": [10, 21], "B": [20, 11]}, actions=swap))
    assert market.prices.close[:].tolist() == [[10, 20], [11, 21]]


CARRYING = "Date,Close,Volume,Dividends,Stock Splits\n"


def test_actions_in_columns_count_once(read):
    text = f"{CARRYING}{MON},100,5,0,0\n{TUE},96,5,4,0\n{WED},48,5,0,2\n"
    both = [(TUE, "ALFA", "dividend", 4, None, None), (WED, "ALFA", "split", None, 2, 1)]
    assert rows(read("ALFA.csv", text).tables["actions"]) == both
    stored = f"{TUE},ALFA,special_dividend,4,,,\n{WED},ALFA,bonus,,1,1,"
    assert read("ALFA.csv", text, actions=stored).tables["actions"].empty
    alone = read("ALFA.csv", f"Date,Dividends,Stock Splits\n{TUE},4,0\n{WED},0,2:1\n")
    assert rows(alone.tables["actions"]) == both


def test_adjustments_are_undone(read):
    """As traded: 100, then 96 after a dividend of 4, then 48 after a split."""
    traded = [(MON, "ALFA", 100), (TUE, "ALFA", 96), (WED, "ALFA", 48)]
    noticed = read("ALFA.csv", f"{CARRYING}{MON},50,10,0,0\n{TUE},48,10,2,0\n{WED},48,5,0,2\n")
    assert closes(noticed) == traded
    assert noticed.tables["prices"]["volume"].tolist() == [5, 5, 5]
    assert noticed.tables["actions"]["amount"].max() == 4
    actions = f"{TUE},ALFA,dividend,4,,,\n{WED},ALFA,split,,2,1,"
    text = f"Date,Adj Close\n{MON},48\n{TUE},48\n{WED},48\n"
    declared = read("ALFA.csv", text, actions=actions, adjusted=("splits", "dividends"))
    assert closes(declared) == traded
    counts = f"date,security,shares,iwf\n{MON},ALFA,200,1\n{WED},ALFA,200,1\n"
    assert "--adjusted shares" in read("shares.csv", counts, actions=actions).warnings[0]
    undone = read("shares.csv", counts, "adjusted: shares", actions).tables["shares"]
    assert undone["shares"].tolist() == [100, 200]


MAPPING = """
- files: kurse*.csv
  table: prices
  encoding: cp1251
  date_format: dmy
  columns: {date: День, security: Код, close: Цена}
  values: {currency: GBX}
  only: {Markt: main}
  words: {Фунт: QUID}
  nothing: ["-99"]
  bid_ask: true
  skip_unknown: true
- files: other*.csv
  table: shares
"""
MAPPED = (
    "День;Код;Цена;Close;Volume;Markt\n04.03.2024;Фунт;-250;1;-99;main\n"
    "04.03.2024;Фунт;9;1;1;odd\n04.03.2024;ZULU;9;1;1;main\n"
).encode("cp1251")


def test_a_mapping_file(read):
    assert rows(read("kurse-1.csv", MAPPED, MAPPING).tables["prices"]) == [(MON, "QUID", 2.5)]


def test_a_mapping_serves_inspect_and_the_inbox(cli, tmp_path, home, monkeypatch):
    monkeypatch.setattr("indexmill.jobs.intake.inbox.QUIET_SECONDS", 0)
    save(tmp_path / "market" / "securities.csv", SECURITIES)
    file, mapping = save(tmp_path / "kurse.csv", MAPPED), save(tmp_path / "vendor.yaml", MAPPING)
    shown = cli("inspect", file, "--mapping", mapping, "--data", tmp_path / "market")
    assert shown.returncode == 0, shown.stderr
    for words in ("1 row of prices", "dmy, as 04.03.2024", "given in GBX", "Left out: ", "2.5"):
        assert words in shown.stdout
    assert not home.exists()
    cli("ingest", tmp_path / "market")
    save(home / "inbox" / "vendor" / "mapping.yaml", MAPPING)
    save(home / "inbox" / "vendor" / "kurse.csv", MAPPED)
    assert "prices 1 added" in cli("inbox").stdout
    assert (home / "inbox" / "vendor" / "mapping.yaml").exists()


def test_a_later_file_under_a_reused_symbol_is_refused(cli, tmp_path):
    save(tmp_path / "m" / "securities.csv", SECURITIES)
    save(tmp_path / "m" / "actions.csv", f"{ACTIONS}{MON},ALFA,rename,,,,ECHO\n")
    save(tmp_path / "m" / "prices.csv", f"{LONG}{TUE},ECHO,10,1\n{WED},ECHO,10,1\n")
    cli("ingest", tmp_path / "m")
    done = cli("ingest", save(tmp_path / "new.csv", f"{LONG}{TUE},ALFA,7,1\n{WED},ALFA,7,1\n"))
    assert done.returncode == 2
    assert "If another company has the symbol ALFA" in done.stderr


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("prices.csv", f"{LONG}{MON},ZULU,1,1\n", "--skip-unknown"),
        ("prices.csv", f"{LONG}{MON},ALFA.L,1,1\n", "unknown security"),
        ("prices.csv", f"{LONG}{MON},YORK.B,1,1\n", "unknown security"),
        ("prices.csv", f"{LONG}{MON},ALFA,-1,1\n", "bid_ask"),
        ("prices.csv", f"{LONG}{MON},ALFA,USD 1,1\n", "listed in PKR"),
        ("prices.csv", f"{LONG}{MON} 11:02,ALFA,1,1\n", "before the close"),
        ("prices.csv", f"date,time,symbol,last\n{MON},11:02 AM,ALFA,1\n", "before the close"),
        ("prices.csv", f"Date,ALFA,ALFA\n{MON},1,2\n", "two columns"),
        ("prices-volume.csv", f"Date,ALFA,LOW\n{MON},1,2\n", "no column 'close'"),
        ("fx.csv", f"date,currency,rate\n{MON},EUR/PKR,300\n", "cross rate"),
        ("fx.csv", f"Date,USD,JPY\n{MON},1.1,160\n", "`base`"),
        ("fx.csv", f"date,currency,rate\n{MON} 23:00Z,PKR,280\n", "time zone"),
        ("actions.csv", f"date,security,type,ratio\n{MON},ALFA,bonus,1.05\n", "not a ratio"),
        ("prices.html", "<table><tr><td>Date<td>Close<tr><td>2024", "cut off"),
        (
            "prices.html",
            "<table>" + "<tr><td>1" * 60_000 + "<tr><td colspan=1000></table>",
            "limit",
        ),
        ("prices.json", "[" * 100_000, "damaged"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(read, name, text, words):
    with pytest.raises(InputError, match=words):
        read(name, text)


@pytest.mark.parametrize(
    "mapping", ["colour: red", "columns: close", "columns: {Px: close}", "encoding: x", "[", "a"]
)
def test_a_bad_mapping_is_refused(read, mapping):
    with pytest.raises(InputError, match="mapping"):
        read("prices.csv", f"{LONG}{MON},ALFA,1,1\n", mapping)
