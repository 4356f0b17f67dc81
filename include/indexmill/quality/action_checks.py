"""The checks that an action counts once: not twice in its table, nor already in the closes."""

import numpy as np
import pandas as pd

from indexmill.market.action_effects import ORDINARY_DIVIDENDS, PriceEffect
from indexmill.market.actions import TYPES, Actions
from indexmill.market.arrays import Floats, Mask, Positions, distinct, keyed
from indexmill.quality.causes import number
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.moves import moves
from indexmill.quality.scope import Scope

_NEIGHBOURING = 5  # days
_ALIKE = 0.05  # one amount in two currencies differs by the issuer's rate
_ROUNDED = 0.005  # and in one, by a vendor's rounding
_DAYS_OF_NOISE, _FEWEST_DAYS, _LEAST_NOISE = 10, 4, 0.002
_SURPRISE = 6  # times the stock's usual move
_LEAST_STEP = 0.02


def _noise(scope: Scope, row: Positions, stock: Positions) -> Floats:
    """Each stock's usual daily move before a row, or NaN if it has too few closes."""
    rows, closes = (row[:, None] - np.arange(_DAYS_OF_NOISE + 1, 0, -1)).clip(0), scope.closes
    steps = np.diff(np.log(closes.close[rows, stock[:, None]]))
    seen = closes.priced[rows[:, 1:], stock[:, None]] & np.isfinite(steps)
    noise = np.sqrt((np.where(seen, steps, 0) ** 2).sum(axis=1) / seen.sum(axis=1))
    return np.where(seen.sum(axis=1) >= _FEWEST_DAYS, noise, np.nan)


def _is_watched(scope: Scope, row: Positions, stock: Positions) -> Mask:
    inside = row < len(scope.watched)
    watched: Mask = inside & scope.watched[np.where(inside, row, 0), stock]
    return watched


def unmoved_prices(scope: Scope) -> pd.DataFrame:
    """Ex-dates on which the close stood still, where the action should have moved it far."""
    closes, width = scope.closes, len(scope.market.ids)
    events = (closes.ex_dates, closes.dividends)
    cells = [closes.days.searchsorted(each.day) * width + each.security for each in events]
    row, stock = np.divmod(distinct(np.concatenate(cells)), width)
    own = _is_watched(scope, row, stock)
    own[own] = closes.priced[row[own], stock[own]]
    frame = moves(scope, row[own], stock[own])
    expected = frame["adjusted"] - frame["dividend"]
    step, moved = (np.log(each / frame["before"]) for each in (expected, frame["close"]))
    frame = frame.assign(expected=expected, missed=abs(moved - step))
    still = (abs(step) >= _LEAST_STEP) & (abs(moved) < abs(step) / 3)
    frame = frame[still & (frame["event"] != "spin_off") & ~frame["stated"]]
    row, stock = frame["row"].to_numpy(), frame["stock"].to_numpy()
    noise = _noise(scope, row, stock)
    # A price that never moves says nothing of a dividend.
    noise = np.where((noise > 0) | (frame["event"] != ""), np.maximum(noise, _LEAST_NOISE), np.nan)
    if len(frame) and (theirs := scope.market.prices.matrix("prev_close")) is not None:
        stated = theirs[(row - 1).clip(max=len(theirs) - 1), stock]
        noise[abs(stated / frame["expected"] - 1) < _LEAST_STEP / 4] = np.nan  # it is as traded
    # Adjusted closes spoil every day before the action. Otherwise a large miss is a move's finding.
    scaled = _is_off_the_tick(scope, row, stock)
    large = abs((frame["close"] + frame["dividend"]) / frame["adjusted"] - 1) > scope.bounds.move
    figures: pd.DataFrame = frame.assign(
        surprise=np.nan_to_num(frame["missed"] / noise) * (scaled | ~large),
        date=frame["date"].mask(scaled, scope.calendar.on_or_after(scope.first)),
    )
    return figures


def _is_off_the_tick(scope: Scope, row: Positions, stock: Positions) -> Mask:
    """Whether the closes before a row have more decimals than those from it on."""

    def decimals(days: range) -> Floats:
        rows = (row[:, None] + np.array(days)).clip(0, len(scope.closes.days) - 1)
        closes = scope.closes.close[rows, stock[:, None]]
        longer = [abs(closes.round(places) / closes - 1) > 1e-12 for places in range(8)]
        return np.asarray(np.median(np.sum(longer, axis=0), axis=1))

    before = decimals(range(-5, 0))
    return (before > 2) & (before > decimals(range(5)))


def _describe_unmoved(row: Row, scope: Scope) -> Doubt:
    what = row.event.replace("_", " ").replace("+", " and ") or "dividend"
    figures = (
        f"The {what} should take it from {number(row.before)} to {number(row.expected)}, and it "
        f"closed at {number(row.close)}."
    )
    unit = ", such as pence (GBX) or cents for the main unit" if row.dividend else ""
    cause = (
        f"The closes may be already adjusted (ingest them with --adjusted), or the {what} has the "
        f"wrong date or size{unit}."
    )
    return Doubt(figures, cause, (row.close, row.expected))


