"""A year's rebalances."""

from datetime import date
from pathlib import Path

from indexmill.jobs.lookup import definition_named
from indexmill.market.market import Market
from indexmill.methodology.schedule import RebalanceDates
from indexmill.methodology.timeline import rebalances
from indexmill.sources.market_folder import read_market


def rebalances_in(index: str, year: int, data: Path | None) -> list[RebalanceDates]:
    market = Market(read_market(data).tables) if data else None
    return rebalances(definition_named(index), market, date(year, 1, 1), date(year, 12, 31))
