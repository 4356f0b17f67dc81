"""How near a stock is to changing sides, worked out by hand."""

import numpy as np
import pandas as pd
from pytest import approx

from indexmill.methodology.rules.selection import Selection
from indexmill.orchestration.console.ranking import ranking

RULE = Selection(count=3, always=2, buffer=4)


def ranked(rule, measures, current, selected, countries="US"):
    ranks = np.arange(1, len(measures) + 1)
    rows = pd.DataFrame({"security": ranks.astype(str), "rank": ranks, "fmc_usd": measures})
    rows = rows.assign(current=np.isin(ranks, current), selected=np.isin(ranks, selected))
    return ranking(rule, rows, pd.Series(countries, rows["security"]))


def test_a_margin_counts_the_buffer():
    found = ranked(RULE, [100, 80, 50, 40, 20, 10], current=[1, 4, 6], selected=[1, 2, 4])
    assert sorted(found.lines) == [2, 3, 4]
    assert found.rows["margin"].tolist() == approx(
        [
            40 / 100 - 1,  # below the fourth, it loses the one buffered place to that constituent
            50 / 80 - 1,  # a newcomer must stay in the top two
            80 / 50 - 1,  # or reach them
            20 / 40 - 1,  # a constituent is safe down to rank 4
            50 / 20 - 1,  # third, it pushes that constituent out of the buffer, and is next in rank
            40 / 10 - 1,  # a constituent need only pass the one that has the buffered place
        ]
    )


def test_there_is_no_margin_where_a_committee_overruled_the_ranking():
    assert ranked(RULE, [4, 3, 2, 1], [], selected=[1, 2, 4]).rows["margin"].isna().all()


def test_there_is_no_margin_without_a_rival():
    assert ranked(RULE, [3, 2, 1], [], selected=[1, 2, 3]).rows["margin"].isna().all()


def test_a_long_ranking_is_shown_around_its_lines():
    rule = Selection(count=150, always=120, buffer=180)
    found = ranked(rule, np.arange(1000.0, 0, -1), [], selected=range(1, 151))
    assert found.rows["rank"].tolist() == [*range(115, 127), *range(145, 157), *range(175, 187)]


def test_a_stock_beyond_its_countrys_limit_moves_the_line_down():
    rule = Selection(count=2, per_country=1)
    found = ranked(rule, [8, 4, 2, 1], [], selected=[1, 3], countries=["US", "US", "GB", "FR"])
    assert found.lines == {3: "Top 2, at most 1 a country: the size of the index"}
    assert found.rows["margin"].tolist() == approx([-0.5, 1, -0.5, 1])
