"""Rows that make no economic sense. If the reader accepts them, the engine must cope."""

from random import Random

from indexmill.market.action_kinds import ACTION_KINDS, NEW_SYMBOL_ACTIONS
from tests.laws.calendars import BASE, DAY


def spoil(rows, plan):
    for seed in plan.wild:
        random = Random(seed)
        near = random.choice(plan.events) if plan.events else None
        day = (near.day if near else BASE) + DAY * random.choice([-40, -2, -1, 0, 0, 0, 1, 2])
        listed = [row["security"] for row in rows["securities"] if "-" not in row["security"]]
        cast = [name for each in plan.events for name in (each.stock, each.other) if name in listed]
        stock = random.choice([*cast, *cast, *listed])
        other = random.choice([name for name in (*cast, *cast, *listed) if name != stock])
        random.choice([_action] * 6 + [_prices, _shares, _decision])(
            rows, random, day, stock, other
        )
    return rows


def _action(rows, random, day, stock, other):
    kind = random.choice([*ACTION_KINDS, *["spin_off", "merger", "suspend", "rights"] * 3])
    values = {
        "amount": random.choice([0, 0.01, 3, 50, 1e6]),
        "price": random.choice([0, 0.01, 3, 50, 1e6]),
        "new": random.choice([1, 3, 1000]),
        "held": random.choice([1, 2, 1000]),
        "shares": random.choice([1, 1e7, 1e10]),
        "iwf": random.choice([0, 0.5, 1]),
        "other": f"N{random.randrange(99)}" if kind in NEW_SYMBOL_ACTIONS else other,
        "until": day + DAY * random.choice([1, 3, 40]),
        "announced": day
        + DAY * random.choice([1, 9] if kind == "dividend_adjustment" else [-9, 0]),
        "currency": random.choice(["CHF", "PKR"]),
        "tax_rate": random.choice([0, 0.5, 1]),
    }
    optional = [
        each
        for each in [*OPTIONAL.get(kind, "").split(), "announced", "currency"]
        if random.random() < 0.3
    ]
    fields = {name: values[name] for name in [*random.choice(ACTION_KINDS[kind].needs), *optional]}
    rows.setdefault("actions", []).append({"date": day, "security": stock, "type": kind} | fields)


OPTIONAL = {
    "dividend": "tax_rate",
    "estimated_dividend": "amount",
    "rights": "amount",
    "spin_off": "price",
    "offering": "iwf",
    "buyback": "iwf",
    "delete": "price",
    "bankruptcy": "price",
    "merger": "amount price",
}


def _prices(rows, random, day, stock, other):
    """For a while, a stock's closes are nothing, or out of all proportion."""
    last, times = day + DAY * random.choice([0, 3, 99]), random.choice([0, 0, 0.001, 1000])
    rows["prices"] = [
        row | {"close": row["close"] * times}
        if row["security"] == stock and day <= row["date"] <= last
        else row
        for row in rows["prices"]
    ]


def _shares(rows, random, day, stock, other):
    row = {"date": day, "security": stock, "shares": random.choice([1, 1e7, 1e12])}
    rows["shares"].append(row | {"iwf": random.choice([0, 0.5, 1])})


def _decision(rows, random, day, stock, other):
    decision = random.choice(["add", "drop", "exclude", "freeze", "set_price"])
    row = {"date": day, "decision": decision, "index": "test", "security": stock, "reason": "-a-"}
    row |= {"price": random.choice([0, 7])} if decision == "set_price" else {}
    row |= {"until": day + DAY * random.randint(0, 9)} if random.random() < 0.5 else {}
    rows.setdefault("decisions", []).append(row)
