"""Deletions and mergers: the price that a stock leaves at, and what its acquirer issues."""

from math import nan
from random import Random

from tests.laws.calendars import DAY
from tests.laws.exceptions import Allowed

EXITS = ("delete", "bankruptcy", "merger")


def leave(market, stock, event, day):
    """``day`` is the first day out, and the stock's last day in the index has closed."""
    random, last = Random(event.seed), max(stock.days)
    halted, row = stock.halted_since(last), market.write(event)
    if event.kind == "merger":
        _merge(market, stock, event, day, row, halted, random)
    elif halted or (event.kind == "bankruptcy" and not _closed_with_a_price(stock, last)):
        stock.amend(last, Allowed.DELETION_AT_ZERO, close=0)
    if random.random() < 0.25:
        price = stock.worth * random.choice([0, 0.9, 1.1])
        row |= (
            {"price": price} if "amount" in row else market.money(stock, event, None, price=price)
        )
        price = nan if "amount" in row and "currency" in row else price
        stock.amend(last, Allowed.DEAL_PRICE if price else Allowed.DELETION_AT_ZERO, close=price)


def _closed_with_a_price(stock, day):
    return stock.has_close(stock.calendar.shift(day + DAY, -1))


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
        _issue(market, target, acquirer, day, ratio)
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
    for each in days:
        figures = dict.fromkeys(["opening", "close", "dividend", "tax", "shares", "offset"], nan)
        target.amend(each, *[Allowed.DEAL_PRICE] * bool(moved), **figures)


def _issue(market, target, acquirer, day, ratio):
    plain = all(terms.in_halt for terms in (*target.waiting, *acquirer.waiting))
    added = target.shares * ratio if plain and target.first_price < day else nan
    acquirer.shares += added
    acquirer.reviewed += added
