"""The days on which a currency is fixed, so that a rate which is lacking is late."""

from functools import cache

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Mask, days_of, to_day
from indexmill.market.market import Market


def has_fixing(market: Market, currency: str, days: Days) -> Mask:
    """Weekdays on which banks open. A `holidays` row may name a currency as its exchange."""
    years = np.unique(days.astype("datetime64[Y]")).astype(int) + 1970
    closed = [day for year in years.tolist() for day in _closed_everywhere(year)]
    if currency == "PKR":
        planned = [day for year in years.tolist() for day in _pakistans_bank_holidays(year)]
        closed += [*market.calendar("XKAR").on_or_after(np.array(planned, dtype="datetime64[D]"))]
    fixed = np.is_busday(days, holidays=closed)
    table = market.tables["holidays"]
    own = table[table["exchange"] == currency]
    dates, opened = days_of(own["date"]), (own["kind"] == "open").to_numpy()
    return (fixed & ~np.isin(days, dates)) | np.isin(days, dates[opened])


@cache
def _closed_everywhere(year: int) -> list[np.datetime64]:
    good_friday = pd.Timestamp(year, 1, 1) + pd.offsets.Easter() - pd.Timedelta(days=2)
    return [to_day(f"{year}-01-01"), to_day(good_friday), to_day(f"{year}-12-25")]


@cache
def _pakistans_bank_holidays(year: int) -> list[np.datetime64]:
    """Banks close, while the exchange trades, as each half-year and Ramadan begin.

    Ramadan has 29 or 30 days, so either day may be its first.
    """
    import holidays  # slow to import

    known = holidays.country_holidays("PK", years=(year, year + 1), language="en_US")
    eid = np.array(known.get_named("Eid al-Fitr"), dtype="datetime64[D]")
    first = eid[~np.isin(eid - 1, eid)]
    return [to_day(f"{year}-01-01"), to_day(f"{year}-07-01"), *(first - 30), *(first - 29)]
