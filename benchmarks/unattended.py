"""How many days of five real years need a person: python benchmarks/unattended.py DATA

DATA is the reference folder. Of its actions only mergers and deletions are supplied, and the rest
must come from the exchange's evidence. A day needs a person if pakistan-35-20 is held on it, for
whatever reason. The person then types that stock's true actions, or else confirms the finding.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from indexmill.calculation import engine
from indexmill.market.inference.infer import CONTEXT, infer_actions
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality.gate import QualityGate
from indexmill.sources.reading import NO_OPTIONS
from indexmill.sources.tables.market_folder import read_market, read_paths

INDEX = load_definition("pakistan-35-20")
UNTYPED = ["dividend", "bonus", "rights", "split"]
LATELY = pd.Timedelta(days=45)  # a stock that joins is watched from its share cut-off


class Count(NamedTuple):
    days: int
    held: dict  # the stocks of each day that needed a person
    levels: pd.DataFrame


def exchange_market(data):
    """The reference market with the exchange's previous closes and flags, and its typed actions."""
    tables = dict(read_market(data / "psx").tables)
    stated = pd.read_parquet(data / "psx-ldcp" / "previous-closes.parquet")
    stated = stated.astype({"date": "datetime64[s]"}).replace({"flag": {"": None}})
    prices = tables["prices"].astype({"security": "str"}).merge(stated, how="left")
    typed = tables["actions"]
    tables["prices"] = prices.astype({"security": "category"})
    tables["actions"] = typed[~typed["type"].isin(UNTYPED)]
    return tables, typed


def entered(tables, since=None):
    found = infer_actions(Market(tables), *[since.date()] if since else [])
    return found[found["agreed"]].drop(columns="agreed")


def inspect(tables):
    market = Market(tables)
    gate = QualityGate(INDEX, market)
    result = engine.launch(INDEX, market, observe=gate.observe)
    return result.levels, [each for each in gate.findings(result) if each.holds]


def known_by(tables, day, stocks, counts):
    """What is entered for some stocks on the evening of a day."""
    prices = tables["prices"]
    known = {
        "prices": prices[prices["date"].between(day - LATELY - CONTEXT, day)],
        "shares": counts[counts["date"] <= day],
    }
    rows = entered(tables | known, day - LATELY)
    return rows[rows["security"].isin(stocks)]


def count(tables, typed, evening_counts=None):
    """Without ``evening_counts`` it is a back history, in which later share counts are known."""
    known = tables if evening_counts is None else tables | {"shares": tables["shares"][:0]}
    actions, held, seen = pd.concat([tables["actions"], entered(known)]), {}, set()
    while True:
        levels, holds = inspect(tables | {"actions": actions.reset_index(drop=True)})
        if not (holds := [each for each in holds if each.id not in seen]):
            return Count(levels["date"].nunique(), held, levels)
        day = pd.Timestamp(holds[0].date)
        today = [each for each in holds if each.date == holds[0].date]
        stocks = {each.security for each in today}
        evening = (known_by(tables, day, stocks, counts) for counts in evening_counts or ())
        new = next(filter(len, (_lacking(rows, actions) for rows in evening)), None)
        if new is None:
            held.setdefault(day.date(), set()).update(stocks)
            seen |= {each.id for each in today}
            true = typed[typed["security"].isin(stocks) & typed["date"].between(day - LATELY, day)]
            new = _lacking(true, actions)
        actions = pd.concat([actions, new])


def _lacking(rows, actions):
    key = ["date", "security"]
    return rows[~rows.set_index(key).index.isin(actions.set_index(key).index)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    tables, typed = exchange_market(data)
    tables |= read_paths([data / "raw" / "psx-payouts.csv"], NO_OPTIONS, {}).tables
    daily = read_market(data / "kse30").tables["shares"]
    reference, _ = inspect(dict(read_market(data / "psx").tables))
    runs = {
        "A back history": None,
        "Each evening, with daily counts": [tables["shares"], daily],
        "Each evening, with quarterly counts": [tables["shares"]],
    }
    print("| Run | Days | Need a person | Which | Largest PR difference, bp |")
    print("|---|--:|--:|---|--:|")
    for name, counts in runs.items():
        days, held, levels = count(tables, typed, counts)
        error = (levels["level"] / reference["level"] - 1)[levels["return_type"] == "PR"]
        which = ", ".join(f"{' '.join(sorted(stocks))} {day}" for day, stocks in held.items())
        print(f"| {name} | {days:,} | {len(held)} | {which} | {1e4 * error.abs().max():.2f} |")


if __name__ == "__main__":
    main()
