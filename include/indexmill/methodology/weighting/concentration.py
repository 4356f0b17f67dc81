"""5/20/45 and its kin: the stocks above one weight may total no more than another."""

from typing import Self

import numpy as np
from pydantic import model_validator

from indexmill.market.arrays import Floats, Positions
from indexmill.methodology.rules.rule import Fraction, Rule
from indexmill.methodology.weighting.limits import Cap, Limits, lowest_limits
from indexmill.phrases import percentage

_SAME = 1e-12


class Concentration(Rule):
    above: Fraction
    total: Fraction
    """The most that all the weights over `above` may sum to."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.total <= self.above:
            raise ValueError("`total` must be more than `above`")
        return self

    @property
    def name(self) -> str:
        return (
            f"the limit of {percentage(self.total)} on all weights above {percentage(self.above)}"
        )


def limit_concentration(rule: Concentration, limits: Limits, unit: Positions) -> Floats:
    """Meet ``limits`` first, and then the rule. ``unit`` numbers the stocks or the companies."""
    weight = _cut(rule, limits, unit, limits.meet())
    if weight is None:
        raise limits.conflict(lambda fewer: _cut(rule, fewer, unit, fewer.meet()), rule.name)
    return weight


def _cut(rule: Concentration, limits: Limits, unit: Positions, weight: Floats) -> Floats | None:
    held = np.bincount(unit, weight)
    if held[held > rule.above + _SAME].sum() <= rule.total + _SAME:
        return weight
    frozen = np.bincount(unit, np.nan_to_num(limits.fixed)) > rule.above + _SAME
    # Of several at the same cap, the smallest is the one that was smallest before it.
    largest_first = np.lexsort((-np.bincount(unit, limits.uncapped), -held.round(12), ~frozen))

    allowed = cut_smallest(rule, held.astype(float), largest_first[np.count_nonzero(frozen) :])
    if (cut := limits.plus(Cap(rule.name, unit, allowed)).nearest()) is not None:
        return cut

    # The small ones cannot take it all. They are filled first, and the large ones share the rest.
    ceiling = lowest_limits(list(limits.caps), len(unit))
    ceiling = np.where(np.isnan(limits.fixed), ceiling, limits.fixed)
    room = np.minimum(np.bincount(unit, ceiling), rule.above)
    kept = np.count_nonzero(allowed > rule.above)
    counts = range(np.count_nonzero(frozen), min(len(held), int(rule.total / rule.above)) + 1)
    for count in sorted(counts, key=lambda count: abs(count - kept)):
        large = np.isin(np.arange(len(held)), largest_first[:count])
        each = Cap(rule.name, unit, np.where(large, 1, rule.above))
        rest = float(np.clip(1 - room[~large].sum(), 0, rule.total))
        for total in sorted({rest, rule.total}):  # a group's cap may keep small ones off the line
            together = Cap(rule.name, large[unit].astype(np.intp), np.array([1, total]))
            if (cut := limits.plus(each, together).nearest()) is not None:
                return cut
    return None


def cut_smallest(rule: Concentration, held: Floats, largest_first: Positions) -> Floats:
    """The most that each may weigh, once the smallest of the large ones have been cut to fit."""
    large = held > rule.above + _SAME
    allowed = np.where(large, held, rule.above)
    excess = held[large].sum() - rule.total
    for smallest in largest_first[large[largest_first]][::-1]:
        if excess <= _SAME:
            break
        allowed[smallest] = max(held[smallest] - excess, rule.above)
        excess -= held[smallest]  # if it stays above the line, the total now fits
    return allowed
