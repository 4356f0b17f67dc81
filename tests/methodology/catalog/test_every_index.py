"""What holds for every built-in index on the sample world, whatever its rules."""

from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.calculation.portfolio.state import State
from indexmill.market.market import HistoryNeeded, Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.quality.gate import QualityGate
from tests import world
from tests.methodology.weighting.test_published_limits import LIMITS

pytestmark = pytest.mark.slow

# Single days across a change of status, a fast-tracked IPO, spin-offs and rebalances of each
# schedule, with longer runs between them.
_CLOSES = """
    2024-03-17 2024-03-18 2024-04-30 2024-05-01 2024-05-13 2024-05-14 2024-05-15 2024-05-16
    2024-06-23 2024-06-24 2024-09-22 2024-09-23 2024-10-09
"""
CLOSES = [date.fromisoformat(day) for day in _CLOSES.split()]


@pytest.fixture(scope="module", params=LIMITS)
def index(request):
    """Scoped so that an index's tests run together, while its history is at hand."""
    yield request.param
    if request.param == list(LIMITS)[-1]:
        known_on.cache_clear()


@cache
def known_on(day, since=None):
    prices = world.tables()["prices"]
    known = prices["date"].between(pd.Timestamp(since or "2000"), pd.Timestamp(day))
    return Market({**world.tables(), "prices": prices[known]}, since)


def test_the_level_moves_only_with_the_prices_of_its_holdings(index):
    result, currency = world.history(index), load_definition(index).currencies[0]
    levels = result.levels.query(f"currency == '{currency}' and return_type == 'PR'").set_index(
        "date"
    )
    held = result.constituents
    value = (held["close"] * held["fx_rate"] * held["index_shares"]).groupby(held["date"]).sum()
    opening = held["open_price"] * held["open_fx_rate"] * held["index_shares"]
    level, divisor = levels["level"], levels["divisor"][1:]
    assert level.iloc[0] == 1000
    np.testing.assert_allclose(value / divisor, level[1:], rtol=1e-11)
    np.testing.assert_allclose(
        opening.groupby(held["date"]).sum() / divisor, level[:-1], rtol=1e-11
    )
    # No stock of the world loses a tenth in a day, though the parent of a spin-off seems to.
    assert level.pct_change().abs().max() < 0.07


def test_daily_runs_equal_the_history(index):
    definition, whole = load_definition(index), world.history(index)
    results = [engine.launch(definition, known_on(CLOSES[0]), whole.state.base_date, CLOSES[0])]
    for before, day in pairwise(CLOSES):
        state = State.from_json(results[-1].state.to_json())
        try:
            recent = known_on(day, before - timedelta(38))
            results.append(engine.advance(definition, recent, state, day))
        except HistoryNeeded:
            results.append(engine.advance(definition, known_on(day), state, day))
    for name in ("levels", "constituents", "rebalances", "adjustments"):
        joined = pd.concat([getattr(each, name) for each in results], ignore_index=True)
        expected = getattr(whole, name)
        expected = expected[expected.iloc[:, 0] <= pd.Timestamp(CLOSES[-1])]
        pd.testing.assert_frame_equal(
            joined.dropna(axis=1, how="all"),
            expected.dropna(axis=1, how="all"),
            check_exact=True,
            check_like=True,
        )


def test_the_gate_holds_no_day(index):
    definition = load_definition(index)
    inspection = QualityGate(definition, world.market(), None)
    result = engine.launch(
        definition, world.market(), constituents="none", observe=inspection.observe
    )
    assert [finding for finding in inspection.findings(result) if finding.holds] == []
