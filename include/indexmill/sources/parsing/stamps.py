"""The time of day in a date cell, which is kept until the exchange's time zone is known."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.market.arrays import SECONDS_A_DAY, Floats
from indexmill.sources.formats.sheet import EXACT, RawColumn

_CLOCK = re.compile(
    r"(?:t|\s)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?(?![a-z]))?"
    r"\s*([a-z]{1,5})?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?$"
)
_EPOCH = re.compile(r"([1-9]\d{8,9})(?:\d{3}){0,3}(?:\.\d*)?")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "cet": 1, "cest": 2, "pkt": 5}
_ZONES |= {"hkt": 8, "sgt": 8, "jst": 9, "kst": 9}  # others, such as IST, have several meanings


class Stamps(NamedTuple):
    """For each row, in seconds. NaN where the cell does not say."""

    clock: Floats  # after the midnight of the date as written
    offset: Floats  # of its zone from UTC


def epoch(text: str) -> datetime | None:
    """Seconds since 1970, or their thousandths, millionths or billionths, told by the length."""
    if found := _EPOCH.fullmatch(text.removeprefix(EXACT)):
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(found[1]))
    return None


def of_text(text: str) -> tuple[float, float]:
    if moment := epoch(text):
        return moment.timestamp() % SECONDS_A_DAY, 0
    if ":" not in text or len(text) > 80 or not (found := _CLOCK.search(text.lower())):
        return np.nan, np.nan
    hour, minute, second, half, zone, sign, hours, minutes = found.groups()
    hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = _ZONES.get(zone, np.nan) * 3600
    if sign:
        offset = int(f"{sign}1") * (int(hours) * 3600 + int(minutes or 0) * 60)
    return hour * 3600 + int(minute) * 60 + int(second or 0), offset


def of_timestamps(cells: RawColumn) -> Stamps:
    def seconds(moments: pa.ChunkedArray) -> Floats:
        whole = moments.cast(pa.timestamp("s", moments.type.tz), safe=False).cast(pa.int64())
        return np.asarray(whole.cast(pa.float64(), safe=False).to_numpy())

    moments = cells.whole()
    if not cells.type.tz:
        return Stamps(seconds(moments) % SECONDS_A_DAY, np.full(cells.length, np.nan))
    local = seconds(pc.local_timestamp(moments))
    return Stamps(local % SECONDS_A_DAY, local - seconds(moments))
