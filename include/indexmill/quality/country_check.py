"""The warning that an index is calculated without some of the countries that it covers."""

from functools import cache

import numpy as np
import pandas as pd

from indexmill.market.arrays import Day, between, to_date
from indexmill.market.market import Market
from indexmill.methodology.catalog.geography import countries
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.members import as_listed, supplied_members
from indexmill.methodology.rules.filters import Filter
from indexmill.phrases import first_few
from indexmill.quality.check import Check, Doubt, Limit, Row, measure
from indexmill.quality.scope import Scope

_LATELY = 28  # days: longer than any holiday, and within the prices that a night's run reads


def absent_countries(scope: Scope) -> pd.DataFrame:
    """At each rebalance, the countries of the index in which no security has a recent price."""
    days = np.array([each.date for each in scope.rebalances], dtype="datetime64[D]")
    covered, absent, prices = [], [], scope.market.prices
    for day in days:
        until = min(scope.calendar.shift(day, -1) if day > scope.first else day, scope.last)
        priced = prices.priced[between(prices.days, until - _LATELY, until)].any(axis=0)
        covered.append(named_countries(scope.index.definition, scope.market, day) or set())
        present = scope.index.profile(day)("country")[priced].tolist() if covered[-1] else ()
        absent.append(sorted(covered[-1].difference(present)))
    return measure(
        days,
        covered=np.array([*map(len, covered)], dtype=int),
        absent=np.array([*map(len, absent)], dtype=int),
        codes=pd.Series(absent, dtype=object),
    )


def named_countries(definition: Definition, market: Market, day: Day) -> set[str] | None:
    """Those that its rules take by name or by status. None if they take whatever there is."""
    definition = as_listed(definition, market)
    if supplied_members(definition, market):
        return None
    rules, codes = definition.on(to_date(day)), np.array(list(countries()))
    statuses = cache(lambda: market.attributes.status.on(day, codes))

    def narrowed(condition: Filter, offered: set[str] | None) -> set[str] | None:
        if offered is None and condition.countries is None and condition.status is None:
            return None
        passing = set(codes[condition.covers(codes, statuses())].tolist())
        return passing if offered is None else offered & passing

    parts = [
        narrowed(p, named_countries(p.underlying, market, day) if p.underlying else None)
        for p in rules.universe
    ]
    known = [each for each in parts if each is not None]
    whole = narrowed(rules.eligible, set().union(*known) if known else None)
    return narrowed(rules.slice, whole) if rules.slice else whole


def _describe(row: Row, scope: Scope) -> Doubt:
    names = first_few(sorted(countries()[code].name for code in row.codes))
    return Doubt(
        f"The input has no prices for {row.absent} of its {row.covered} countries: {names}.",
        "It is calculated without them, so its levels are not those of the whole index.",
        tuple(row.codes),
    )


CHECK = Check(
    "missing_countries",
    "input",
    absent_countries,
    _describe,
    (Limit("warn", "absent", lambda _: 0, "Every country of the index has prices"),),
)
