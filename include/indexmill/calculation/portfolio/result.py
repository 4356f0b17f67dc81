"""What a calculation gives."""

from collections.abc import Callable
from functools import cached_property

import pandas as pd

from indexmill.calculation.portfolio.state import State

Table = pd.DataFrame | Callable[[], pd.DataFrame]


class Result:
    """The four output tables, as DataFrames. A large one is built when it is first read."""

    def __init__(
        self,
        levels: pd.DataFrame,
        constituents: Table,
        rebalances: Table,
        adjustments: Table,
        notes: pd.DataFrame,
        state: State,
    ) -> None:
        self.levels, self.notes, self.state = levels, notes, state
        self._constituents, self._rebalances = constituents, rebalances
        self._adjustments = adjustments

    @cached_property
    def constituents(self) -> pd.DataFrame:
        return _built(self._constituents)

    @cached_property
    def rebalances(self) -> pd.DataFrame:
        return _built(self._rebalances)

    @cached_property
    def adjustments(self) -> pd.DataFrame:
        return _built(self._adjustments)

    def __repr__(self) -> str:
        return f"<Result from {self.state.base_date} to {self.state.date}>"


def _built(table: Table) -> pd.DataFrame:
    return table if isinstance(table, pd.DataFrame) else table()
