"""The check that the index has the fund's return, and the words for a day on which it has not."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from indexmill.market.arrays import Day, between, days_of
from indexmill.quality.check import NO_INPUT_EXPLAINS, Check, Doubt, Limit, Row, measure
from indexmill.quality.result_checks import book_of
from indexmill.quality.scope import Scope
from indexmill.quality.second_calculation.actions import ADJUSTING
from indexmill.quality.second_calculation.fund import TRADE

_NAMED = 3
# The new shares of a hybrid dividend come later, as a share change of that name.
_NO_TRADE = {*ADJUSTING, "spin_off"} - {"hybrid_special_dividend"}


class Gap(NamedTuple):
    """A figure of one stock on which the fund and the index disagree."""

    figure: str
    stock: Any
    fund: float
    published: float
    size: float  # as a share of the fund's value, or for index shares, of the holding


def second_calculation(scope: Scope) -> pd.DataFrame:
    """For each day, the series whose return is furthest from the fund's, and the stocks' gaps."""
    book, fund, rules = scope.measured(book_of), scope.totals.fund, scope.index.definition
    values = np.array(list(fund.values.values())).reshape(-1, 4)
    days = np.array(list(fund.values), dtype="datetime64[D]")
    row = book.days.searchsorted(days)
    running = (values[:, 0] > 0) & (book.value[row - 1] > 0)  # a child index may start again
    (opening, close, gross, net), days, row = values[running].T, days[running], row[running]

    first = rules.currencies[0]
    rates = np.column_stack([fund.quotes.cross(book.days, first, c) for c in rules.currencies])
    if scope.before:  # the rates of that close may have been corrected since it was published
        rates[0] = book.levels["PR"][0] * book.divisor[0] / book.value[0]
    income = {"PR": 0, "TR": gross, "NTR": net}
    series = [f"{currency} {kind}" for kind in book.levels for currency in rules.currencies]
    exchange = rates[row] / rates[row - 1]
    own = np.hstack(
        [((close + income[kind]) / opening)[:, None] * exchange for kind in book.levels]
    )
    index = np.hstack([levels[row] / levels[row - 1] for levels in book.levels.values()])
    worst = np.arange(len(row)), abs(own - index).argmax(axis=1)

    by_day = _gaps(scope)
    gaps = [by_day.get(day, []) for day in days]
    return measure(
        days,
        [scope.names(each[0].stock) if each else "" for each in gaps],
        error=np.maximum(abs(own - index)[worst], [each[0].size if each else 0 for each in gaps]),
        series=np.array(series, dtype=object)[worst[1]],
        fund=own[worst] - 1,
        published=index[worst] - 1,
        gaps=pd.Series(gaps, dtype=object),
    )


def _gaps(scope: Scope) -> dict[Day, list[Gap]]:
    """Largest first. A trade is no gap if the adjustments give a reason for it."""
    table = scope.result.adjustments
    stated = ~table["event"].isin(_NO_TRADE) & ~table["event"].str.contains("+", regex=False)
    # A spun-off stock may also be bought with the weight of a parent that leaves.
    stated |= table["price_before"].eq(table["price_after"]) & table["price_after"].gt(0)
    days, traded = days_of(table["date"])[stated], scope.market.positions(table["security"][stated])
    by_day: dict[Day, list[Gap]] = defaultdict(list)
    for day, figure, stocks, *columns, size in scope.totals.fund.gaps:
        real = ~(size <= scope.bounds.tolerance)
        if figure == TRADE:
            real &= ~np.isin(stocks, traded[between(days, day - 1, day)])
        rows = zip(*(each[real] for each in (stocks, *columns, size)), strict=True)
        by_day[day] += [Gap(figure, *each) for each in rows]
    return {day: sorted(own, key=lambda gap: -gap.size) for day, own in by_day.items()}


def _describe(row: Row, scope: Scope) -> Doubt:
    sentences = [
        f"{scope.names(gap.stock)}'s {gap.figure}: {gap.published:,.10g} in the index, and "
        f"{gap.fund:,.10g} in a fund that tracks it."
        for gap in row.gaps[:_NAMED]
    ]
    if more := row.gaps[_NAMED:]:
        sentences.append(f"Other figures that differ: {len(more):,}.")
    if not abs(row.fund - row.published) <= scope.bounds.tolerance:
        sentences.append(
            f"In {row.series} the index returns {row.published:+.7%}, and the fund {row.fund:+.7%}."
        )
    return Doubt(" ".join(sentences), NO_INPUT_EXPLAINS, (f"{row.error:.3g}",))


CHECK = Check(
    "second_calculation",
    "result",
    second_calculation,
    _describe,
    (Limit("hold", "error", lambda b: b.tolerance, "A fund that tracks the index has its return"),),
)
