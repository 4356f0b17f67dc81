"""The witnesses of the fault benchmark: real ones from the reference data, and made ones."""

import numpy as np
import pandas as pd

import indexmill
from indexmill.market.tables import TABLES


def appended(tables, name, rows):
    """A table with more rows, which may lack some columns."""
    table = tables.get(name, TABLES[name].empty())
    rows = pd.DataFrame(rows).reindex(columns=table.columns).astype(table.dtypes)
    return {name: pd.concat([table, rows], ignore_index=True)}


def real(tables, data):
    """The exchange's previous closes and its two indices, and a finance site's rupee."""
    stated = pd.read_parquet(data / "psx-ldcp" / "previous-closes.parquet")
    stated = stated[["date", "security", "prev_close"]].astype({"date": "datetime64[s]"})
    prices = tables["prices"].merge(stated.astype({"security": "str"}), how="left")
    tables = tables | {"prices": prices.astype({"security": "category"})}

    site = pd.read_csv(data / "raw" / "usdpkr-website-export.csv", parse_dates=["Date"])
    rupee = {"date": site["Date"], "currency": "PKR", "rate": site["Price"], "fixing": "SITE"}
    tables |= appended(tables, "fx", rupee)

    for name, index, market, levels in (
        ("KSE-30", "kse-30", "kse30", "expected/kse30/published.csv"),
        ("KSE-100", data / "kse100/kse100.yaml", "kse100/market", "kse100/published.csv"),
    ):
        levels = pd.read_csv(data / levels, parse_dates=["date"]).assign(index=name)
        held = indexmill.calculate(index, data / market, levels["date"].min()).constituents
        held = held.assign(index=name, shares=held["index_shares"])
        tables |= appended(tables, "exchange_levels", levels)
        tables |= appended(tables, "exchange_constituents", held)
    return tables


def made(tables, clean):
    """A second source that is always right: of closes, of the rupee, and of share counts.

    The exchange's previous close is filled in from the clean index where it has none.
    """
    held = clean.constituents
    prices = tables["prices"]
    quoted = prices.loc[prices["security"].isin(held["security"]), ["date", "security", "close"]]
    tables = tables | appended(tables, "second_source", quoted.assign(source="CLOSES"))
    counts = tables["shares"].assign(source="COUNTS")
    tables |= appended(tables, "second_source", counts)
    rupee = tables["fx"].query("currency == 'PKR' and fixing.isna()")
    tables |= appended(tables, "fx", rupee.assign(fixing="MADE"))

    ours = held[["date", "security"]].assign(ours=(held["open_price"] - held["dividend"]).round(2))
    ours = prices[["date", "security"]].merge(ours, how="left")["ours"]
    stated = prices.get("prev_close", np.nan * ours)
    return tables | {"prices": prices.assign(prev_close=stated.fillna(ours))}
