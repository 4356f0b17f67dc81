"""The index of capped.yaml in plain numpy: the peers' target weights, and the levels to match."""

import numpy as np
import pandas as pd

CAP = 0.02
BASE_VALUE = 1000


def target_weights(closes: pd.DataFrame, shares: np.ndarray) -> pd.DataFrame:
    """A row for each rebalance, dated by the close that it is traded at."""
    fridays = pd.date_range(closes.index[0], closes.index[-1], freq="WOM-3FRI")
    rows = closes.index.searchsorted(fridays[fridays.month % 3 == 0], "right") - 1
    size = closes.to_numpy()[rows] * shares
    capped = np.zeros(size.shape, dtype=bool)
    while True:
        free = np.where(capped, 0, size)
        left = 1 - CAP * capped.sum(1, keepdims=True)
        weights = np.where(capped, CAP, free * left / free.sum(1, keepdims=True))
        if weights.max() <= CAP:
            return pd.DataFrame(weights, closes.index[rows], closes.columns)
        capped |= weights > CAP


def levels(closes: pd.DataFrame, shares: np.ndarray) -> pd.Series:
    weights = target_weights(closes, shares)
    level = pd.Series(float(BASE_VALUE), closes.loc[weights.index[0] :].index)
    for first, last in zip(weights.index, [*weights.index[1:], None], strict=True):
        period = closes.loc[first:last]
        level[period.index] = period @ (level[first] * weights.loc[first] / period.iloc[0])
    return level
