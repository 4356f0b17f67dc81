"""Time, Names and Signs: the laws that need no expected figure, and so hold of any market."""

from random import Random

import numpy as np
import pandas as pd

from indexmill.calculation import engine
from indexmill.calculation.portfolio.state import State
from indexmill.market.market import Market
from indexmill.sources.tables.market_folder import read_market
from tests.laws.calendars import BASE, DAY, LAST
from tests.laws.outcome import COLUMNS, Outcome, require, require_equal
from tests.laws.plan import LINES, STOCKS

OUTPUT = ("levels", "constituents", "rebalances", "adjustments")
NEVER_NEGATIVE = {"levels": ["level", "divisor"], "constituents": COLUMNS.split()}


def check_signs(result):
    for name, columns in NEVER_NEGATIVE.items():
        frame = getattr(result, name)
        for column in columns:
            figures = frame[column].to_numpy()
            wrong = np.flatnonzero(~(np.isfinite(figures) & (figures >= 0)))[:1]
            for row in wrong:
                require(False, f"Signs: {column}", frame.iloc[row].to_dict())


def check_time(definition, tables, whole, days):
    """Stop at each of ``days`` with no later price known, and go on from the stored state."""
    results = [engine.launch(definition, _known_on(tables, days[0]), BASE, days[0])]
    for day in [*days[1:], LAST]:
        state = State.from_json(results[-1].state.to_json())
        results.append(engine.advance(definition, _known_on(tables, day), state, day))
    for name in OUTPUT:
        joined = pd.concat([getattr(each, name) for each in results], ignore_index=True)
        try:
            pd.testing.assert_frame_equal(joined, getattr(whole, name), check_exact=True)
        except AssertionError as difference:
            require(False, f"Time: {name}", "stopping on", *days, str(difference)[:300])
    require(results[-1].state == whole.state, "Time: state", "stopping on", *days)


def _known_on(tables, day):
    prices = tables["prices"]
    return Market({**tables, "prices": prices[prices["date"] < pd.Timestamp(day + DAY)]})


def check_names(definition, tables, outcome, seed):
    """Give the securities each other's names, shuffle every table, and read it as a user's."""
    names = [*STOCKS, *LINES]
    renamed = dict(zip(names, Random(seed).sample(names, len(names)), strict=True))
    frames = {name: _renamed(frame, renamed, seed) for name, frame in tables.items()}
    other = Outcome(engine.launch(definition, Market(read_market(frames).tables), BASE))
    require(other.days == outcome.days, "Names: days")
    for day in outcome.days:
        for series, level in outcome.levels[day].items():
            require_equal(other.levels[day][series], level, "Names: level", day, series)
        held = {name.translate(str.maketrans(renamed)): name for name in outcome.holdings[day]}
        require(held.keys() == other.holdings[day].keys(), "Names: constituents", day)
        for alias, name in held.items():
            found, expected = other.holdings[day][alias], outcome.holdings[day][name]
            require_equal(found.weight, expected.weight, "Names: weight", day, name)


def _renamed(frame, names, seed):
    columns = [column for column in ("security", "other") if column in frame]
    ids = {c: frame[c].astype("str").map(lambda name: names.get(name, name)) for c in columns}
    return frame.assign(**ids).sample(frac=1, random_state=seed).reset_index(drop=True)
