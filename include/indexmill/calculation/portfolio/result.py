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
        self._tables = {
            "constituents": constituents,
            "rebalances": rebalances,
            "adjustments": adjustments,
        }

    @cached_property
    def constituents(self) -> pd.DataFrame:
        return self._built("constituents")

    @cached_property
    def rebalances(self) -> pd.DataFrame:
        return self._built("rebalances")

    @cached_property
    def adjustments(self) -> pd.DataFrame:
        return self._built("adjustments")

    def __repr__(self) -> str:
        return f"<Result from {self.state.base_date} to {self.state.date}>"

    def _built(self, name: str) -> pd.DataFrame:
        """What it was built from is let go."""
        if not isinstance(table := self._tables[name], pd.DataFrame):
            table = self._tables[name] = table()
        return table
