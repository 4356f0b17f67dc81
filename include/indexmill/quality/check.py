"""What a check is: a measure, the limits on it, and the words for a figure that breaks one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats, Mask, midnights
from indexmill.methodology.rules.bounds import Bounds
from indexmill.quality.finding import Severity
from indexmill.quality.scope import Scope

Stage = Literal["input", "result"]
STAGES: tuple[Stage, ...] = ("input", "result")

Row = Any
"""One row of a measure, as a named tuple."""

NO_INPUT_EXPLAINS = "No input explains this: the stored state is damaged, or indexmill has a fault."
MATTERS_LITTLE = ", or matters little"
_UNMEASURABLE = 1e99  # stands for NaN, which would pass any limit; JSON has no infinity


class Doubt(NamedTuple):
    figures: str
    cause: str
    evidence: tuple[object, ...] = ()
    """The input behind the figure. When it changes, an old confirmation no longer covers it."""


@dataclass(frozen=True)
class Limit:
    """A ceiling on one column of a measure."""

    severity: Severity
    column: str
    bound: Callable[[Bounds], float]
    title: str
    strict: bool = False  # the bound itself is too much

    def values(self, figures: pd.DataFrame) -> Floats:
        """Rounded, so that 100 to 120 is 20% and not a hair more or less."""
        values = figures[self.column].to_numpy(dtype=float)
        return np.where(np.isfinite(values), values, _UNMEASURABLE).round(12)

    def broken(self, figures: pd.DataFrame, bounds: Bounds) -> Mask:
        exceeds = np.greater_equal if self.strict else np.greater
        return exceeds(self.values(figures), self.bound(bounds))


@dataclass(frozen=True)
class Check:
    """A measure has a row for each figure.

    Its columns are ``day`` (of the figure), ``date`` (the day that the figure would spoil, which
    is later if the stock has yet to join), ``subject``, and whatever the limits and words need.
    """

    name: str
    stage: Stage
    measure: Callable[[Scope], pd.DataFrame]
    describe: Callable[[Row, Scope], Doubt]
    limits: tuple[Limit, ...]


def measure(day: Days, subject: Any = "", date: Days | None = None, **figures: Any) -> pd.DataFrame:
    days = {"day": midnights(day), "date": midnights(day if date is None else date)}
    return pd.DataFrame({**days, "subject": subject, **figures})


def by_effect(title: str) -> tuple[Limit, Limit]:
    """The limits of a measure that has been `judged`."""
    return (
        Limit("warn", "doubted", lambda _: 0, title),
        Limit("hold", "at_stake", lambda b: b.effect, title + MATTERS_LITTLE, strict=True),
    )


def judged(
    figures: pd.DataFrame, doubted: Mask, effect: Floats, holds: Mask | bool = True
) -> pd.DataFrame:
    """``effect`` is the part of a level that each figure would spoil, if it were wrong.

    A doubted figure holds by its effect, except where ``holds`` says that a witness speaks for it.
    """
    at_stake = np.where(doubted & holds, effect, 0)
    return figures.assign(doubted=doubted, effect=effect, at_stake=at_stake)


def nothing_doubted(scope: Scope) -> pd.DataFrame:
    """The measure of a check whose witness is absent."""
    return measure(scope.days[:0], doubted=False, at_stake=0.0)


def identity(name: str, errors: Callable[[Scope], pd.DataFrame], title: str, words: str) -> Check:
    """A check of the result, whose measure has an ``error`` that should be none."""

    def describe(row: Row, scope: Scope) -> Doubt:
        return Doubt(words.format(row=row), NO_INPUT_EXPLAINS, (f"{row.error:.3g}",))

    limit = Limit("hold", "error", lambda bounds: bounds.tolerance, title)
    return Check(name, "result", errors, describe, (limit,))


Measured = list[tuple[Check, pd.DataFrame]]
Breaches = dict[tuple[str, str], Mask]
"""For each check's name and severity, the rows of its measure that break the limit."""


def judge(measured: Measured, bounds: Bounds) -> Breaches:
    """The one place that decides whether a figure is within its limit."""
    return {
        (check.name, limit.severity): limit.broken(figures, bounds)
        for check, figures in measured
        for limit in check.limits
    }
