"""The checks of what was calculated, by arithmetic that does not share the engine's."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from indexmill.market.arrays import Days, Floats, Mask, days_of
from indexmill.quality.check import identity, measure
from indexmill.quality.scope import Scope


class Book(NamedTuple):
    """Row 0 is the close before the first day valued. Matrices have a column for each currency."""

    days: Days
    open_value: Floats
    value: Floats
    divisor: Floats  # PR's
    divisors: dict[str, Floats]  # as published, by return type
    levels: dict[str, Floats]  # as published, unless a return series has replaced them
    rates: Floats
    paid: Mask


def book_of(scope: Scope) -> Book:
    definition, before, totals = scope.index.definition, scope.before, scope.totals
    currencies = definition.currencies
    days = np.append(np.datetime64(before.date), scope.days) if before else scope.days
    table = scope.result.levels
    table = table[table["index"] == definition.id]
    row = days.searchsorted(days_of(table["date"]))
    column = pd.Index(currencies).get_indexer(pd.Index(table["currency"]))

    def published(name: str, kind: str) -> Floats:
        own = (table["return_type"] == kind).to_numpy()
        matrix = np.full((len(days), len(currencies)), np.nan)
        matrix[row[own], column[own]] = table[name].to_numpy()[own]
        return matrix

    kinds: tuple[str, ...] = definition.return_types
    levels = {kind: published("level", kind) for kind in (() if definition.series else kinds)}
    divisors = {kind: published("divisor", kind) for kind in kinds}
    divisor = divisors.get("PR", divisors[kinds[0]]).copy()
    rows = scope.closes.row(days)
    value, open_value = totals.close_value[rows], totals.open_value[rows]
    if before:
        for kind, own in levels.items():
            own[0] = [before.levels.get((each, kind), np.nan) for each in currencies]
        divisor[0] = [before.divisors.get(each, np.nan) for each in currencies]
        value[0] = before.market_value
    else:
        base = definition.base_value
        if definition.base_divisor and len(days) > 1:  # a series may not show its index's level
            base = levels[kinds[0]][0, 0] if levels else open_value[1] / divisor[1, 0]
        value[0] = base * divisor[0, 0]
    if definition.reinvestment == "divisor" and "PR" not in kinds:
        # No row shows PR's divisor. It is TR's at a start, and then follows the holdings' value.
        for day in np.flatnonzero(value[:-1] > 0) + 1:
            divisor[day] = divisor[day - 1] * open_value[day] / value[day - 1]
    rates = np.column_stack([scope.closes.rates.cross(currencies[0], c, days) for c in currencies])
    levels.setdefault("PR", value[:, None] * rates / divisor)
    if before:
        levels["PR"][0] = [before.index_levels.get((each, "PR"), np.nan) for each in currencies]
    return Book(days, open_value, value, divisor, divisors, levels, rates, totals.paid[rows])


def _errors(book: Book, ratio: Floats, subjects: Any, applies: Mask | bool = True) -> pd.DataFrame:
    """``ratio`` should be 1, for each day after row 0 on which the index held something."""
    day, column = np.nonzero(np.broadcast_to(applies & (book.value[1:, None] > 0), ratio.shape))
    subject = np.array(subjects, dtype=object)[column]
    return measure(book.days[1:][day], subject, error=abs(ratio[day, column] - 1))


def _continuing(book: Book) -> Mask:
    """A child index starts again after a time without constituents."""
    return book.value[:-1, None] > 0


def weights(scope: Scope) -> pd.DataFrame:
    """The sum of each day's holdings as shares of level × divisor."""
    book = scope.measured(book_of)
    published = {"": book.levels["PR"] * book.divisor}
    if scope.index.definition.reinvestment == "divisor":
        kinds = [kind for kind in book.levels if kind != "PR"]
        published |= {kind: book.levels[kind] * book.divisors[kind] for kind in kinds}
    values = np.column_stack([each[1:, 0] for each in published.values()])
    return _errors(book, book.value[1:, None] / values, list(published))


def continuity(scope: Scope) -> pd.DataFrame:
    book = scope.measured(book_of)
    opening = book.open_value[1:, None] / book.divisor[1:]
    # Without the last close's rates, which may have been corrected since it was published.
    closing = book.value[:-1, None] / book.divisor[:-1]
    closing[:, 0] = book.levels["PR"][:-1, 0]
    return _errors(book, opening / closing, scope.index.definition.currencies, _continuing(book))


def total_returns(scope: Scope) -> pd.DataFrame:
    book, currencies = scope.measured(book_of), scope.index.definition.currencies
    growth = {kind: levels[1:] / levels[:-1] for kind, levels in book.levels.items()}
    price = growth.pop("PR")
    ratio = np.hstack([price[:, :0], *(each / price for each in growth.values())])
    subjects = [f"{currency} {kind}" for kind in growth for currency in currencies]
    return _errors(book, ratio, subjects, _continuing(book) & ~book.paid[1:, None])


def currencies_agree(scope: Scope) -> pd.DataFrame:
    book = scope.measured(book_of)
    value = (book.levels["PR"] * book.divisor / book.rates)[1:]
    return _errors(book, value[:, 1:] / value[:, :1], scope.index.definition.currencies[1:])


CHECKS = (
    identity("weights", weights, "Weights sum to 1", "The weights miss 1 by {row.error:.3g}."),
    identity(
        "continuity",
        continuity,
        "No divisor change moves the level",
        "The level at the open differs from the last close by {row.error:.3g} of it.",
    ),
    identity(
        "total_return",
        total_returns,
        "Without a dividend, total return is price return",
        "No dividend falls, yet its return differs from the price return by {row.error:.3g}.",
    ),
    identity(
        "currencies",
        currencies_agree,
        "Currencies agree through the rates",
        "The level differs from the first currency's, converted, by {row.error:.3g} of it.",
    ),
)
