"""Size classes and cap ranges, each with a buffer against needless moves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.market.arrays import Floats
from indexmill.methodology.rule import Fraction, Rule


class SizeSplit(Rule):
    """Shares of a country's FMC, counted down from its largest company."""

    large: Fraction = 0.70
    large_and_mid: Fraction = 0.85
    buffer: float = 0.03


class CapRanges(Rule):
    bounds_usd: tuple[float, ...]
    """Every end of a range that a child index may use."""
    buffer: float = 0.03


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
    """The capitalization that places each company: its old one while it is near its old range."""
    bounds = np.array([0, *sorted(rule.bounds_usd), np.inf])
    old = bounds.searchsorted(np.nan_to_num(previous), "right")
    low, high = bounds[old - 1], bounds[old]
    near = (cap >= low * (1 - rule.buffer)) & (cap <= high * (1 + rule.buffer))
    outside = (cap < low) | (cap >= high)
    return np.where(near & outside & ~np.isnan(previous), previous, cap)
