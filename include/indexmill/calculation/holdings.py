"""What an index holds, as one array entry for every security of the market."""

from typing import Any, NamedTuple, Self

import numpy as np

from indexmill.market.arrays import DAWN, FOREVER, Day, Days, Floats, Mask, Positions, to_day
from indexmill.market.market import Market

LABELS = ("size", "cap_usd", "growth")
_NUMBERS = ("shares", "iwf", "awf")


class Line(NamedTuple):
    """A spun-off company that is held only until it has traded."""

    parent: int
    since: Day
    until: Day = FOREVER  # for a placeholder, the day that the real shares are delivered


class Holdings:
    def __init__(self, count: int) -> None:
        self.held: Mask = np.zeros(count, dtype=bool)
        self.shares, self.iwf, self.awf = np.zeros((3, count))
        self.counted: Days = np.full(count, DAWN)  # changes known by then are in `shares`
        self.labels: dict[str, Floats] = {name: np.full(count, np.nan) for name in LABELS}
        self.lines: dict[int, Line] = {}
        self.guests: Mask = np.zeros(count, dtype=bool)  # kept until the next rebalance
        self.passed_over: Mask = np.zeros(count, dtype=bool)  # left out at the last one
        self.ranking: Positions = np.array([], dtype=np.intp)  # its eligible stocks, best first
        self.rebalanced: Day = DAWN  # its effective date
        self.opened: Day = DAWN  # a launch takes its underlyings through this day's open
        self.changed = False  # whether a stock has come or gone since the rebalance
        self.countries: set[str] = set()  # those that have had a full review
        self.version = 0  # counts changes of membership and labels

    @property
    def constituents(self) -> Mask:
        """What is held, spun-off lines aside."""
        constituents = self.held.copy()
        for line in self.lines:
            constituents[line] = False
        return constituents

    @property
    def classified_as(self) -> Positions:
        """A spun-off line is in its parent's child indices, which it makes good for the fall."""
        security = np.arange(len(self.held))
        for own, line in self.lines.items():
            security[own] = line.parent
        return security

    def index_shares(self, stocks: Positions) -> Floats:
        return self.shares[stocks] * self.iwf[stocks] * self.awf[stocks]

    def to_json(self, market: Market) -> dict[str, Any]:
        """By id, since a later market has other columns."""
        ids, held = market.ids.to_numpy(dtype=object), np.flatnonzero(self.held)
        labels = {name: values[held] for name, values in self.labels.items()}
        return {
            "held": ids[held].tolist(),
            **{name: getattr(self, name)[held].tolist() for name in _NUMBERS},
            "counted": self.counted[held].astype(str).tolist(),
            "labels": {
                name: np.where(np.isnan(values), -1, values).tolist()
                for name, values in labels.items()
                if not np.isnan(values).all()
            },
            "lines": {
                ids[line]: [ids[parent], str(since), str(until)]
                for line, (parent, since, until) in self.lines.items()
            },
            "guests": ids[self.guests].tolist(),
            "passed_over": ids[self.passed_over].tolist(),
            "ranking": ids[self.ranking].tolist(),
            "rebalanced": str(self.rebalanced),
            "opened": str(self.opened),
            "changed": self.changed,
            "countries": sorted(self.countries),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], market: Market) -> Self:
        holdings, held = cls(len(market.ids)), market.positions(stored["held"])
        holdings.held[held] = True
        for name in (*_NUMBERS, "counted"):
            getattr(holdings, name)[held] = stored[name]
        for name, values in stored["labels"].items():
            holdings.labels[name][held] = np.where(np.less(values, 0), np.nan, values)
        for name, (parent, since, until) in stored["lines"].items():
            line, source = market.positions([name, parent]).tolist()
            holdings.lines[line] = Line(source, to_day(since), to_day(until))
        holdings.guests[market.positions(stored["guests"])] = True
        holdings.passed_over[market.positions(stored["passed_over"])] = True
        holdings.ranking = market.positions(stored["ranking"])
        holdings.rebalanced, holdings.opened = map(to_day, (stored["rebalanced"], stored["opened"]))
        holdings.changed, holdings.countries = stored["changed"], set(stored["countries"])
        return holdings
