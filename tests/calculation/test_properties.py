"""What holds in any market, shown on seeded random ones."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from indexmill.calculation.engine import launch
from indexmill.market.market import Market
from tests import markets
from tests.calculation.test_day_by_day import assert_same_tables, known_on, nightly

DAYS = pd.bdate_range("2023-11-01", "2024-04-10")
NAMES = [f"S{number:02}" for number in range(14)]
BASE = date(2023, 12, 15)
SCHEMES = [
    {"weighting": {"largest_cap": 0.33, "cap": 0.19}},
    {
        "weighting": {"cap": 0.2},
        "maintenance": {"additions": "replace", "treatment": "non_market_cap"},
    },
    {"weighting": {"scheme": "equal"}},
    {"weighting": {"scheme": "price"}},
]
seeds = pytest.mark.parametrize("seed", range(8))


def rules(seed):
    common = {
        "currencies": ["USD", "EUR"],
        "schedule": {},
        "screens": [{"measure": "non_trading_days", "months": 1, "max": 10}],
        "selection": {
            "rank_by": {"measure": "advt", "months": 1},
            "count": 8,
            "always": 6,
            "buffer": 10,
        },
        "maintenance": {"additions": "replace"},
    }
    return markets.definition(**common | SCHEMES[seed % len(SCHEMES)])


def random_market(seed, volatility):
    """Closes move by the day's actions as theory says, and then by chance."""
    random = np.random.default_rng(seed)
    price = dict(zip(NAMES, random.uniform(20, 200, len(NAMES)), strict=True))
    prices, actions, exits, lines = [], [], 0, []
    for day in DAYS:
        for name in list(price):
            close, factor = price[name], 1.0

            def act(kind, name=name, day=day, **fields):
                actions.append({"date": day, "security": name, "type": kind} | fields)

            luck = random.random(8) < (0.012 if day > DAYS[0] and name in NAMES else 0)
            if luck[0]:
                act("special_dividend", amount=price[name] / 10)
                close -= price[name] / 10
            if luck[1]:
                act("bonus", new=1, held=4)
                factor += 0.25
            if luck[2]:
                act("rights", new=1, held=2, price=price[name] / 2)
                close, factor = close + price[name] / 4, factor + 0.5
            if luck[3]:
                act("split", new=3, held=1)
                factor *= 3
            if luck[4]:
                act("share_change", shares=random.uniform(1e6, 9e6), iwf=random.uniform(0.2, 1))
            if luck[5] and volatility:
                act("dividend", amount=price[name] / 50)
            if luck[6] and not luck[:4].any():
                lines.append(line := f"L{len(lines)}")
                act("spin_off", new=1, held=2, other=line)
                close -= price[name] / 10
                price[line] = price[name] / 5
                prices.append((day, line, price[line], 1))
            if luck[7] and exits < 3 and name != NAMES[0] and random.random() < 0.2:
                act("merger", new=1, held=3, other=NAMES[0])
                exits += 1
            price[name] = close / factor * np.exp(random.normal(0, volatility))
            if luck[6] or day == DAYS[0] or random.random() > 0.05:
                prices.append((day, name, price[name], random.integers(1, 1000)))
    ids = NAMES + lines
    counts = [
        (day, name, random.lognormal(15, 1.2), random.uniform(0.2, 1))
        for day in ("2023-10-02", "2024-01-15")
        for name in NAMES
    ]
    rate = 0.9 * np.exp(np.cumsum(random.normal(0, volatility / 4, len(DAYS))))
    listing = {"exchange": "XTST", "country": "US", "currency": "USD", "type": "common"}
    frames = {
        "securities": pd.DataFrame({"security": ids, "name": ids} | listing),
        "prices": pd.DataFrame(prices, columns=["date", "security", "close", "volume"]),
        "shares": pd.DataFrame(counts, columns=["date", "security", "shares", "iwf"]),
        "actions": pd.DataFrame(actions),
        "fx": pd.DataFrame({"date": DAYS, "currency": "EUR", "rate": rate}),
    }
    return {name: markets.canonical(name, rows) for name, rows in frames.items()}


@seeds
def test_no_action_or_rebalance_moves_a_level_by_itself(seed):
    result = launch(rules(seed), Market(random_market(seed, volatility=0)), BASE)
    assert result.adjustments["event"].nunique() >= 5
    assert result.levels["level"].to_numpy() == pytest.approx(1000, rel=1e-12)


@seeds
def test_weights_sum_to_one_within_their_caps_and_returns_add_up(seed):
    result = launch(rules(seed), Market(random_market(seed, 0.02)), BASE)
    chosen, held = result.rebalances.query("selected"), result.constituents
    assert chosen.groupby("effective_date")["weight"].sum().to_numpy() == pytest.approx(
        1, abs=1e-12
    )
    largest, others = [(0.33, 0.19), (0.2, 0.2), (0.125, 0.125), (1, 1)][seed % 4]
    for _, weights in chosen.sort_values("uncapped_weight").groupby("effective_date")["weight"]:
        assert weights.iloc[-1] <= largest + 1e-9
        assert weights.iloc[:-1].max() <= others + 1e-9
    for column, kind in (("price_return", "PR"), ("total_return", "TR")):
        summed = (held["open_weight"] * held[column]).groupby(held["date"]).sum()
        levels = np.array(markets.levels(result, return_type=kind))
        assert summed.to_numpy() == pytest.approx(levels[1:] / levels[:-1] - 1, abs=1e-13)


@seeds
def test_row_order_does_not_matter(seed):
    tables = random_market(seed, 0.02)
    shuffled = {
        n: t.sample(frac=1, random_state=seed, ignore_index=True) for n, t in tables.items()
    }
    ordered = launch(rules(seed), Market(tables), BASE)
    assert_same_tables([launch(rules(seed), Market(shuffled), BASE)], ordered)


@seeds
def test_later_prices_never_change_an_earlier_level(seed):
    tables, day = random_market(seed, 0.02), DAYS[40 + 9 * seed].date()
    early = launch(rules(seed), known_on(tables, day), BASE).levels
    whole = launch(rules(seed), Market(tables), BASE).levels
    pd.testing.assert_frame_equal(early, whole[: len(early)], check_exact=True)


@pytest.mark.slow
@seeds
def test_a_day_at_a_time_equals_the_history(seed):
    tables = random_market(seed, 0.02)
    days = [day for day in DAYS.date if day > BASE]
    whole = launch(rules(seed), Market(tables), BASE)
    assert_same_tables(nightly(rules(seed), tables, BASE, days), whole)
