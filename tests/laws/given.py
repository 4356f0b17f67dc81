"""What the engine is given: the definition and the tables of a fair market."""

from functools import cache

import numpy as np
import pandas as pd

from indexmill.market.tables import TABLES
from tests.laws.calendars import DAY, EXCHANGES, FIRST_PRICE, LAST, days_between
from tests.laws.fair_market import DAYS, PER_DOLLAR, WITHHOLDING, francs_per_dollar, price_row
from tests.laws.plan import TREATMENTS


def rules_of(market):
    options, rules = market.options, TREATMENTS[market.plan.treatment]
    maintenance = {key: options[key] for key in ("spin_offs", "spin_off_days") if key in options}
    days = ["Mon", "Tue", "Wed", "Thu", "Fri"]
    rules = rules | {
        "currencies": [market.currency, "CHF"],
        "calendar": {"days": days} if "weekdays" in options else {"exchanges": [*market.calendars]},
        "universe": {"types": ["common"]},
    }
    if options.get("schedule"):
        rules["schedule"] = {}
    if options.get("members") == "follow":
        maintenance["additions"] = "follow"
    if options.get("members") == "replace" and options.get("schedule"):
        maintenance["additions"], rules["selection"] = "replace", {"count": 4}
    return rules | {"maintenance": rules.get("maintenance", {}) | maintenance}


def rows_of(market):
    """Each exchange also lists a fund that always trades, so that no day lacks prices."""
    home = next(iter(market.calendars))
    named = {row["other"] for row in market.rows["actions"] if row["type"] == "spin_off"}
    listed = dict.fromkeys(sorted(named), home) | {f"FUND-{mic}": mic for mic in market.calendars}
    listed |= {name: stock.calendar.mic for name, stock in market.stocks.items()}
    securities = [
        {"security": name, "name": name, "exchange": mic}
        | {"country": EXCHANGES[mic].country, "currency": EXCHANGES[mic].currency}
        | {"type": "fund" if "-" in name else "common"}
        | {"incorporation": market.incorporation(name)}
        for name, mic in listed.items()
    ]
    funds = [
        price_row(day, f"FUND-{mic}", 10)
        for mic, calendar in market.calendars.items()
        for day in filter(calendar.is_open, DAYS)
    ]
    keys = ("exchange", "date", "kind")
    rows = {name: list(each) for name, each in market.rows.items()} | {
        "securities": securities,
        "prices": market.rows["prices"] + funds,
        "holidays": [dict(zip(keys, each, strict=True)) for each in market.plan.closures],
    }
    if market.options.get("members") == "supplied":
        rows["members"] = list(market.members.values())
    return rows


def tables(rows):
    """Canonical tables, as the reader would give them in ten times as long."""
    return _rates_and_taxes() | {name: _table(name, each) for name, each in rows.items() if each}


def _table(name, rows):
    columns = [each for each in TABLES[name].columns if name != "prices" or each.name in rows[0]]
    return pd.DataFrame(
        {c.name: _column([row.get(c.name) for row in rows], c.dtype) for c in columns}
    )


def _column(cells, dtype):
    return pd.array(cells, dtype) if dtype == "str" else np.array(cells, dtype)


@cache
def _rates_and_taxes():
    fx = [
        {"date": day, "currency": currency, "rate": rate}
        for day in days_between(FIRST_PRICE - 9 * DAY, LAST)
        for currency, rate in (PER_DOLLAR | {"CHF": francs_per_dollar(day)}).items()
        if currency != "USD"
    ]
    taxes = [{"date": FIRST_PRICE, "country": c, "rate": rate} for c, rate in WITHHOLDING.items()]
    return {"fx": _table("fx", fx), "withholding": _table("withholding", taxes)}
