"""Put a market to the gate, whole or a day at a time."""

from datetime import date, timedelta

import pandas as pd

from indexmill.calculation import engine
from indexmill.market.market import HistoryNeeded, Market
from indexmill.quality.gate import QualityGate
from tests import markets


def inspect(definition, tables, start=None, end=None):
    market = Market(tables)
    inspection = QualityGate(definition, market)
    return inspection, engine.launch(definition, market, start, end, "none", (), inspection.observe)


def findings(definition, tables, start=None, end=None):
    inspection, result = inspect(definition, tables, start, end)
    return inspection.findings(result)


def found(closes, rules=None, **tables):
    """For a hand-made market. A stock that always moves is added, so that no day looks repeated."""
    days = max(map(len, closes.values()))
    closes = closes | {"Z": [10 + day % 2 / 100 for day in range(days)]}
    return findings(markets.definition(**rules or {}), markets.tables(closes, **tables))


def brief(findings):
    return [(str(f.date)[5:], f.security, f.check, f.severity) for f in findings]


def nightly(definition, tables, base, days):
    """The findings of each day, from the last state and a month of prices if that is enough."""
    inspection, result = inspect(definition, _between(tables, date.min, base), base)
    found = inspection.findings(result)
    for day in days:
        state = result.state
        for since in (state.date - timedelta(31), None):
            market = Market(_between(tables, since or date.min, day), since)
            inspection = QualityGate(definition, market, state)
            try:
                result = engine.advance(definition, market, state, observe=inspection.observe)
                found += inspection.findings(result)
                break
            except HistoryNeeded:
                continue
    return found


def _between(tables, first, last):
    prices = tables["prices"]
    dates = prices["date"].between(pd.Timestamp(max(first, date(1900, 1, 1))), pd.Timestamp(last))
    return {**tables, "prices": prices[dates]}


def with_close(tables, day, security, factor):
    prices = tables["prices"]
    cell = (prices["date"] == pd.Timestamp(day)) & (prices["security"] == security)
    assert cell.sum() == 1
    close = prices["close"].mask(cell, prices["close"] * factor)
    return {**tables, "prices": prices.assign(close=close)}
