"""The weights nearest to the uncapped ones that meet a set of caps and a floor.

Nearest means the least Σ (w − u)² ÷ u. Sharing the excess in proportion gives exactly that, unless
two kinds of group cut across each other; only then is a solver needed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from indexmill.errors import InputError
from indexmill.market.arrays import Floats, Positions
from indexmill.phrases import percentage

ROUNDING = 1e-13


class Cap(NamedTuple):
    """The most that each group may weigh. Under a stock cap, each stock is a group."""

    name: str
    group: Positions
    """For each stock, its place in `limit`."""
    limit: Floats

    def totals(self, weight: Floats) -> Floats:
        return np.bincount(self.group, weight, len(self.limit)).astype(float)


@dataclass(frozen=True)
class Limits:
    uncapped: Floats
    fixed: Floats
    """NaN for a stock that may move. A fixed weight uses up its groups' room, but is never cut."""
    floor: float
    caps: tuple[Cap, ...]

    def meet(self) -> Floats:
        weight = self.nearest()
        if weight is None:
            raise self.conflict(Limits.nearest)
        return weight

    def plus(self, *caps: Cap) -> "Limits":
        return replace(self, caps=(*self.caps, *caps))

    def nearest(self) -> Floats | None:
        """The weights, or None if the limits cannot all hold."""
        free = np.isnan(self.fixed)
        weight = np.where(free, 0, self.fixed)
        if not free.any():
            return weight / weight.sum() if weight.any() else None
        if not weight.any() and self._hold(self.uncapped):
            return self.uncapped  # untouched, so that every AWF is exactly 1
        rooms = [
            Cap(cap.name, cap.group[free], np.maximum(cap.limit - cap.totals(weight), 0))
            for cap in self.caps
        ]
        shared = _share(1 - weight.sum(), self.uncapped[free], self.floor, rooms)
        if shared is None:
            return None
        weight[free] = shared
        return weight

    def conflict(self, solve: Callable[["Limits"], Floats | None], *also: str) -> InputError:
        """Name limits that ``solve`` cannot meet together, but none that is not to blame."""
        needed = self
        for cap in self.caps:
            fewer = replace(needed, caps=tuple(each for each in needed.caps if each is not cap))
            needed = fewer if solve(fewer) is None else needed
        fewer = replace(needed, floor=0)
        needed = fewer if solve(fewer) is None else needed
        names = [cap.name for cap in needed.caps] + list(also)
        if needed.floor:
            names.append(f"the floor of {percentage(self.floor)}")
        if frozen := np.nansum(self.fixed):
            names.append(f"the frozen weight of {percentage(frozen)}")
        count = int(np.count_nonzero(self.uncapped))
        return InputError(
            f"no weights of {count} stock{'s' * (count > 1)} sum to 100% and meet "
            f"{' together with '.join(names)}. Select more stocks, loosen a limit, or name a "
            "fallback with `equal_below` under `weighting`."
        )

    def _hold(self, weight: Floats) -> bool:
        floored = (weight[np.isnan(self.fixed)] >= self.floor).all()
        return bool(floored) and all(
            (cap.totals(weight) <= cap.limit + ROUNDING).all() for cap in self.caps
        )


def lowest_limits(caps: list[Cap], stocks: int) -> Floats:
    """The most that each stock could weigh, were it alone in all its groups."""
    lowest = np.ones(stocks)
    for cap in caps:
        np.minimum(lowest, cap.limit[cap.group], out=lowest)
    return lowest


def share_in_proportion(total: float, size: Floats, floor: float, cap: Floats) -> Floats | None:
    """Hold at its limit whatever is past it, share the rest by size, and repeat."""
    if not floor * len(size) - ROUNDING <= total <= cap.sum() + ROUNDING:
        return None
    weight = np.zeros(len(size))
    free = np.ones(len(size), dtype=bool)
    while free.any():
        wanted = size * ((total - weight[~free].sum()) / size[free].sum())
        np.minimum(np.maximum(wanted, floor), cap, out=weight, where=free)
        # Only the side that is passed by more is sure to stay at its limit.
        excess = (wanted - weight)[free].sum()
        settled = free & (wanted > weight if excess > 0 else wanted < weight)
        if not settled.any():
            break
        free &= ~settled
    return weight


def _share(total: float, size: Floats, floor: float, caps: list[Cap]) -> Floats | None:
    own = lowest_limits(caps, len(size))
    if (own < floor - ROUNDING).any():
        return None
    grouped = [cap for cap in caps if np.bincount(cap.group).max() > 1]
    weight = share_in_proportion(total, size, floor, own)
    # An answer under fewer caps that happens to meet the others is the answer under all of them.
    binding: list[Cap] = []
    while weight is not None:
        broken = (
            cap
            for cap in grouped
            if not any(cap is each for each in binding)
            and (cap.totals(weight) > cap.limit + ROUNDING).any()
        )
        if (cap := next(broken, None)) is None:
            break
        binding.append(cap)
        if len(binding) == 1:
            weight = _share_within_groups(total, size, floor, own, cap)
        else:
            from indexmill.methodology.weighting.solver import least_squares  # loads scipy

            groups = [(each.group, each.limit) for each in binding]
            weight = least_squares(total, size, floor, own, groups)
    return weight


def _share_within_groups(
    total: float, size: Floats, floor: float, own: Floats, cap: Cap
) -> Floats | None:
    """A group that is over shares its limit among its stocks, and they can rise no further."""
    own = own.copy()
    full = np.zeros(len(cap.limit), dtype=bool)
    while (weight := share_in_proportion(total, size, floor, own)) is not None:
        over = ~full & (cap.totals(weight) > cap.limit + ROUNDING)
        if not over.any():
            break
        for group in np.flatnonzero(over):
            inside = cap.group == group
            shares = share_in_proportion(cap.limit[group], size[inside], floor, own[inside])
            if shares is None:
                return None
            own[inside] = shares
        full |= over
    return weight
