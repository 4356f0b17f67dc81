"""One market in random combinations of shapes, units, stamps and names has one set of levels."""

import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from indexmill.calculation import engine
from indexmill.market.market import Market
from indexmill.sources.tables.market_folder import read_market
from tests import markets
from tests.sources.files import save

DAYS = pd.bdate_range("2024-03-04", periods=5)
SECURITIES = """security,name,exchange,country,currency,type,isin
ALFA,Alfa,{},GB,GBP,{},GB0000000011
BRVO,Bravo,XLON,GB,GBP,common,GB0000000022
"""
SHARES = "date,security,shares,iwf\n2024-01-02,ALFA,1000,1\n2024-01-02,BRVO,3000,0.5\n"
# ALFA pays 4 on the third day, and splits 2-for-1 on the fourth.
CLOSES = {"ALFA": [98.5, 100, 96.5, 48.5, 49.25], "BRVO": [20.5, 21, 20.25, 20.75, 21.5]}
FACTORS = {
    "": [1] * 5,
    "splits": [0.5, 0.5, 0.5, 1, 1],
    "splits, dividends": [0.48, 0.48, 0.5, 1, 1],
}
POUND = np.array([0.8, 0.81, 0.805, 0.79, 0.795])

STAMPS = {
    "plain": lambda day: f"{day:%Y-%m-%d}",
    "named": lambda day: f"{day:%d-%b-%Y}",
    "midnight": lambda day: f"{day:%Y-%m-%d} 00:00:00+05:00",
    "sydney": lambda day: f"{day + pd.Timedelta(days=1):%Y-%m-%d}T03:30:00+11:00",
    "epoch": lambda day: str(int(day.timestamp() + 16.5 * 3600) * 1000),
}
NAMES = {
    "id": lambda s: s,
    "ric": lambda s: f"{s}.L",
    "bloomberg": lambda s: f"{s} LN Equity",
    "isin": {"ALFA": "GB0000000011", "BRVO": "GB0000000022"}.get,
}
WRITERS = {
    "csv": lambda rows: rows.to_csv(index=False),
    "html": lambda rows: rows.astype(str).to_html(index=False),
    "json": lambda rows: rows.to_json(orient="records", double_precision=15),
    "parquet": lambda rows: rows.to_parquet(index=False),
}
CHOICES = {
    "shape": ["long", "wide", "joined", "levels", "files"],
    "format": list(WRITERS),
    "unit": ["", "header", "cell", "column"],
    "stamp": list(STAMPS),
    "name": list(NAMES),
    "adjusted": list(FACTORS),
    "actions": ["plain", "words", "pence"],
    "fx": ["plain", "pair", "wide", "euro", "pence"],
    "words": [("XLON", "common"), ("LSE", "Ordinary Shares")],
}
ACTIONS = {
    "plain": "date,security,type,amount,new,held\n{0},ALFA,dividend,4,,\n{1},ALFA,split,,2,1\n",
    "words": "Ex-Date,RIC,Event,Amount,Ratio\n{0},ALFA.L,Cash Dividend,4,\n{1},ALFA.L,Split,,2:1",
    "pence": "Date,Symbol,Dividend (p),Stock Splits\n{0},ALFA,400,0\n{1},ALFA,0,2\n",
}


def price_files(form):
    closes = pd.DataFrame(CLOSES, index=pd.Index(map(STAMPS[form["stamp"]], DAYS), name="Date"))
    closes["ALFA"] *= FACTORS[form["adjusted"]]
    unit, shape = form["unit"], form["shape"]
    unit = "header" if unit == "column" and shape not in ("long", "files") else unit
    closes = closes.rename(columns=NAMES[form["name"]]) * (100 if unit else 1)
    closes = closes.map("{:.6f}p".format) if unit == "cell" else closes
    suffix = " (GBp)" * (unit == "header")
    if shape == "levels":
        closes.columns = pd.MultiIndex.from_product(
            [[f"Close{suffix}"], closes], names=["", "Ticker"]
        )
        return {"prices.csv": closes.to_csv()}
    long = closes.melt(var_name="Symbol", value_name=f"Close{suffix}", ignore_index=False)
    long = long.assign(Currency="GBp") if unit == "column" else long
    frames = {
        "long": {"prices": long},
        "wide": {"prices": closes.add_suffix(suffix)},
        "joined": {"prices": closes.add_suffix(f"_Close{suffix}")},
        "files": {f"prices/{s}": own.drop(columns="Symbol") for s, own in long.groupby("Symbol")},
    }[shape]
    write = WRITERS[form["format"]]
    return {f"{name}.{form['format']}": write(rows.reset_index()) for name, rows in frames.items()}


def rate_file(form):
    days = DAYS.strftime("%Y-%m-%d")
    columns = {
        "plain": {"currency": "GBP", "rate": POUND},
        "pair": {"pair": "GBP/USD", "close": 1 / POUND},
        "wide": {"GBPUSD=X": 1 / POUND, "JPY": 150},
        "euro": {"base": "EUR", "USD": 1.1, "GBP": 1.1 * POUND},
        "pence": {"currency": "GBX", "rate": 100 * POUND},
    }[form["fx"]]
    return {
        f"fx.{form['format']}": WRITERS[form["format"]](pd.DataFrame({"date": days, **columns}))
    }


def levels(form):
    files = {
        "securities.csv": SECURITIES.format(*form["words"]),
        "shares.csv": SHARES,
        "actions.csv": ACTIONS[form["actions"]].format("2024-03-06", "2024-03-07"),
        "mapping.yaml": f"adjusted: [{form['adjusted']}]",
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        for name, content in (files | price_files(form) | rate_file(form)).items():
            save(Path(folder) / name, content)
        market = Market(read_market(folder).tables)
    result = engine.launch(markets.definition(currencies=["GBP", "USD"]), market, None, None)
    return result.levels.set_index(["date", "currency", "return_type"])["level"]


@cache
def plain():
    found = levels({name: choices[0] for name, choices in CHOICES.items()})
    last = (2000 * 49.25 + 1500 * 21.5) / (1000 * 98.5 + 1500 * 20.5)
    assert np.isclose(found[DAYS[-1], "GBP", "PR"] / found[DAYS[0], "GBP", "PR"], last)
    return found


@settings(max_examples=30, phases=[Phase.generate])
@given(st.fixed_dictionaries({name: st.sampled_from(each) for name, each in CHOICES.items()}))
def test_every_form_gives_the_plain_forms_levels(form):
    pd.testing.assert_series_equal(levels(form), plain(), rtol=1e-7)