def repeated_actions(scope: Scope) -> pd.DataFrame:
    """Pairs of a stock's payouts, or of its splits and bonus issues, that look like one event."""
    actions = scope.closes.actions.between(
        scope.first - _NEIGHBOURING - 1, scope.last + _NEIGHBOURING
    )
    cash = actions.of(*ORDINARY_DIVIDENDS, PriceEffect.DISTRIBUTION)
    issues = actions.of(PriceEffect.SPLIT, PriceEffect.BONUS, PriceEffect.RIGHTS)
    factor = issues.ratio + ~issues.have(PriceEffect.SPLIT)
    factor[issues.have(PriceEffect.RIGHTS)] *= -1  # rights repeat only rights
    return pd.concat([_pairs(scope, cash, cash.amount, True), _pairs(scope, issues, factor, False)])


def _pairs(scope: Scope, rows: Actions, size: Floats, is_cash: bool) -> pd.DataFrame:
    order = np.lexsort((size, keyed(rows.security, rows.day)))
    ex_date, security = rows.ex_date.view(np.int64)[order], rows.security[order]
    neighbours = [
        np.flatnonzero(
            (abs(ex_date[n:] - ex_date[:-n]) <= _NEIGHBOURING) & (security[n:] == security[:-n])
        )
        for n in (1, 2, 3)
    ]
    first = order[np.concatenate(neighbours)]
    second = order[np.concatenate([each + n for n, each in enumerate(neighbours, 1)])]
    near = rows.day[second] >= scope.first
    # The earlier day is held if it is still to be published, since either may be the false one.
    day = np.where(rows.day[first] >= scope.first, rows.day[first], rows.day[second])
    row = scope.closes.days.searchsorted(day)
    near &= (day <= scope.last) & _is_watched(scope, row, rows.security[first])
    first, second, row = first[near], second[near], row[near]
    a, b, stock = rows[first], rows[second], rows.security[first]
    same = abs(size[first] / size[second] - 1) <= np.where(
        a.currency == b.currency, _ROUNDED, _ALIKE
    )
    # Parts of a dividend that are taxed differently are meant as two.
    same &= (np.nan_to_num(a.tax_rate) == np.nan_to_num(b.tax_rate)) & (a.missed == b.missed)
    same &= ~(abs(a.franking_rate - b.franking_rate) > 0)
    inside = np.zeros(len(first), bool)
    if is_cash and len(first):
        _, group = np.unique(keyed(rows.security, rows.day), return_inverse=True)
        rest = np.bincount(group[order], size[order])[group[second]] - size[second]
        closes = scope.closes.close
        fall, before = closes[row - 1, stock] - closes[row, stock], closes[row - 1, stock]
        noise = np.maximum(_noise(scope, row, stock), _LEAST_NOISE) * before
        by_price = (abs(fall - size[second]) < rest / 3) & (rest > _SURPRISE * noise)
        inside = (a.day == b.day) & ~same & (by_price | (abs(rest / size[second] - 1) < 1e-9))
    rivals = a.have(PriceEffect.SPLIT) & b.have(PriceEffect.SPLIT) & (a.dated == b.dated)
    kinds = np.array(TYPES, dtype=object)
    return measure(
        a.day,
        scope.names(stock),
        scope.spoils(row, stock),
        kind=kinds[a.type],
        other_kind=kinds[b.type],
        size=abs(size[first]),
        other_size=abs(size[second]),
        other_day=b.day.astype("datetime64[s]"),
        is_cash=is_cash,
        inside=inside,
        rivals=rivals,
        repeats=(same | inside | rivals).astype(float),
    )


def _describe_repeat(row: Row, scope: Scope) -> Doubt:
    def event(kind: str, size: float) -> str:
        terms = f"of {number(size)}" if row.is_cash else f"that makes {number(size)} shares of one"
        return f"a {kind.replace('_', ' ')} {terms}"

    when = "the same day" if row.other_day == row.day else row.other_day.date()
    figures = (
        f"It has {event(row.kind, row.size)}, and on {when} "
        f"{event(row.other_kind, row.other_size)}. Both count."
    )
    cause = "It looks like one event entered twice."
    if row.rivals:
        cause = "Two splits of one day contradict each other. Withdraw the wrong one."
    elif row.inside:
        cause = "The larger looks like a total that includes the smaller, which then counts twice."
    return Doubt(figures, cause, (row.size, row.other_size, row.other_day.date()))


CHECKS = (
    Check(
        "unmoved_price",
        "input",
        unmoved_prices,
        _describe_unmoved,
        (Limit("hold", "surprise", lambda _: _SURPRISE, "A price follows its action"),),
    ),
    Check(
        "repeated_action",
        "input",
        repeated_actions,
        _describe_repeat,
        (Limit("hold", "repeats", lambda _: 0, "An action is entered once"),),
    ),
)
