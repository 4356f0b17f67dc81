"""Dated share counts, and the steps that roll them forward."""

from dataclasses import dataclass

import numpy as np

from indexmill.market.arrays import MAX_DATE, Day, Events, Floats, Positions, keyed
from indexmill.market.share_counts.changes import ShareChanges

_NO_STEP = np.iinfo(np.int64).max  # a key after every other


@dataclass(frozen=True)
class Counts(Events):
    """``day`` is the date of the row that a count started from. No row gives NaN."""

    shares: Floats
    iwf: Floats

    def with_row(self, day: Day, security: int, shares: float, iwf: float) -> "Counts":
        return Counts(
            np.append(self.day, day),
            np.append(self.security, security),
            np.append(self.shares, shares),
            np.append(self.iwf, iwf),
        )


class ShareHistory:
    """The shares that really exist: a split counts from its ex-date, even during a halt."""

    def __init__(self, rows: Counts, steps: ShareChanges, securities: int) -> None:
        """``steps`` are in order of security and day."""
        self.steps = steps
        self._step_keys = np.append(keyed(steps.security, steps.day), _NO_STEP)
        self._set_rows(rows.with_row(MAX_DATE, securities, np.nan, np.nan))  # stands for none

    def add(self, security: int, day: Day, shares: float, iwf: float) -> None:
        """Start a security's count, or add to one that starts on the same day."""
        rows = self._rows
        if len(same := np.flatnonzero((rows.security == security) & (rows.day == day))):
            total = rows.shares[same] + shares
            rows.iwf[same] = (rows.shares[same] * rows.iwf[same] + shares * iwf) / total
            rows.shares[same] = total
        else:
            self._set_rows(rows.with_row(day, security, shares, iwf))

    def find(self, securities: Positions, cutoff: Day, late: Day | None = None) -> Positions:
        """Each one's last row by ``cutoff``, or else its first if that is by ``late``, or -1."""
        rows = self._rows
        found = self._row_keys.searchsorted(keyed(securities, cutoff), "right") - 1
        if len(lacking := np.flatnonzero(rows.security[found] != securities)):
            first = found[lacking] + 1
            own = rows.security[first] == securities[lacking]
            found[lacking] = np.where(own & (rows.day[first] <= (late or cutoff)), first, -1)
        return found

    def roll(self, securities: Positions, cutoff: Day, day: Day, late: Day | None = None) -> Counts:
        rows, found = self._rows, self.find(securities, cutoff, late)
        counts = Counts(rows.day[found], securities, rows.shares[found], rows.iwf[found])
        self._take_steps(counts, self._next_step[found], cutoff, day)
        if len(later := np.flatnonzero(counts.day > day)):
            own = securities[later]
            first, last = (
                self._step_keys.searchsorted(keyed(own, each), "right")
                for each in (day, counts.day[later])
            )
            for row in later[(found[later] >= 0) & (first < last)]:
                counts.shares[row] /= self.factor_between(securities[row], day, counts.day[row])
            counts.day[later] = day
        return counts

    def factor_between(self, security: int, after: Day, until: Day) -> float:
        """What one share became through splits, bonus issues and rights."""
        ends = keyed(np.array([security] * 2), np.array([after, until]))
        steps = self.steps[slice(*self._step_keys.searchsorted(ends, "right"))]
        return float(steps.scale[steps.action < 0].prod())

    def _set_rows(self, rows: Counts) -> None:
        self._rows = rows[keyed(rows.security, rows.day).argsort(kind="stable")]
        self._row_keys = keyed(self._rows.security, self._rows.day)
        self._next_step = self._step_keys.searchsorted(self._row_keys, "right")

    def _take_steps(self, counts: Counts, step: Positions, cutoff: Day, day: Day) -> None:
        """Every security takes its next step at once, so the loop is as long as the busiest one."""
        last, rolling = keyed(counts.security, day), np.arange(len(counts))
        while len(rolling := rolling[self._step_keys[step[rolling]] <= last[rolling]]):
            steps = self.steps[step[rolling]]
            news = (steps.known > counts.day[rolling]) & ~(steps.waits & (steps.known > cutoff))
            shares, iwf = steps.applied_to(counts.shares[rolling], counts.iwf[rolling])
            counts.shares[rolling[news]], counts.iwf[rolling[news]] = shares[news], iwf[news]
            step[rolling] += 1
