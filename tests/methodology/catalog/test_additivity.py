"""Sub-indices add up to their parent, each calculated by its own id on the sample world."""

from functools import lru_cache

import numpy as np
import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.methodology.catalog.loading import family, load_definition
from tests import world

pytestmark = pytest.mark.slow
SIZES = ("largecap", "midcap", "smallcap")
GULF = ("bahrain", "kuwait", "oman", "qatar", "saudi-arabia", "uae")
FROM = "2023-03-20"  # by when every regime has had a reconstitution


@lru_cache(maxsize=8)
def index_shares(index):
    held = world.history(index).constituents
    held = held[(held["date"] >= FROM) & (held["date"].dt.day_of_week < 5)]
    return held.set_index(["date", "security"])["index_shares"]


@pytest.mark.parametrize(
    ("whole", "parts"),
    [
        ("global-bmi", [f"global-{size}" for size in SIZES]),
        ("ifci", [f"ifci-{size}" for size in SIZES]),
        ("gcc-composite", [f"gcc-composite-{size}" for size in SIZES]),
        ("global-bmi", ["global-bmi-growth", "global-bmi-value"]),
        ("developed-midcap", ["developed-midcap-growth", "developed-midcap-value"]),
        ("global-bmi", ["global-under-1b", "global-1b-to-5b", "global-over-5b"]),
        ("global-bmi", ["developed-bmi", "emerging-bmi"]),
        ("developed-bmi", ["developed-ex-us-bmi", "us-bmi"]),
        ("developed-ex-us-bmi", ["epac-bmi", "canada-bmi"]),
        (
            "latin-america-bmi",
            [f"{c}-bmi" for c in ("brazil", "chile", "colombia", "mexico", "peru")],
        ),
        ("gcc-domestic", [f"{country}-domestic" for country in GULF]),
        ("super-composite-bmi", ["frontier-bmi", "emerging-bmi-plus"]),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_the_parts_hold_exactly_the_whole(whole, parts):
    expected = index_shares(whole)
    added = pd.concat(map(index_shares, parts)).groupby(["date", "security"]).sum()
    days = set.intersection(*({*index_shares(each).index.levels[0]} for each in (whole, *parts)))
    expected, added = (each.loc[sorted(days)].sort_index() for each in (expected, added))
    assert len(days) > 700
    pd.testing.assert_series_equal(added, expected, rtol=1e-12)


def market_values(levels):
    rows = levels.query("currency == 'USD' and return_type == 'PR'")
    return rows.assign(value=rows["level"] * rows["divisor"]).pivot(
        index="date", columns="index", values="value"
    )


def test_one_pass_gives_a_family_that_adds_up_and_matches_each_id():
    definition = load_definition("global-bmi")
    children = family(definition)
    levels = engine.launch(definition, world.market(), None, None, "none", children).levels
    values = market_values(levels)
    whole = values.pop("global-bmi")
    np.testing.assert_allclose(values.filter(regex="-bmi$").sum(axis=1), whole, rtol=1e-11)
    np.testing.assert_allclose(
        values[[f"global-{s}" for s in SIZES]].sum(axis=1), whole, rtol=1e-11
    )
    for index in ("canada-bmi", "global-smallcap", "germany-largecap"):
        alone = world.history(index).levels.query("currency == 'USD'")["level"]
        np.testing.assert_allclose(
            levels.query("index == @index")["level"][: len(alone)], alone, rtol=1e-11
        )


def test_the_gulf_series_share_the_domestic_size_classes():
    domestic, investable = (
        set(index_shares(f"gcc-{s}-largecap").index) for s in ("domestic", "investable")
    )
    assert investable == domestic & set(index_shares("gcc-investable").index)


def test_a_spin_off_into_another_sector_costs_the_parents_sector_nothing():
    """DE001, a bank, hands 15% of itself to DE004, a maker of foods, share for share."""
    closes = world.tables()["prices"].set_index(["date", "security"])["close"]
    both = closes["2024-05-14", "DE001"] + closes["2024-05-14", "DE004"]
    levels = world.history("germany-financials").levels
    level = levels.query("currency == 'EUR' and return_type == 'PR'").set_index("date")["level"]
    assert level["2024-05-14"] / level["2024-05-13"] == pytest.approx(
        both / closes["2024-05-13", "DE001"]
    )
    assert world.history("germany-consumer-staples").constituents["date"].min() == pd.Timestamp(
        "2024-05-15"
    )
