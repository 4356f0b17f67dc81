"""What an index holds, and how its rebalances and its divisor have changed that."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from indexmill.errors import InputError
from indexmill.market.arrays import to_day
from indexmill.market.market import Market

GICS_SECTORS = {
    "10": "Energy",
    "15": "Materials",
    "20": "Industrials",
    "25": "Consumer Discretionary",
    "30": "Consumer Staples",
    "35": "Health Care",
    "40": "Financials",
    "45": "Information Technology",
    "50": "Communication Services",
    "55": "Utilities",
    "60": "Real Estate",
}
UNCLASSIFIED = "Unclassified"
_SAME_DIVISOR = 1e-12  # a split leaves it unchanged but for rounding


@dataclass(frozen=True)
class Changes:
    """The rows of one rebalance that enter and leave, the heaviest first."""

    added: pd.DataFrame
    dropped: pd.DataFrame
    count: int
    turnover: float
    """One way: the weight that is bought. A launch has none."""
    launch: bool


def profiles(market: Market, day: date) -> pd.DataFrame:
    """Each security's name, and its sector and domicile on a day."""
    gics = _attribute(market, day, "gics").str[:2].map(GICS_SECTORS)
    sector = _attribute(market, day, "sector").where(lambda text: text != "").fillna(gics)
    country = _attribute(market, day, "country").where(lambda text: text != "")
    return pd.DataFrame(
        {"name": market.securities["name"], "sector": sector, "country": country}, dtype="str"
    )


def _attribute(market: Market, day: date, name: str) -> "pd.Series[str]":
    with suppress(InputError):  # the input has no such column
        return pd.Series(market.attributes.on(to_day(day), name), market.ids, dtype="str")
    return pd.Series("", market.ids, dtype="str")


def described(rows: pd.DataFrame, profiles: pd.DataFrame) -> pd.DataFrame:
    """Rows about securities, with each one's name, sector and country after its id."""
    known = profiles.reindex(rows["security"].astype("str")).set_axis(rows.index)
    known = known.fillna({"name": "", "sector": UNCLASSIFIED, "country": UNCLASSIFIED})
    rest = rows.drop(columns=["security", *known], errors="ignore")
    return pd.concat([rows["security"].astype("str"), known, rest], axis=1)


def latest(rows: pd.DataFrame, index: str, column: str = "date") -> pd.DataFrame:
    """One index's rows of its last date. Child indices share their parent's dates."""
    last = rows[rows[column] == rows[column].max()]
    return pd.DataFrame(last[last["index"] == index])


def holdings(held: pd.DataFrame, rebalance: pd.DataFrame, profiles: pd.DataFrame) -> pd.DataFrame:
    """One day's constituents, the heaviest first, each with the cap of its last rebalance."""
    capped = rebalance[rebalance["selected"] & (rebalance["cap"] < 1)]
    caps = capped.set_index(capped["security"].astype("str"))["cap"]
    rows = described(held, profiles)
    rows["cap"] = caps.reindex(rows["security"]).to_numpy()
    return rows.sort_values(["weight", "security"], ascending=[False, True], ignore_index=True)


def breakdown(holdings: pd.DataFrame, by: str) -> pd.DataFrame:
    """The count and weight of each sector or country, the heaviest first."""
    groups = holdings.groupby(by)["weight"].agg(stocks="size", weight="sum").reset_index()
    return groups.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def size(holdings: pd.DataFrame) -> dict[str, float]:
    """The constituents' market capitalizations in the first currency, from a close's rows."""
    price = holdings["close"] * holdings["fx_rate"]
    full = (price * holdings["shares"])[price > 0]  # a line that has not traded has no size
    return {
        "Total": full.sum(),
        "Total, float-adjusted": (full * holdings["iwf"]).sum(),
        "Largest": full.max(),
        "Mean": full.mean(),
        "Median": full.median(),
        "Smallest": full.min(),
    }


def concentration(weights: "pd.Series[float]") -> dict[str, float]:
    """The effective number of stocks is as many as would be as concentrated at equal weights."""
    largest = {f"top_{count}": weights.nlargest(count).sum() for count in (1, 5, 10)}
    return largest | {"effective_number": 1 / (weights**2).sum()}


def changes(rebalance: pd.DataFrame) -> Changes:
    selected, current = rebalance["selected"], rebalance["current"]
    launch = not current.any()
    return Changes(
        added=rebalance[selected & ~current].sort_values("weight", ascending=False),
        dropped=rebalance[current & ~selected].sort_values("weight_before", ascending=False),
        count=int(selected.sum()),
        turnover=np.nan if launch else float(bought(rebalance).sum()),
        launch=launch,
    )


def bought(rows: pd.DataFrame) -> "pd.Series[float]":
    """The weight that each row of a rebalance gains. Their sum is the one-way turnover."""
    return rows["weight_after"].sub(rows["weight_before"], fill_value=0).clip(lower=0)


def rebalance_history(rebalances: pd.DataFrame) -> pd.DataFrame:
    """A row for each rebalance of one index, newest first, with the ids that entered and left."""
    effective, selected, current = (
        rebalances[c] for c in ("effective_date", "selected", "current")
    )
    figures = {"current": current, "constituents": selected, "turnover": bought(rebalances)}
    history = pd.DataFrame(figures).groupby(effective).sum()
    history["launch"] = history.pop("current") == 0
    history["turnover"] = history["turnover"].mask(history["launch"])
    sides = {
        "added": (selected & ~current, "weight"),
        "dropped": (current & ~selected, "weight_before"),
    }
    for side, (moved, weight) in sides.items():
        heaviest_first = rebalances[moved].sort_values(weight, ascending=False)
        ids: dict[pd.Timestamp, list[str]] = {day: [] for day in history.index}
        for day, security in heaviest_first[["effective_date", "security"]].to_numpy():
            ids[day].append(security)
        history[side] = pd.Series(ids, dtype=object)
    return history.iloc[::-1].reset_index()


def divisor_changes(adjustments: pd.DataFrame) -> pd.DataFrame:
    """A row for each cause of a change of one index's divisor, newest first.

    A day's causes share its one change. Its `market_value_change` says how much each brought.
    """
    day_change = adjustments["divisor_after"] / adjustments["divisor_before"] - 1
    moved = adjustments[day_change.abs() > _SAME_DIVISOR].astype({"security": "str"})
    causes = moved.groupby(["date", "event"], sort=False, observed=True).agg(
        stocks=("security", "nunique"),
        security=("security", "first"),
        market_value_change=("market_value_change", "sum"),
        divisor_before=("divisor_before", "first"),
        divisor_after=("divisor_after", "last"),
    )
    causes["security"] = causes["security"].where(causes["stocks"] == 1)
    return causes.reset_index().sort_values("date", ascending=False, kind="stable")
