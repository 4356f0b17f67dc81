"""The sample world, and each built-in index's history on it, worked out once."""

from functools import cache

from indexmill.calculation import engine
from indexmill.market.market import Market
from indexmill.methodology.catalog import load_definition
from indexmill.sources.market_folder import read_market
from indexmill.sources.sample.world import generate


@cache
def tables():
    return read_market(generate()).tables


@cache
def market():
    return Market(tables())


@cache
def history(index):
    return engine.launch(load_definition(index), market())
