"""Share counts as an index sees them: a dated row, rolled through the actions that follow it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from indexmill.market.arrays import Day, Days, Floats, Mask, Positions, days_of, earliest
from indexmill.market.pricing.closes import Closes
from indexmill.market.share_counts.changes import ShareChanges, plan_share_changes
from indexmill.market.share_counts.history import Counts, ShareHistory
from indexmill.market.share_counts.sizes import Sizing


class ShareRegister:
    """The shares and IWF of any security on any day, held or not.

    Counts go with the index's closes, so they leave out a split that a halt is holding back.
    """

    def __init__(self, closes: Closes, iwf: Floats, cutoff_on: Callable[[Day], Day]) -> None:
        """``iwf`` has the float factor that the index takes from each row of the table."""
        self._closes, self._market, self._cutoff_on = closes, closes.market, cutoff_on
        table = self._market.tables["shares"]
        given = Counts(
            days_of(table["date"]),
            self._market.positions(table["security"]),
            table["shares"].to_numpy(),
            iwf,
        )
        self.given = given.in_order()
        self.first_row = earliest(given.security, given.day, len(self._market.ids))
        self.planned = plan_share_changes(self._market)
        self._deferred = closes.ex_dates[closes.ex_dates.ex_date < closes.ex_dates.day]

    def roll(self, securities: Positions, cutoff: Day, day: Day, late: Day | None = None) -> Counts:
        """Each security's last row by ``cutoff``, rolled to ``day``.

        One without such a row takes its first, if that is dated ``late`` or earlier.
        """
        counts = self._sized[0].roll(securities, cutoff, day, late)
        if not len(self._deferred):
            return counts
        return replace(counts, shares=counts.shares / self.held_back(securities, day))

    def lacks_a_row(self, cutoff: Day) -> Mask:
        """For every security, whether `roll` would find no row by ``cutoff``."""
        return self._sized[0].find(np.arange(len(self.first_row)), cutoff) < 0

    def held_back(self, securities: Positions, days: Day | Days) -> Floats:
        """The share factors that have gone ex by a day, and wait for trading to resume."""
        deferred, factors = self._deferred, np.ones(len(securities))
        for security, ex_date, resumes, factor in zip(
            deferred.security, deferred.ex_date, deferred.day, deferred.factor, strict=True
        ):
            factors[(securities == security) & (ex_date <= days) & (days < resumes)] *= factor
        return factors

    @cached_property
    def changes(self) -> ShareChanges:
        """The planned changes with their sizes. One that waits for a cut-off has none."""
        changes = self._sized[1]
        return changes.over(self.held_back(changes.security, changes.day - 1))

    @cached_property
    def _sized(self) -> tuple[ShareHistory, ShareChanges]:
        self._market.require_history()
        sizing = Sizing(self._closes, self.given, self.planned, self._cutoff_on)
        return sizing.history, sizing.size()
