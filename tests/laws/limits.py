"""Limits: after a rebalance a halted or frozen stock has the weight it had, and caps hold."""

from datetime import date
from math import isclose, isnan, nan, prod

from tests.laws.outcome import require, require_equal
from tests.laws.plan import CAP


def check_limits(market, outcome):
    """Weights are taken at the last close, before the actions of the effective date."""
    effective, price_date = max(outcome.rebalances.items())
    eve = max(day for day in outcome.days if day < effective)
    if eve == outcome.days[0] or market.plan.treatment == "price":
        return
    old, new, day = outcome.holdings[eve], outcome.rebalanced, outcome.after(eve)
    for name in new.keys() & outcome.holdings[day].keys():
        shares = market.stocks[name].days[day].shares
        require_equal(outcome.holdings[day][name].shares, shares, "Limits: shares", day, name)

    stocks = [market.stocks[name] for name in new]
    if any(eve not in stock.days for stock in stocks):  # a member that was bought when-issued
        return
    values = {s.name: market.in_dollars(s, new[s.name] * s.days[eve].close) for s in stocks}
    fixed = [s.name for s in stocks if s.days[eve].halted or market.is_frozen(s.name, eve)]
    if not any(each.spun_off for each in old.values()):  # a line that leaves moves them all
        for name in fixed:
            require(name in old, "Limits: bought in a halt", day, name)
            require_equal(new[name], old[name].index_shares, "Limits: halted shares", day, name)
            if len(fixed) < len(new):
                weight = values[name] / sum(values.values())
                require_equal(old[name].weight, weight, "Limits: halted weight", day, name)

    free = [stock for stock in stocks if stock.name not in fixed]
    targets = {s.name: values[s.name] / _growth(market, s, price_date, eve) for s in free}
    if market.plan.treatment == "equal":
        known = {name: target for name, target in targets.items() if not isnan(target)}
        for name, target in known.items():
            require_equal(target, max(known.values()), "Limits: equal weight", day, name)
    elif market.plan.treatment == "capped":
        room = sum(values[name] for name in targets) / sum(values.values())
        for name, target in targets.items() if len(free) * CAP >= room else ():
            weight = target / sum(targets.values()) * room
            require(not weight > CAP + 1e-9, "Limits: cap", day, name, "weighs", weight)


def _growth(market, stock, price_date, eve):
    """Of a holding since the price date. Equal weights are kept through rights and spin-offs."""
    days = {day: each for day, each in stock.days.items() if price_date <= day <= eve}
    first, *later = days.values()
    if min(days) > price_date or stock.first_price > date.min or stock.out <= eve:
        return nan
    if any(each.allowed for each in days.values()):
        return nan
    growth = later[-1].close / first.close
    if market.plan.treatment == "equal":
        given = [_with_lines(market, stock, day) for day in days if day > price_date]
        return growth * prod(each.offset for each in later) * prod(given)
    factor = prod(each.factor for each in later)
    floats = later[-1].shares * later[-1].iwf, first.shares * first.iwf * factor
    return growth * factor if isclose(*floats) else nan  # a share change is drift, like a price


def _with_lines(market, stock, day):
    """What a share and the day's new lines are worth, as a multiple of the share."""
    today, worth = stock.days[day], 0
    for name, ratio in today.lines.items():
        line = market.stocks.get(name)
        if line is None or line.first_price > day or line.went_ex > date.min or line.no_close:
            return nan
        worth += market.in_dollars(line, ratio * line.days[day].close)
    return 1 + worth / market.in_dollars(stock, today.close)
