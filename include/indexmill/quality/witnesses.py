"""What can vouch for a figure: a second source of it, and the days around it."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats, Mask, Positions, days_of, keyed
from indexmill.quality.scope import Scope

AGREED = 1e-4  # two sources that are this close, relatively, have only rounded differently
AROUND = np.array([-4, -3, -2, 1, 2, 3])
"""From the day of a move: three days before the one that it left, and the three that follow."""


def second_figures(scope: Scope, column: str) -> pd.DataFrame:
    """The rows of `second_source` that have a figure, with each one's ``day`` and ``stock``."""
    table = scope.market.tables["second_source"]
    rows = table[table[column] > 0]
    return rows.assign(
        day=rows["date"],
        stock=scope.market.positions(rows["security"]),
        source=rows["source"].fillna("A second source"),
    )


def nearest(
    rows: pd.DataFrame, theirs: Floats, day: Days, stock: Positions, ours: Floats
) -> tuple[Floats, Positions]:
    """For each of our figures, the nearest of theirs and its row; NaN and -1 if there is none."""
    keys = keyed(rows["stock"].to_numpy(), days_of(rows["day"]))
    pairs = pd.DataFrame({"key": keyed(stock, day), "at": np.arange(len(day))}).merge(
        pd.DataFrame({"key": keys, "row": np.arange(len(keys))})
    )
    at, row = pairs["at"].to_numpy(), pairs["row"].to_numpy()
    furthest_first = np.argsort(-abs(theirs[row] - ours[at]), kind="stable")
    found = np.full(len(day), -1)
    found[at[furthest_first]] = row[furthest_first]
    return np.append(theirs, np.nan)[found], found


def second_closes(scope: Scope, moves: pd.DataFrame) -> Floats:
    """For each row of some moves, the nearest close of a second source, or NaN."""
    if moves.empty or scope.market.tables["second_source"].empty:
        return np.full(len(moves), np.nan)
    rows = second_figures(scope, "close")
    ours = days_of(moves["day"]), moves["stock"].to_numpy(), moves["close"].to_numpy()
    return nearest(rows, rows["close"].to_numpy(), *ours)[0]


def stays(old: Floats, new: Floats, around: Floats) -> Mask:
    """Whether each move is a step from one level to another. ``around`` has `AROUND`'s days.

    A false tick goes back, and the move back comes from a level that did not last.
    """
    return np.asarray(
        ~_nearer(new, old, around[:, :3]).any(axis=1) & _nearer(new, old, around[:, 3:]).all(axis=1)
    )


def goes_back(old: Floats, new: Floats, around: Floats) -> Mask:
    """Whether the next day is nearer to the figure before the move."""
    return _nearer(old, new, around[:, 3:4])[:, 0]


def _nearer(one: Floats, other: Floats, figures: Floats) -> Mask:
    return abs(np.log(figures / one[:, None])) < abs(np.log(figures / other[:, None]))
