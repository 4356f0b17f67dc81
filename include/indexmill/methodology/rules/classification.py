"""Size classes and cap ranges, each with a buffer against needless moves."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, model_validator

from indexmill.market.arrays import Floats
from indexmill.methodology.rules.rule import Fraction, Rule


class SizeSplit(Rule):
    """Shares of a country's FMC, counted down from its largest company."""

    large: Fraction = 0.70
    large_and_mid: Fraction = 0.85
    buffer: float = Field(0.03, ge=0, lt=1)
    """A company keeps its class while it is within this many points of the line."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.large > self.large_and_mid:
            raise ValueError("`large` must not be above `large_and_mid`")
        return self


class CapRanges(Rule):
    bounds_usd: tuple[PositiveFloat, ...]
    """The ends of ranges at which the buffer applies."""
    buffer: float = Field(0.03, ge=0, lt=1)
    """A company stays on its side of a bound until it is this far past it."""


def split_by_size(
    rule: SizeSplit, company: NDArray[Any], company_cap: Floats, fmc: Floats, previous: Floats
) -> Floats:
    """One country's lines as 0 (large), 1 (mid) or 2 (small).

    A company's place is the share of FMC that ranks above it, so the one that crosses a line is
    inside it. ``previous`` is NaN for a line without a class.
    """
    _, first, of_line = np.unique(company, return_index=True, return_inverse=True)
    order = np.argsort(-company_cap[first], kind="stable")
    ranked = np.bincount(of_line, fmc)[order]
    above = np.empty(len(first))
    above[order] = (np.cumsum(ranked) - ranked) / (ranked.sum() or 1)
    kept = np.full(len(first), np.nan)
    np.fmin.at(kept, of_line, previous)

    place = above.round(12)
    lines = np.array([rule.large, rule.large_and_mid])
    size, largest, smallest = (
        (lines + shift).round(12).searchsorted(place, "right")
        for shift in (0, rule.buffer, -rule.buffer)
    )
    sizes: Floats = np.where((largest <= kept) & (kept <= smallest), kept, size)[of_line]
    return sizes


def assign_cap_range(rule: CapRanges, cap: Floats, previous: Floats) -> Floats:
    """The capitalization that places each company: its own, or just short of a bound it is near.

    Ranges overlap, so each bound is judged alone. ``previous`` is NaN for a newcomer.
    """
    placed = cap
    for bound in rule.bounds_usd:
        near = abs(cap / bound - 1).round(12) <= rule.buffer
        placed = np.where(near & (previous < bound), np.minimum(placed, bound - 1), placed)
        placed = np.where(near & (previous >= bound), np.maximum(placed, bound), placed)
    return placed
