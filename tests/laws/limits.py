"""Limits: after a rebalance a halted or frozen stock has the weight it had, and caps hold."""

from itertools import pairwise
from math import isnan, nan, prod

from tests.laws.outcome import require, require_equal
from tests.laws.plan import CAP


def check_limits(market, outcome):
    for before, day in pairwise(outcome.days[1:]):
        if outcome.is_rebalance(before, day):
            price_date = outcome.rebalances[max(outcome.rebalances)]
            _rebalance(market, price_date, before, day, *map(outcome.holdings.get, (before, day)))


def _rebalance(market, price_date, eve, day, old, new):
    treatment, listed = market.plan.treatment, dict(market.plan.listings)
    stocks = {name: market.stocks[name] for name in new if name in listed}
    fixed = [name for name, stock in stocks.items() if _cannot_trade(market, stock, eve, day)]
    for name, stock in stocks.items():
        if treatment != "price":
            require_equal(new[name].shares, stock.days[day].shares, "Limits: shares", day, name)
    # The rest is plain to see only if the night changes nothing else.
    lines = [name for name in old.keys() | new.keys() if name not in listed]
    if treatment == "price" or not all(
        _is_quiet(market, each, eve, day) for each in market.stocks.values()
    ):
        return
    for name in fixed:
        if name in old and not lines:
            kept = old[name].index_shares * stocks[name].days[day].factor
            require_equal(new[name].index_shares, kept, "Limits: halted index shares", day, name)
            require_equal(
                new[name].open_weight, old[name].weight, "Limits: halted weight", day, name
            )
    free = {name: stock for name, stock in stocks.items() if name not in fixed}
    if lines or not free:
        return
    # What each new holding was worth at the price date.
    values = {
        name: new[name].open_weight / _growth(market, stock, price_date, eve)
        for name, stock in free.items()
    }
    room, total = sum(new[name].open_weight for name in free), sum(values.values())
    for name, value in values.items():
        if treatment == "equal":
            require_equal(value, total / len(free), "Limits: equal weight", day, name)
        elif treatment == "capped" and len(free) * CAP >= room and not isnan(total):
            weight = value / total * room
            require(weight <= CAP + 1e-9, "Limits: cap", day, name, "weighs", weight)


def _cannot_trade(market, stock, eve, day):
    return stock.days[eve].halted or market.frozen.get(stock.name, day.max) <= day


def _is_quiet(market, stock, eve, day):
    """No change of value overnight, and no halt or freeze that begins or ends with the night."""
    if eve not in stock.days:
        return False
    was, now = stock.days[eve], stock.days[day]
    frozen = market.frozen.get(stock.name, eve)
    return (
        abs(now.opening * now.factor - was.close) < 1e-9 * was.close
        and was.halted == now.halted
        and not eve < frozen <= day
        and not any(
            each.stock == stock.name or each.other == stock.name
            for each in market.events_in_force(eve, day)
        )
    )


def _growth(market, stock, price_date, eve):
    """Of a holding, from the price date. Rights add to it only in a market cap index."""
    days = [each for day, each in stock.days.items() if price_date <= day <= eve]
    if any(each.lines or each.allowed for each in days):
        return nan
    if market.plan.treatment == "equal":
        return days[-1].close / days[0].close * prod(each.offset for each in days[1:])
    shares = days[-1].shares / days[0].shares / prod(each.factor for each in days[1:])
    return (
        days[-1].close
        / days[0].close
        * prod(each.factor for each in days[1:])
        * (1 if abs(shares - 1) < 1e-9 else nan)
    )
