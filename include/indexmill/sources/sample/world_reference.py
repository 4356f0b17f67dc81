"""The fictional world's optional tables: accounts, attributes, members and money markets."""

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats
from indexmill.sources.sample.world_listings import story, stream

_HISTORY = 6  # fiscal years known on the first day
_TO_PRICE = {
    "earnings_per_share": 0.06,
    "sales_per_share": 0.8,
    "book_value_per_share": 0.5,
    "cash_flow_per_share": 0.1,
    "dividend_per_share": 0.02,
}
_DOLLAR_INTEREST = 0.03


def fundamentals(ids: pd.Index, days: Days, closes: Floats) -> pd.DataFrame:
    """Accounts come out each April. The faster a company grows, the dearer its shares are."""
    growth, cheapness = stream("style").normal((0.06, 0), (0.08, 0.3), (len(ids), 2)).T
    cheapness = np.exp(cheapness - 3 * growth)
    first_year, reports = days[0].item().year, []
    for year in range(first_year - _HISTORY, days[-1].item().year):
        row = days.searchsorted(np.datetime64(f"{year + 1}-04-01"))
        if row < len(days):
            past = np.exp(growth * min(year + 1 - first_year, 0))
            luck = stream(f"accounts {year}").lognormal(0, 0.1, (len(ids), len(_TO_PRICE)))
            figures = (closes[row] * cheapness * past)[:, None] * luck * list(_TO_PRICE.values())
            report = pd.DataFrame(figures.round(4), columns=list(_TO_PRICE))
            keys = {"date": days[row].astype("datetime64[s]"), "security": ids, "fiscal_year": year}
            reports.append(pd.DataFrame(keys).join(report).dropna())
    return pd.concat(reports, ignore_index=True)


def attributes(stocks: pd.DataFrame, days: Days) -> pd.DataFrame:
    screened = stocks["country"].isin(story()["shariah"])
    compliant = (stocks.groupby("country").cumcount() % 3 < 2).astype(float).where(screened)
    offshore = pd.Series(1.0, stocks.index).where(stocks["mark"] == "offshore")
    opening = pd.DataFrame({"shariah": compliant, "offshore": offshore}).dropna(how="all")
    rows = pd.concat(
        [opening.reset_index().assign(date=str(days[0])), pd.DataFrame(story()["attributes"])]
    )
    rows = (
        rows.astype({"date": "datetime64[s]"}).groupby(["date", "security"], as_index=False).last()
    )
    known: pd.DataFrame = rows[rows["date"] <= days[-1]]
    return known


def members(stocks: pd.DataFrame, days: Days) -> pd.DataFrame:
    rows = [
        (each["index"], security, str(days[0]), None)
        for each in story()["members"]
        for security in stocks.index[stocks["country"] == each["country"]][: each["count"]]
    ]
    return pd.DataFrame(rows, columns=["index", "security", "start", "end"])


def money_markets(rates: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Spot rates, interest rates, and the one-month forwards that those imply."""
    interest = pd.Series(stream("interest").uniform(0, 0.09, rates.shape[1]), rates.columns).round(
        4
    )
    interest[list(story()["pegged"])] = _DOLLAR_INTEREST
    forwards = rates * (1 + interest / 12) / (1 + _DOLLAR_INTEREST / 12)
    monthly = rates.index[~pd.DatetimeIndex(rates.index).to_period("M").duplicated()]
    flat = pd.DataFrame({**interest.to_dict(), "USD": _DOLLAR_INTEREST}, monthly)
    tables = {"fx": rates, "forwards": forwards.round(5), "interest_rates": flat}
    return {
        name: pd.Series(table.stack(), name="rate").rename_axis(["date", "currency"]).reset_index()
        for name, table in tables.items()
    }
