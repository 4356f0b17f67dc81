"""Every built-in index on the sample world, judged by its output against the published limits.

Each limit must hold at every rebalance, and bind at one at least, or the test would prove nothing.
"""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import yaml

from indexmill.methodology.catalog.loading import builtin_ids
from tests import world

LIMITS = yaml.safe_load(Path(__file__).with_name("published_limits.yaml").read_text())
BUCKETS = {
    "energy": "10102010 10102020 10102050",
    "materials": "15104010 15104020 15104025 15104030 15104040 15104045",
    "agriculture": "30202010 15101030 15105010",
}
slow = pytest.mark.slow


def having(key):
    return pytest.mark.parametrize("index", [name for name in LIMITS if key in LIMITS[name]])


@cache
def rebalances(index):
    """The rows of rebalances.csv, with each security's attributes on the effective date."""
    rows = world.history(index).rebalances.merge(world.tables()["securities"], on="security")
    for change in world.tables()["attributes"].itertuples():
        later = (rows["security"] == change.security) & (rows["effective_date"] >= change.date)
        for column in ("country", "gics"):
            if pd.notna(value := getattr(change, column)):
                rows.loc[later, column] = value
    bucket = {code: name for name, codes in BUCKETS.items() for code in codes.split()}
    return rows.assign(sector=rows["gics"].str[:2], bucket=rows["gics"].map(bucket))


def selected(index):
    rows = rebalances(index)
    return rows[rows["selected"]]


def weighted(index):
    """Leaves out the rebalances at which an index keeps its AWFs, as nothing has come or gone."""
    rows = selected(index)
    if not LIMITS[index].get("keeps_awfs"):
        return rows
    members = rows.groupby("effective_date")["security"].agg(frozenset)
    weighed = (members != members.shift()) | members.index.month.isin([3, 9])
    return rows[rows["effective_date"].map(weighed)]


def test_every_file_has_its_limits_listed():
    assert set(builtin_ids()) <= set(LIMITS)


@slow
@pytest.mark.parametrize("index", LIMITS)
def test_weights_sum_to_one_at_rebalances_in_the_published_months(index):
    totals = selected(index).groupby("effective_date")["weight"].sum()
    assert totals.tolist() == pytest.approx([1] * len(totals), abs=1e-12)
    months = {(day - pd.Timedelta(days=5)).month for day in totals.index[1:]}
    assert months == set(LIMITS[index].get("months", [3, 6, 9, 12]))


@slow
@having("countries")
def test_countries(index):
    assert set(selected(index)["country"]) == set(LIMITS[index]["countries"].split())


@slow
@having("gics")
def test_industries(index):
    assert selected(index)["gics"].str.startswith(LIMITS[index]["gics"]).all()


@slow
@having("screens")
def test_screens_and_their_buffers(index):
    rows = rebalances(index)
    rows = rows[rows["eligible"]]
    if month := LIMITS[index].get("annual"):
        rows = rows[rows["effective_date"].dt.month == month]
    for column, to_enter, to_stay in LIMITS[index]["screens"]:
        lowest = rows.groupby("current")[column].min()
        assert lowest[False] >= to_enter, column
        assert lowest[True] >= to_stay, column
        assert lowest[True] < to_enter or to_stay == to_enter, f"the {column} buffer never binds"


@slow
@having("caps")
def test_caps(index):
    for unit, cap in LIMITS[index]["caps"].items():
        weights = weighted(index).groupby(["effective_date", unit], dropna=False)["weight"].sum()
        assert weights.max() == pytest.approx(cap, abs=1e-9), unit


@slow
@having("floor")
def test_floor(index):
    assert weighted(index)["weight"].min() == pytest.approx(LIMITS[index]["floor"], abs=1e-9)


@slow
@having("large")
def test_total_of_the_large_weights(index):
    above, total = LIMITS[index]["large"]
    rows = selected(index)
    large = rows[rows["weight"] > above + 1e-9].groupby("effective_date")["weight"].sum()
    assert large.max() <= total + 1e-9
    assert (abs(large - total) < 1e-9).any() or (abs(rows["weight"] - above) < 1e-9).any()


@slow
@having("portfolio")
def test_a_portfolio_trades_in_one_day(index):
    rows = selected(index)
    days = rows["weight"] * LIMITS[index]["portfolio"] / rows["mdvt_usd"]
    assert days.max() == pytest.approx(1, abs=1e-6)


@slow
@having("equal")
def test_equal_weights(index):
    rows = selected(index)
    count = rows.groupby("effective_date")["weight"].transform("size")
    assert (rows["weight"] * count).tolist() == pytest.approx([1] * len(rows))


@slow
@having("counts")
def test_limit_per_country(index):
    rows = rebalances(index)
    for unit, limit in LIMITS[index]["counts"].items():
        counts = rows.groupby(["effective_date", unit])[["eligible", "selected"]].sum()
        assert counts["selected"].max() == limit
        assert counts["eligible"].max() > limit


def rankings(index):
    rows = rebalances(index).dropna(subset="rank").sort_values("rank")
    return [ranking for _, ranking in rows.groupby("effective_date")]


@slow
@having("ranking")
def test_ranking_with_its_buffer(index):
    always, count, buffer = LIMITS[index]["ranking"]
    saved = cut = False
    for ranking in rankings(index):
        for unit, limit in LIMITS[index].get("counts", {}).items():
            ranking = ranking.groupby(unit).head(limit)
        names = ranking["security"].tolist()
        kept = ranking[:buffer].query("current")["security"]
        expected = list(dict.fromkeys([*names[:always], *kept, *names]))[:count]
        assert set(ranking.query("selected")["security"]) == set(expected)
        saved |= set(expected) != set(names[:count])
        cut |= len(names) > count
    assert cut
    assert saved == (buffer > count)


@slow
@having("coverage")
def test_coverage_with_its_buffer(index):
    always, target, buffer, least = LIMITS[index]["coverage"]
    whole = rebalances(index).groupby("effective_date")["fmc_usd"].sum()
    saved = False
    for ranking in rankings(index):
        share, chosen = (
            ranking["fmc_usd"] / whole[ranking["effective_date"].iloc[0]],
            ranking["selected"],
        )
        above = share.cumsum() - share
        assert chosen[above < always].all()
        assert chosen.sum() >= least
        assert (
            share[chosen].sum()
            >= target
            > share[chosen].sum() - share[chosen & (above >= always)].max()
        )
        passed = chosen & ~chosen.cummin()
        assert (ranking["current"] & (above < buffer))[passed].all()
        saved |= passed.any()
    assert saved
