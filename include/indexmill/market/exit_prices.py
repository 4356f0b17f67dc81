"""The prices of stocks on their way out, where the market's own close does not serve."""

from collections.abc import Iterator

import numpy as np

from indexmill.market.action_effects import ListingEffect
from indexmill.market.arrays import Days, Floats, Mask, between
from indexmill.market.market import Market
from indexmill.market.rates import Rates


def exit_prices(
    market: Market, days: Days, close: Floats, priced: Mask, rates: Rates
) -> Iterator[tuple[int, slice, Floats | float]]:
    """Each such security, the rows of ``close`` to replace, and what to put there."""
    exits = market.exits
    for row, security in enumerate(exits.security.tolist()):
        last_day, effect = exits.last_day[row], exits.effect[row]
        last = between(days, last_day - 1, exits.day[row] - 1)
        halts = market.suspensions[market.suspensions.security == security]
        halted_from = halts.day[(halts.day <= last_day) & (last_day < halts.resumes)]

        if effect is ListingEffect.MERGER and len(halted_from) and exits.acquirer[row] >= 0:
            halt = between(
                days, np.fmax(halted_from[0], exits.announced[row]) - 1, exits.day[row] - 1
            )
            if halt.start < halt.stop and not np.isnan(exits.ratio[row]):
                yield security, halt, _synthetic_price(market, row, days[halt], close[halt], rates)
        if last.start == last.stop:
            continue
        if not np.isnan(exits.price[row]):
            yield security, last, exits.price[row]
        elif effect is ListingEffect.BANKRUPTCY and (
            len(halted_from) or not priced[last.start, security]
        ):
            yield security, last, 0.0
        elif effect is ListingEffect.MERGER and len(halted_from) and np.isnan(exits.ratio[row]):
            yield security, last, min(close[last.start, security], exits.cash[row])


def _synthetic_price(market: Market, row: int, days: Days, close: Floats, rates: Rates) -> Floats:
    """What the deal pays for a halted target: the acquirer's shares, and any cash."""
    exits = market.exits
    target, acquirer = exits.security[row], exits.acquirer[row]
    currencies = market.currency_of(acquirer), market.currency_of(target)
    per_share = [
        exits.ratio[row]
        * rates.convert(*currencies, day)
        / market.actions.split_factor(acquirer, day, exits.last_day[row])
        for day in days
    ]
    price: Floats = close[:, acquirer] * per_share + np.nan_to_num(exits.cash[row])
    return price
