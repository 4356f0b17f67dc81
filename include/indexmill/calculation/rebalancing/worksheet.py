"""The worksheet of one rebalance: who is still in the running, their figures, and why."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexmill.calculation.portfolio.index import Index
from indexmill.market.arrays import Day, Floats, Mask, Positions, replaced, to_day
from indexmill.methodology.rules.schedule import RebalanceDates
from indexmill.methodology.rules.screens import Measure, Screen


class RebalanceWorksheet:
    """Each array has an entry for every security of the market."""

    def __init__(
        self, index: Index, dates: RebalanceDates, day: Day, universe: Mask | None = None
    ) -> None:
        self.index, self.dates, self.day = index, dates, day
        self.rules = index.definition.on(dates.effective)
        self.reference, self.cutoff = to_day(dates.reference), to_day(dates.share_cutoff)
        self.current = index.holdings.constituents
        self.universe = index.universe(day) if universe is None else universe
        self.eligible = self.universe.copy()
        self.selected = np.zeros(len(self.universe), dtype=bool)
        self.references = np.full(len(self.universe), self.reference)  # of each stock's measures
        self.ranking: Positions = np.array([], dtype=np.intp)
        self.reason: NDArray[Any] = np.full(len(self.universe), "", dtype=object)
        self.reason[self.current & ~self.universe] = "no longer in the universe"
        self.countries = set(index.holdings.countries)  # those that have had a full review
        self.uncounted: list[str] = []  # stocks that only the want of a share count keeps out
        self.figures: dict[str, Floats] = {}
        self._measured: dict[tuple[Any, ...], tuple[Mask, Floats]] = {}
        self._columns: dict[str, int | None] = {}

    def rule_out(self, failing: Mask, reason: str) -> None:
        """The first rule that a stock fails is its reason."""
        self.reason[failing & self.eligible] = reason
        self.eligible &= ~failing

    def take(self, stocks: Mask | Positions, reason: str) -> None:
        self.selected[stocks], self.reason[stocks] = True, reason

    def record(self, column: str, stocks: Mask | Positions, values: Any) -> None:
        if column not in self.figures:
            self.figures[column] = np.full(len(self.universe), np.nan)
        self.figures[column][stocks] = values

    def measure(self, rule: Measure, stocks: Mask, reference: Day | None = None) -> Floats:
        """A measure of some stocks, which is also written down for `rebalances.csv`."""
        reference = reference or self.reference
        key = (rule.column, rule.months, reference)
        done, values = self._measured.setdefault(
            key, (np.zeros(len(stocks), dtype=bool), np.full(len(stocks), np.nan))
        )
        if len(new := np.flatnonzero(stocks & ~done)):
            values[new] = self.index.measures.of(rule, new, reference, self.cutoff)
            done[new] = True
            unknown = new[np.isnan(values[new]) & self.current[new]]
            if len(unknown) and len(young := unknown[self._younger_than_the_cutoff[unknown]]):
                values[young] = self.index.measures.of(rule, young, reference, self.day - 1)
        first = self._columns.setdefault(rule.column, rule.months) == rule.months
        self.record(rule.column if first else rule.window_column, stocks, values[stocks])
        return values

    @cached_property
    def _younger_than_the_cutoff(self) -> Mask:
        """A constituent may have come by fast track or spin-off since. Its first count serves."""
        return bool(self.rules.regimes) & self.index.register.lacks_a_row(self.cutoff)

    def screen(self, screens: Iterable[Screen], stocks: Mask, reference: Day | None = None) -> None:
        for screen in screens:
            among = stocks
            if screen.countries:
                country = self.index.profile(self.day)("country")[stocks]
                among = replaced(stocks, stocks, np.isin(country, screen.countries))
            failing = among & ~screen.passes(self.measure(screen, among, reference), self.current)
            self.rule_out(failing & self.current, screen.failure(current=True))
            self.rule_out(failing, screen.failure(current=False))
