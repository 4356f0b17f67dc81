"""Our levels against someone else's: how far apart they are, and on which days that arises."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.phrases import counted, first_few
from indexmill.publishing.prose import Passage, Table, changes, last_change

BP = 1e4
EXACT = 1e-6  # bp: less is the rounding of doubles, or of twelve digits
_OTHER_BASE = 0.01  # first levels that are further apart are on different scales
_LISTED = 8
_FIT_DAYS = (20, 10, 5)  # a holding is tried against this many days' differences
_FIT = 0.98  # and must account for this share of their squares
_LEAST_DAYS = 4  # some stock fits fewer differences than this by chance


class Comparison(NamedTuple):
    passages: list[Passage]
    largest: float  # difference, in bp


class Holding(NamedTuple):
    """Their index behaves as if it held ``ratio`` times our index shares of one stock."""

    security: str
    ratio: float
    days: pd.DatetimeIndex


@dataclass(frozen=True)
class Levels:
    """One series on the days that both sides have."""

    ours: "pd.Series[float]"
    theirs: "pd.Series[float]"
    scale: float  # what their levels were multiplied by
    noise: float  # bp of a day's move that their rounding can account for

    @property
    def difference(self) -> "pd.Series[float]":
        return (self.theirs / self.ours - 1) * BP

    @property
    def step(self) -> "pd.Series[float]":
        """Their return less ours, since the common day before."""
        return (self.theirs.pct_change() - self.ours.pct_change()).fillna(0) * BP


def align(ours: "pd.Series[float]", theirs: "pd.Series[float]") -> Levels:
    """Rebase theirs if the comparison starts on our base date, or on another scale."""
    days = ours.index.intersection(theirs.index).sort_values()
    scale = ours[days[0]] / theirs[days[0]]
    at_the_base = days[0] == ours.index[0] and len(days) > 1
    if len(days) == 1 or not (at_the_base or abs(scale - 1) > _OTHER_BASE):
        scale = 1.0
    theirs = theirs[days]
    decimals = next((n for n in range(12) if theirs.round(n).equals(theirs)), 12)
    return Levels(ours[days], theirs * scale, scale, BP * 10.0**-decimals / theirs.min())


def coverage(ours: pd.Index, theirs: pd.Index) -> Iterator[str]:
    """Which days were compared, and which were not."""
    both = ours.intersection(theirs).sort_values()
    yield f"Both have {counted(len(both), 'day')}, from {both[0]:%F} to {both[-1]:%F}."
    inside = theirs[(theirs >= ours.min()) & (theirs <= ours.max())]
    if outside := len(theirs) - len(inside):
        yield f"Not compared: {counted(outside, 'day')} of the file outside our history."
    spanned = ours[(ours >= theirs.min()) & (ours <= theirs.max())]
    for days, text in (
        (inside.difference(ours), "of the file on which we have no level"),
        (spanned.difference(theirs), "of ours that the file skips"),
    ):
        if len(days):
            named = first_few(f"{day:%F}" for day in days)
            yield f"Not compared: {counted(len(days), 'day')} {text}: {named}."


def summarise(levels: Levels) -> Comparison:
    gap = levels.difference
    worst, passages = gap.index[int(gap.abs().argmax())], list[Passage]()
    if abs(levels.scale - 1) * BP > EXACT:
        passages.append(
            f"The file was rebased to our level on {gap.index[0]:%F}, by {levels.scale:.10g}."
        )
    passages.append(
        f"Theirs less ours is at most {gap[worst]:+z,.4f} bp, on {worst:%F}, and "
        f"{gap.iloc[-1]:+z,.4f} bp on the last day."
    )
    return Comparison(passages, float(abs(gap[worst])))


def origins(
    levels: Levels, held: pd.DataFrame, adjustments: pd.DataFrame, kind: str, tolerance: float
) -> Iterator[Passage]:
    """The days on which the two returns part, with what happened to the index on each."""
    step, gap = levels.step, levels.difference
    if abs(gap.iloc[0]) > tolerance:
        yield (
            f"They already differ by {gap.iloc[0]:+,.4f} bp on {gap.index[0]:%F}, the first common "
            "day. That arose earlier, or the file has another base."
        )
    floor = max(tolerance / 10, 2 * levels.noise, EXACT)
    parted = step.index[step.abs() > floor]
    if parted.empty:
        if (gap - gap.iloc[0]).abs().max() > tolerance:
            yield f"No day's returns differ by more than {floor:.2g} bp: the gap builds up slowly."
        return
    exposure, left, found = _exposure(levels, held), parted, list[Holding]()
    singles = []
    while len(left):
        holding = len(found) < _LISTED and _holding(step, exposure, adjustments, left[0], floor)
        if holding:
            found.append(holding)
            left = left.difference(holding.days)
        else:
            singles.append(left[0])
            left = left[1:]

    largest = step[singles[1:]].abs().nlargest(_LISTED - 1).index
    lines = {each.days[0]: _describe(each, adjustments) for each in found} | {
        day: f"{day:%F}: {step[day]:+,.4f} bp. {_cause(levels, held, adjustments, day, kind)}"
        for day in (*singles[:1], *largest)
    }
    yield (
        f"\nThe difference first arises on {min(lines):%F}. The returns differ by more than "
        f"{floor:.2g} bp on {counted(len(parted), 'day')}:"
    )
    yield from (lines[day] for day in sorted(lines))
    if more := len(singles) + len(found) - len(lines):
        yield f"And {counted(more, 'day')} with smaller differences."


def _exposure(levels: Levels, held: pd.DataFrame) -> pd.DataFrame:
    """By day and stock, the bp that their return would gain from twice our index shares.

    With k more of a stock, R' = (R + k w r) / (1 + k w), so that R' - R = k w (r - R').
    """
    days = levels.ours.index
    ours = (held["open_weight"] * held["price_return"]).groupby(held["date"]).transform("sum")
    theirs = ours + levels.step.reindex(held["date"]).to_numpy() / BP
    gain = held.assign(gain=held["open_weight"] * (held["price_return"] - theirs) * BP).dropna(
        subset="gain"
    )
    return gain.pivot(index="date", columns="security", values="gain").reindex(days).fillna(0)


def _holding(
    step: "pd.Series[float]",
    exposure: pd.DataFrame,
    adjustments: pd.DataFrame,
    day: pd.Timestamp,
    floor: float,
) -> Holding | None:
    """The stock whose index shares, if wrong, would give the differences from a day on."""
    start, gaps, gains = int(step.index.searchsorted(day)), step.to_numpy(), exposure.to_numpy()
    for length in _FIT_DAYS:
        y, x = gaps[start : start + length], gains[start : start + length]
        if (abs(y) > floor).sum() < _LEAST_DAYS or not x.any():
            continue
        excess = (y @ x) / np.maximum((x * x).sum(axis=0), np.finfo(float).tiny)
        stock = int((explained := excess * (y @ x) / (y @ y)).argmax())
        fitted = excess[stock] * gains[:, stock]
        fits = abs(gaps - fitted) <= np.maximum(floor, 0.1 * abs(fitted))
        if explained[stock] > _FIT and fits[start]:
            break
    else:
        return None
    misfits = np.flatnonzero(~fits)
    stop = misfits[misfits > start].min(initial=len(gaps))
    stop = np.flatnonzero(abs(gaps[:stop]) > floor)[-1] + 1
    if stop - start < _LEAST_DAYS:
        return None
    # The first days may have hidden it, if the stock moved with the index.
    earliest, security = misfits[misfits < start].max(initial=0) + 1, exposure.columns[stock]
    changed = step.index.isin(adjustments.loc[adjustments["security"] == security, "date"])
    changed[1] = True
    start = max(np.flatnonzero(changed[earliest : start + 1]) + earliest, default=start)
    return Holding(security, 1 + excess[stock], pd.DatetimeIndex(step.index[start:stop]))


def _describe(holding: Holding, adjustments: pd.DataFrame) -> str:
    first, last = holding.days[[0, -1]]
    own = adjustments[
        (adjustments["security"] == holding.security) & (adjustments["date"] <= first)
    ]
    return (
        f"{first:%F} to {last:%F}: the differences follow {holding.security}, as if they held "
        f"{holding.ratio:z.3f} times our index shares. {last_change(own)}"
    ).rstrip()


def _cause(
    levels: Levels, held: pd.DataFrame, adjustments: pd.DataFrame, day: pd.Timestamp, kind: str
) -> str:
    step, at = levels.step, int(levels.ours.index.searchsorted(day))

    def since_the_day_before(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["date"].between(step.index[at - 1], day, inclusive="right")]

    def cancel(one: float, other: float) -> bool:
        return abs(one + other) < 0.1 * abs(one)

    events = changes(since_the_day_before(adjustments))
    paying = since_the_day_before(held[held["dividend"] != 0])["security"]
    events += [f"dividend of {each}" + " (not in PR)" * (kind == "PR") for each in paying]
    words = [f"We had: {first_few(events, '; ')}." if events else "We had no action or rebalance."]
    if levels.theirs.iloc[at] == levels.theirs.iloc[at - 1]:
        words.append("The file repeats its level of the day before.")
    if cancel(step.iloc[at], step.iloc[at - 1]):
        words.append("It undoes the day before.")
    elif at + 1 < len(step) and cancel(step.iloc[at], step.iloc[at + 1]):
        words.append("The next day undoes it, as after a wrong price or rate, or an action's date.")
    return " ".join(words)


def worst_days(levels: Levels) -> Table:
    gap = levels.difference
    rows = [
        [
            f"{day:%F}",
            f"{levels.ours[day]:,.4f}",
            f"{levels.theirs[day]:,.4f}",
            f"{gap[day]:+z,.4f}",
        ]
        for day in gap.abs().nlargest(5).index
    ]
    return Table(["furthest apart", "ours", "theirs", "bp"], rows, 3)
