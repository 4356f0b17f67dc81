"""The usual mistakes behind a strange figure, told from its size."""

import math
import re
from collections.abc import Iterable

_SPLITS = ((3, 2), (2, 1), (5, 2), (3, 1), (4, 1), (5, 1), (8, 1), (10, 1), (20, 1), (50, 1))
_A_DAYS_TRADING = 0.11  # of a log ratio: how far the market may blur a mistake's signature
_FACE_VALUE = 10


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e7 else f"{value:,.7g}"


def near(ratio: float, expected: float, within: float = _A_DAYS_TRADING) -> bool:
    return ratio > 0 and expected > 0 and abs(math.log(ratio / expected)) <= within


def split_like(factor: float) -> str:
    """The split that turns one share into about this many, or ''."""
    both: Iterable[tuple[int, int]] = (*_SPLITS, *((held, new) for new, held in _SPLITS))
    matches = [(new, held) for new, held in both if near(factor, new / held)]
    if not matches:
        return ""
    new, held = min(matches, key=lambda terms: abs(math.log(factor * terms[1] / terms[0])))
    return f"a {new}-for-{held} {'split' if new > held else 'reverse split'}"


def split_named(cause: str) -> tuple[int, int] | None:
    """`new` and `held` of the split that a cause says may be missing."""
    named = re.search(r"a (\d+)-for-(\d+) (?:reverse )?split", cause)
    return (int(named[1]), int(named[2])) if named else None


def slipped_decimal(ratio: float) -> bool:
    return any(near(ratio, 10.0**power) for power in range(-6, 7) if power)


def unexplained_price(ratio: float) -> str:
    """For a price that is this multiple of what was expected, on a day with no action."""
    if ratio > 0 and (split := split_like(1 / ratio)):
        other = ", or a slipped decimal point" if slipped_decimal(ratio) else ""
        return f"It looks like {split} that is not in the actions table{other}."
    if slipped_decimal(ratio):
        return "The decimal point looks misplaced, or the unit wrong."
    if 0 < ratio < 1:
        return (
            f"A dividend, a rights issue or a bonus of about {1 / ratio - 1:.0%} may be missing "
            "from the actions table, or a price is wrong."
        )
    return "This price or the one before may be wrong."


def unmatched_action(ratio: float, event: str, adjustment: float) -> str:
    """For a price on an ex-date, when the actions multiplied the last close by ``adjustment``."""
    name = event.replace("_", " ").replace("+", " and ")
    if near(ratio * adjustment, 1):
        return (
            f"The price did not follow the {name}: its ex-date or amount may be wrong, "
            "or the prices are already adjusted."
        )
    if near(ratio * adjustment**2, 1):
        return f"`new` and `held` of the {name} look swapped."
    if near(ratio * adjustment**0.5, 1):
        return f"The {name} looks entered twice."
    return f"The terms of the {name} may be wrong."


def dividend_explains(close: float, adjusted: float, dividend: float) -> bool:
    """Whether the price fell as if the dividend were far smaller."""
    return dividend > _A_DAYS_TRADING * adjusted and close > adjusted - dividend / 2


def oversized_dividend(amount: float) -> str:
    return (
        f"The amount looks like a percentage of face value: {number(amount)}% of "
        f"{_FACE_VALUE} is {number(amount * _FACE_VALUE / 100)} a share."
    )


def strange_rate(rate: float, before: float, currency: str) -> str:
    if near(rate * before, 1) and not near(rate, before):
        return f"The rate looks inverted: give {currency} per US dollar."
    if slipped_decimal(rate / before):
        return "The decimal point looks misplaced."
    if rate > before:
        return "It is a false tick or a devaluation, unless the rate before was the false one."
    return "It is a false tick or a sharp recovery, unless the rate before was the false one."


def strange_count(ratio: float) -> str:
    if any(near(ratio, 10.0**power) for power in (-6, -3, 3, 6)):
        return "One of the two counts looks given in thousands or millions."
    if split := split_like(ratio):
        return f"It looks like {split} that is missing from the actions table or from a count."
    return "A count may be wrong or be the free float, or a share issue is missing."
