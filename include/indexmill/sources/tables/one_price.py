"""Quick proofs that millions of prices have no two rows for one day and security."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.market.arrays import SECONDS_A_DAY
from indexmill.threads import in_blocks

_CHUNK = 1 << 16  # rows at a time: small enough for the processor's cache
_MOST_FLAGS = 1 << 28  # bytes


def is_one_price_a_day(prices: pd.DataFrame) -> bool:
    """False also if it cannot tell."""
    seconds, securities = prices["date"].to_numpy().view(np.int64), prices["security"].array
    assert isinstance(securities, pd.Categorical)
    codes = securities.codes
    return (
        _ascend(seconds, codes)
        or _ascend(codes, seconds)
        or _fill_a_cell_each(seconds, codes, len(securities.categories))
    )


def _ascend(major: NDArray[Any], minor: NDArray[Any]) -> bool:
    """Whether each row sorts strictly after the one before it."""

    def rise(rows: slice) -> bool:
        first, second = major[rows.start : rows.stop + 1], minor[rows.start : rows.stop + 1]
        rises = (first[1:] > first[:-1]) | ((first[1:] == first[:-1]) & (second[1:] > second[:-1]))
        return bool(rises.all())

    return rise(slice(0, _CHUNK)) and all(in_blocks(rise, len(major)))


def _fill_a_cell_each(seconds: NDArray[np.int64], codes: NDArray[Any], width: int) -> bool:
    """By a flag for each day and security."""
    start = int(seconds.min())
    size = ((int(seconds.max()) - start) // SECONDS_A_DAY + 1) * width
    if not 0 < size <= _MOST_FLAGS:
        return False
    seen = np.zeros(size, bool)
    for row in range(0, len(seconds), _CHUNK):
        cells = seconds[row : row + _CHUNK] - start
        cells //= SECONDS_A_DAY
        cells *= width
        cells += codes[row : row + _CHUNK]
        seen[cells] = True
    return int(np.count_nonzero(seen)) == len(seconds)
