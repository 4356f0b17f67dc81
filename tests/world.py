"""The sample world, generated once, and the built-in indices' histories on it."""

from functools import cache, lru_cache

from indexmill.calculation import engine
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.sources.sample.world import generate
from indexmill.sources.tables.market_folder import read_market


@cache
def tables():
    return read_market(generate()).tables


@cache
def market():
    return Market(tables())


@lru_cache(maxsize=2)  # a broad index's constituents take about 100 MB
def history(index):
    return engine.launch(load_definition(index), market())
