"""What happens in a market, drawn from a seed. Any part can be left out, and the rest holds."""

from dataclasses import dataclass
from datetime import date
from random import Random
from typing import NamedTuple

from tests.laws.calendars import (
    BASE,
    CUT_OFF,
    DAY,
    EFFECTIVE,
    EXCHANGES,
    LAST,
    MONTH_END,
    PRICE_DATE,
    days_between,
)

CAP = 0.35
TREATMENTS = {
    "float_cap": {},
    "capped": {"weighting": {"cap": CAP, "equal_below": 3}},
    "non_market_cap": {"maintenance": {"treatment": "non_market_cap"}},
    "equal": {"weighting": {"scheme": "equal"}},
    "price": {"weighting": {"scheme": "price"}},
}
HOW_OFTEN = {
    8: "dividend split suspend spin_off",
    6: "special_dividend rights merger",
    3: "bonus share_change shares_row no_close delete",
    2: "offering in_specie first_price join leave",
    1: "scrip_dividend estimated_dividend hybrid_dividend dividend_adjustment return_of_capital "
    "hybrid_special_dividend other_rights unpriced_rights open_offer buyback bankruptcy freeze "
    "rename tender reverse_takeover dividend_omitted dividend_ceased dividend_reduced "
    "secondary_offering private_acquisition",
}
"""The types of action, and a few other things that happen to a stock."""
KINDS = [kind for times, kinds in HOW_OFTEN.items() for kind in kinds.split() * times]
STOCKS, LINES = "ABCDEF", "STUVWXYZ"


class Event(NamedTuple):
    day: date
    stock: str
    kind: str
    other: str  # the acquirer, the spun-off company or the company distributed in specie
    seed: int  # draws the terms


@dataclass(frozen=True)
class Plan:
    seed: int
    treatment: str
    listings: tuple[tuple[str, str], ...]  # each stock and its exchange
    options: tuple[tuple[str, object], ...]  # see `given.rules_of`
    closures: tuple[tuple[str, date, str], ...]  # rows of the holidays table
    events: tuple[Event, ...]
    wild: tuple[int, ...] = ()  # each seeds a row that need not make sense


def draw(seed):
    """Events come in bursts, so that they meet each other and the days that matter."""
    random = Random(seed)
    exchanges = random.sample(list(EXCHANGES), random.choice([1, 2, 2]))
    listings = tuple((stock, random.choice(exchanges)) for stock in STOCKS)
    events, closures, lines = [], {}, list(LINES)
    anchors = [BASE, CUT_OFF, MONTH_END, PRICE_DATE, PRICE_DATE + 5 * DAY, EFFECTIVE, EFFECTIVE]
    for _ in range(random.randint(1, 3)):
        day = random.choice([*anchors, *random.sample(days_between(BASE, LAST - 12 * DAY), 4)])
        events += _burst(random, day - DAY * random.randint(0, 4), lines)
        for _ in range(random.choice([0, 0, 1, 2])):
            mic, closed = random.choice(exchanges), day + DAY * random.randint(-3, 3)
            if closed.weekday() in EXCHANGES[mic].week and closed not in EXCHANGES[mic].holidays:
                closures[mic, closed] = random.choice(["holiday", "unexpected"])
    events += _halt_over_the_rebalance(random) if random.random() < 0.2 else []
    events += _replacements(random, day) if random.random() < 0.15 else []
    return Plan(
        seed,
        random.choice(list(TREATMENTS)),
        listings,
        tuple(_options(random)),
        tuple((*key, kind) for key, kind in closures.items() if key[1] != BASE),
        tuple(events),
        tuple(random.randrange(10**9) for _ in range(random.randint(1, 6) * (seed % 5 == 4))),
    )


def _burst(random, day, lines):
    """A few days in the life of one stock, of its acquirer and of what they spin off."""
    cast = [random.choice(STOCKS)]
    for _ in range(random.choice([1, 2, 3, 4, 5, 6, 8])):
        stock = random.choice([*cast, cast[-1], *cast, cast[-1], random.choice(STOCKS)])
        kind, other = random.choice(KINDS), ""
        if kind == "spin_off" and lines:
            given = [line for line in cast if line in LINES and line > stock]
            other = random.choice(given) if given and random.random() < 0.5 else lines.pop(0)
        elif kind in ("merger", "in_specie"):
            # Acquirers come later in the alphabet, which rules out a circle of mergers.
            other = random.choice([each for each in STOCKS if each > stock] or [""])
        cast += [other] if other else []
        yield Event(day, stock, kind, other, random.randrange(10**9))
        day += DAY * random.choice([0, 0, 0, 1, 1, 2])


def _halt_over_the_rebalance(random):
    day, kind = EFFECTIVE - DAY * random.randint(2, 6), random.choice(["suspend"] * 3 + ["freeze"])
    return [Event(day, random.choice(STOCKS), kind, "", random.randrange(10**9))]


def _replacements(random, day):
    """One or two stocks go, and as many come, in one night."""
    kinds = [random.choice(["leave", "delete"]), "join"] * random.randint(1, 2)
    pairs = zip(random.sample(STOCKS, len(kinds)), kinds, strict=True)
    return [Event(day, stock, kind, "", random.randrange(10**9)) for stock, kind in pairs]


def _options(random):
    for name, chance, values in [
        ("schedule", 0.75, [True]),
        ("weekdays", 0.4, [True]),
        ("currency", 0.3, ["PKR", "BHD"]),
        ("members", 0.6, ["supplied", "supplied", "follow", "replace"]),
        ("spin_offs", 0.4, ["if_member", "until_rebalance"]),
        ("spin_off_days", 0.2, [3]),
        ("other_currencies", 0.5, [True]),
    ]:
        if random.random() < chance:
            yield name, random.choice(values)
