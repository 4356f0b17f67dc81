"""Which rows of the `members` and `decisions` tables are about an index."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from indexmill.market.arrays import Mask


def plain_id(text: str) -> str:
    """`My Index` and `MY_INDEX` can only mean `my-index`."""
    return re.sub(r"[\s_]+", "-", text.lower())


def about(table: pd.DataFrame, ids: Iterable[str]) -> Mask:
    wanted, (codes, given) = set(map(plain_id, ids)), table["index"].array.factorize()
    own: Mask = np.array([*(plain_id(each) in wanted for each in given), False])[codes]
    return own
