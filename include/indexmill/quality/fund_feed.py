"""Hand the fund the figures that an index publishes, and nothing else of the engine's."""

import numpy as np

from indexmill.calculation.days import Block
from indexmill.calculation.index import Index
from indexmill.calculation.state import State
from indexmill.market.arrays import DAWN, to_day
from indexmill.quality.second_calculation.actions import Actions
from indexmill.quality.second_calculation.fund import Fund, Published
from indexmill.quality.second_calculation.prices import Quotes
from indexmill.quality.second_calculation.stated_prices import (
    Stated,
    StatedPrices,
    of_exits,
    of_spin_offs,
)


def open_fund(index: Index, before: State | None) -> Fund:
    rules, market = index.definition, index.market
    after = to_day(before.date) if before else DAWN
    days = min(each.maintenance.spin_off_days for _, each in rules.versions)
    quotes = Quotes(market, rules.fixing, rules.currencies[0])
    actions = Actions(market, quotes, after)
    stated = [
        *of_spin_offs(market, actions, days),
        *(Stated(*each) for each in index.decisions.set_prices),
        *of_exits(market, actions, index.timeline.calendar),
    ]
    fund = Fund(quotes, actions, StatedPrices(stated, quotes))
    if before:
        held, close = before.holdings[""], index.closes.on(after).copy()
        close[market.positions(list(before.closes))] = list(before.closes.values())
        shares = np.zeros(len(close))
        counts = [held["shares"], held["iwf"], held["awf"]]
        shares[market.positions(held["held"])] = np.prod(counts, axis=0)
        # A child index's state has its parent's holdings.
        fund.start(after, shares, close, before.rates, exact=not rules.slice)
    return fund


def follow(fund: Fund, block: Block) -> None:
    closes, rules = block.index.closes.close, block.index.rules(block.days[0])
    scheme = "market_cap" if rules.weighting.scheme == "fmc" else rules.weighting.scheme
    treatment = rules.maintenance.treatment or scheme
    shares, opening = np.zeros((2, closes.shape[1]))
    if fund.day != block.closed:  # a launch, or a child index that starts again
        fund.start(block.closed, shares.copy(), closes[block.rows[0]], {}, exact=False)
    shares[block.stocks], opening[block.stocks] = block.units, block.opening
    paid = np.stack([block.dividend, block.net_dividend], axis=1) if block.payments else None
    for number, (day, row) in enumerate(zip(block.days, block.rows[1:], strict=True)):
        dividends = None
        if paid is not None:
            dividends = np.zeros((2, len(shares)))
            dividends[:, block.stocks] = paid[number]
        fund.follow(Published(day, shares, opening, closes[row], dividends, treatment))
        opening = closes[row]
