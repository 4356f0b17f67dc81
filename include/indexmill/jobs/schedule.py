"""A year's rebalances."""

from datetime import date
from pathlib import Path

from indexmill.market.market import Market
from indexmill.methodology.catalog import load_definition
from indexmill.methodology.schedule import RebalanceDates
from indexmill.methodology.timeline import rebalances
from indexmill.sources.market_folder import read_market


def rebalances_in(index: str, year: int, data: Path | None) -> list[RebalanceDates]:
    market = Market(read_market(data).tables) if data else None
    return rebalances(load_definition(index), market, date(year, 1, 1), date(year, 12, 31))
