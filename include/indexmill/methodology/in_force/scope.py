"""Where an index could ever look: its securities, their exchanges, and so its days."""

import numpy as np

from indexmill.errors import InputError
from indexmill.market.arrays import Days, Mask
from indexmill.market.builtin import MONDAY_TO_FRIDAY
from indexmill.market.calendar import Calendar, exchange_calendar
from indexmill.market.market import Market
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.members import as_listed, supplied_members
from indexmill.methodology.rules.filters import Filter


def scope(definition: Definition, market: Market) -> Mask:
    """The securities that might be in the index on some day."""
    definition, inside = as_listed(definition, market), np.zeros(len(market.ids), dtype=bool)
    if members := supplied_members(definition, market):
        inside[members.security] = True
    else:
        for _, rules in definition.versions:
            for part in rules.universe:
                offered = scope(part.underlying, market) if part.underlying else True
                inside |= offered & might_pass(part, market)
    return inside & might_pass(definition.slice, market) if definition.slice else inside


def might_pass(condition: Filter, market: Market) -> Mask:
    """By the domiciles and country statuses that each security has ever had, and its exchange."""
    security, domicile = market.attributes.domiciles
    pairs = [
        (country, status)
        for country in np.unique(domicile).tolist()
        for status in ("none", *market.attributes.status.ever(country))
    ]
    country, status = np.array(pairs, dtype=str).reshape(-1, 2).T
    passes = np.zeros(len(market.ids), dtype=bool)
    passes[security[np.isin(domicile, country[condition.covers(country, status)])]] = True
    if condition.exchanges is not None:
        passes &= np.isin(market.exchanges, condition.exchanges)[market.exchange]
    return passes


def index_exchanges(definition: Definition, market: Market | None) -> list[str]:
    if definition.calendar.exchanges:
        return list(definition.calendar.exchanges)
    if market is None:
        named = [part.exchanges or () for part in definition.universe]
        return sorted(set().union(*named)) if all(named) else []
    listed = np.unique(market.exchange[scope(definition, market)])
    return [str(mic) for mic in market.exchanges[listed]]


def index_calendar(definition: Definition, market: Market | None) -> Calendar:
    """The days on which the index is calculated. Without a market, the built-in holidays serve."""
    if definition.calendar.days:
        return Calendar.of_week(definition.calendar.days)
    if exchanges := index_exchanges(definition, market):
        calendar_of = market.calendar if market else exchange_calendar
        return Calendar.of_any([calendar_of(mic) for mic in exchanges])
    return Calendar.of_week(MONDAY_TO_FRIDAY.split())


def priced_days(definition: Definition, market: Market) -> Days:
    """The days on which one of the index's exchanges has prices."""
    own = np.isin(market.exchanges, index_exchanges(definition, market))
    days = market.prices.days[market.prices.exchange_priced[:, own].any(axis=1)]
    if not len(days):
        wanted = ", ".join(index_exchanges(definition, market)) or "its universe"
        raise InputError(
            f"{definition.id} has no prices: none is of a security of {wanted}. "
            "Add prices, or check `exchange` and `country` in the securities table."
        )
    return days
