"""A rebalance's ranking around its cut-offs, and how near each stock is to changing sides."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.market.arrays import Floats, Mask
from indexmill.methodology.rules.selection import Selection, select_with_buffer

_WHOLE = 40  # a longer ranking is shown only around its lines
_AROUND = 6


@dataclass(frozen=True)
class Ranking:
    label: str
    unit: str
    lines: dict[int, str]
    """What the rule does down to each of these ranks."""
    rows: pd.DataFrame
    """Those worth showing, with their `measure` and `margin`."""
    size: int


def ranking(rule: Selection, rebalance: pd.DataFrame, country: "pd.Series[str]") -> Ranking | None:
    """None if this rebalance ranked nothing. ``country`` is by security."""
    by = rule.rank_by
    column = next((c for c in (by.window_column, by.column) if c in rebalance), None)
    ranked = rebalance.dropna(subset="rank").sort_values("rank", kind="stable", ignore_index=True)
    if not column or ranked[column].isna().all():
        return None
    countries = country.reindex(ranked["security"].astype("str")).to_numpy()
    lines, rank = _lines(rule, ranked["rank"], countries), ranked["rank"]
    shown = rank <= max(lines, default=_WHOLE // 2) + _AROUND
    if shown.sum() > _WHOLE and lines:
        near = [rank.between(line - _AROUND + 1, line + _AROUND) for line in lines]
        shown = pd.concat(near, axis=1).any(axis=1)
    margin = margins(rule, ranked, ranked[column].to_numpy(), countries, shown.to_numpy())
    rows = ranked.assign(measure=ranked[column], margin=margin)[shown]
    return Ranking(by.label, by.currency if by.column != by.measure else "", lines, rows, len(rank))


def margins(
    rule: Selection, ranked: pd.DataFrame, measure: Floats, country: NDArray[Any], asked: Mask
) -> Floats:
    """The change in a stock's own measure at which its rank would take it in, or out.

    The rule itself is tried with the stock at other ranks, so buffers and country limits count.
    There is no margin where anything but a count of stocks decided the selection.
    """
    current, selected = ranked["current"].to_numpy(), ranked["selected"].to_numpy()
    everyone, found = np.arange(len(ranked)), np.full(len(ranked), np.nan)
    if not rule.count or rule.per != "stock":
        return found
    if (select_with_buffer(rule, current, country)[0] != selected).any():
        return found

    def margin(stock: int) -> float:
        def changes_sides(place: int) -> bool:
            order = np.insert(np.delete(everyone, stock), place, stock)
            taken, _ = select_with_buffer(rule, current[order], country[order])
            return bool(taken[place] != selected[stock])

        places = range(stock + 1, len(ranked)) if selected[stock] else range(stock - 1, -1, -1)
        first = bisect_left(places, True, key=changes_sides)
        if first == len(places) or not measure[stock] > 0:
            return np.nan
        return float(measure[places[first]] / measure[stock] - 1)

    found[asked] = [margin(int(stock)) for stock in everyone[asked]]
    return found


def _lines(rule: Selection, rank: "pd.Series[float]", country: NDArray[Any]) -> dict[int, str]:
    """A stock beyond its country's limit takes no place, so it moves the lines down."""
    meanings = {
        rule.always: "taken outright",
        rule.buffer: "constituents have priority",
        rule.count: "the size of the index",
    }
    places = rank.drop_duplicates()
    if rule.per_country:
        places = places[places.groupby(country[places.index]).cumcount() < rule.per_country]
    limit = f", at most {rule.per_country} a country" if rule.per_country else ""
    return {
        int(places.iloc[top - 1]): f"Top {top}{limit}: {meaning}"
        for top, meaning in meanings.items()
        if top and top <= len(places)
    }
