"""The quarterly cycle that the policies on suspensions and offerings assume for every index."""

from dataclasses import dataclass

import numpy as np

from indexmill.market.arrays import Day


@dataclass(frozen=True)
class Quarter:
    month: Day  # March, June, September or December

    @classmethod
    def of(cls, day: Day) -> "Quarter":
        month = day.astype("datetime64[M]")
        return cls(month + 2 - month.astype(int) % 3)

    def later(self, quarters: int) -> "Quarter":
        return Quarter(self.month + 3 * quarters)

    @property
    def third_friday(self) -> Day:
        first = self.month.astype("datetime64[D]")
        return np.busday_offset(first, 2, roll="forward", weekmask="Fri")

    @property
    def effective(self) -> Day:
        return self.third_friday + 3

    @property
    def freeze_begins(self) -> Day:
        """The first frozen day: the freeze starts after the close of the Tuesday before it."""
        return self.third_friday - 9
