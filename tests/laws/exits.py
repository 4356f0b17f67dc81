"""Deletions and mergers: the price that a stock leaves at, and what its acquirer issues."""

from math import isnan, nan
from random import Random

from tests.laws.calendars import DAY
from tests.laws.exceptions import Allowed

EXITS = ("delete", "bankruptcy", "merger")


def leave(market, stock, event, day):
    """``day`` is the first day out. An exit price replaces the close of the last session."""
    random, session = Random(event.seed), stock.calendar.shift(day, -1)
    last_days = [each for each in stock.days if each >= session] or [max(stock.days)]
    halted, row = stock.halted_since(session), market.write(event)
    unquoted = not stock.has_close(stock.calendar.shift(last_days[0] + DAY, -1))
    if event.kind == "merger":
        _merge(market, stock, event, day, row, halted, random)
    elif halted or (event.kind == "bankruptcy" and unquoted):
        stock.amend(last_days, Allowed.DELETION_AT_ZERO, close=0)
    if random.random() < 0.25:
        price = stock.worth * random.choice([0, 0.9, 1.1])
        row |= market.money(stock, event, None, price=price)
        allowed = Allowed.DEAL_PRICE if price else Allowed.DELETION_AT_ZERO
        stock.amend(last_days, allowed, close=nan if halted and price and stock.waiting else price)
    if stock.days[last_days[0]].allowed:
        stock.amend(last_days[1:], opening=stock.days[last_days[0]].close)


def _merge(market, target, event, day, row, halted, random):
    """The terms are fair: they give what a share is worth after its last payout."""
    acquirer = market.stocks.get(event.other)
    in_stock = random.choice([0, 0.5, 1, 1]) if acquirer and acquirer.out >= day else 0
    if in_stock < 1:
        row |= market.money(target, event, None, amount=target.worth * (1 - in_stock))
    if random.random() < 0.3:
        row["announced"] = event.day - DAY * random.randint(1, 9)
    if in_stock:
        dollars = market.in_dollars(target, target.worth * in_stock)
        ratio = dollars / market.in_dollars(acquirer, acquirer.worth)
        row |= {"other": acquirer.name, "new": ratio, "held": 1}
        _issue(target, acquirer, event, ratio)
        if isnan(target.carried):  # as for a private company
            market.lose_count(acquirer, day)
        if random.random() < 0.2:
            row["iwf"] = 0.6
            market.lose_iwf(acquirer, day)
    if not halted:
        return
    # The deal's terms price it. They move with the acquirer, and know no rights or spin-offs.
    days = [each for each in target.days if each >= halted]
    moved = target.stale or any(terms.rights or terms.spun for terms in target.waiting)
    if in_stock:
        moved = moved or acquirer.repriced >= min(halted, target.calendar.shift(halted, -1))
        moved = moved or acquirer.waiting or any(acquirer.days[each].allowed for each in days)
    moved = moved or _went_ex_meanwhile(event, target, acquirer)
    target.amend(days, *[Allowed.DEAL_PRICE] * bool(moved), opening=nan, close=nan)


def _went_ex_meanwhile(event, *stocks):
    """Whether a closure put the merger off until after an action that its terms did not know."""
    return any(stock and stock.went_ex >= event.day for stock in stocks)


def _issue(target, acquirer, event, ratio):
    plain = all(terms.in_halt for terms in (*target.waiting, *acquirer.waiting))
    plain = plain and not _went_ex_meanwhile(event, target, acquirer)
    added = target.shares * ratio if plain else nan
    acquirer.shares += added
    acquirer.reviewed += added
