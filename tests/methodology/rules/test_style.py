"""Growth and value, from the variables to the split, on cases worked out by hand."""

from math import sqrt

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from indexmill.calculation import engine
from indexmill.errors import InputError
from indexmill.market.arrays import to_day
from indexmill.methodology.rules.style import Style, growth_shares, split_by_style, style_score
from indexmill.methodology.rules.style_variables import known_fundamentals, style_variables
from tests.markets import canonical, definition, market, table

NAN = np.nan
FIGURES = [f"{name}_per_share" for name in ("earnings", "sales", "book_value", "cash_flow")]
FIGURES += ["dividend_per_share"]
HEADER = ",".join(["date", "security", "fiscal_year", *FIGURES])
SIX_YEARS = """
    2019-03-01,A,2018,99,99,10,9,9
    2020-03-01,A,2019,1,20,10,9,0
    2021-03-01,A,2020,2,20,20,9,1
    2022-03-01,A,2021,3,20,20,9,1
    2023-03-01,A,2022,4,20,10,9,2
    2024-03-01,A,2023,5,20,25,6,2"""


def variables(rows):
    fundamentals = table("fundamentals", HEADER + rows)
    growth, value = style_variables(fundamentals, pd.Series({"A": 50.0}), 5)
    return near(growth[0]), near(value[0])


def near(values):
    return pytest.approx(list(values), abs=1e-14, nan_ok=True)


def test_the_seven_variables():
    # Earnings rise by 1 a year around 3. Retained over opening equity: 10, 10, 10, 10 and 30%.
    assert variables(SIX_YEARS) == ([1 / 3, 0, 0.14], [25 / 50, 20 / 50, 6 / 50, 2 / 50])


def test_the_latest_report_of_a_year_counts_and_keeps_what_it_leaves_out():
    restated = "\n2024-06-01,A,2023,,,30,,"
    assert variables(restated + SIX_YEARS) == ([1 / 3, 0, 0.14], [0.6, 0.4, 0.12, 0.04])


def test_an_indicated_dividend_sets_the_yield_and_does_not_shorten_the_history():
    indicated = "\n2024-06-01,A,2024,,,,,3"
    assert variables(SIX_YEARS + indicated) == ([1 / 3, 0, 0.14], [0.5, 0.4, 0.12, 0.06])


def test_shrinking_losses_are_growth_and_negative_equity_has_no_return():
    rows = "\n2022-03-01,A,2021,-3,1,-5,1,0\n2024-03-01,A,2023,-1,3,-5,1,0"
    assert variables(rows)[0] == [1 / 2, 1 / 2, NAN]


def test_one_year_has_no_trend():
    assert variables("\n2024-03-01,A,2023,5,20,25,6,2")[0] == [NAN] * 3


def test_a_column_without_a_figure_is_named():
    with pytest.raises(InputError, match="`cash_flow_per_share` of the table `fundamentals`"):
        variables("\n2024-03-01,A,2023,5,20,25,,2")


def test_figures_are_restated_for_the_splits_and_bonus_issues_since_their_date():
    actions = """date,security,type,new,held
        2024-01-09,A,split,2,1
        2024-01-10,A,bonus,1,4
        2024-01-12,A,split,10,1"""
    rows = """
        2023-03-01,A,2021,5,,,,
        2024-01-09,A,2022,5,,,,
        2024-01-10,A,2023,5,,,,
        2023-03-01,B,2021,5,,,,
        2024-01-12,B,2022,5,,,,"""
    world = market({"A": [1] * 5, "B": [1] * 5}, actions=actions, fundamentals=HEADER + rows)
    known = known_fundamentals(world, to_day("2024-01-11"))
    assert known["earnings_per_share"].tolist() == [2, 4, 5, 5]


def test_a_score_is_the_mean_of_the_standardised_variables_that_a_stock_has():
    rows = np.array([[1, 10, 7], [2, NAN, 7], [3, 30, 7], [NAN, NAN, NAN]])
    score = (sqrt(1.5) + 1 + 0) / 3
    assert style_score(rows).tolist() == near([-score, 0, score, 0])


def split(scores, fmc):
    return near(split_by_style(np.array(scores, float), np.array(fmc, float), 0.33))


def test_a_blended_stock_leans_to_the_nearer_basket():
    # The midpoints are (3, 0) and (0, 4). The third stock is 1 from one and 4 from the other.
    scores = [(3.5, 0), (2.5, 0), (2.4, 0.8), (0, 4)]
    assert split(scores, [20, 13, 34, 33]) == [1, 1, 0.8, 0]


def test_the_stock_that_crosses_a_third_is_in_the_basket():
    scores = [(3, -3), (2, -2), (0, 0), (-2.5, 2.5)]
    assert split(scores, [32, 20, 15, 33]) == [1, 1, 0.5, 0]


def test_a_stock_that_crosses_both_thirds_is_blended():
    assert split([(3, -3), (1, -1), (-1, 1)], [10, 80, 10]) == [1, 0.5, 0]


def test_stocks_that_nothing_tells_apart_are_half_and_half():
    assert split([(0, 0)], [1]) == [0.5]
    assert split([(1, 1)] * 3, [1, 2, 3]) == [0.5] * 3


def accounts(growth):
    """The faster a company grows, the smaller its figures are beside its price."""
    rows = [
        (f"{year + 1}-03-01", name, year, *np.array([2, 9, 8, 3, 1]) * (1 + rate) ** (year - 2023))
        for name, rate in growth.items()
        for year in range(2017, 2023)
    ]
    return canonical("fundamentals", pd.DataFrame(rows, columns=HEADER.split(",")))


def shares(rule, country, size):
    growth = {"A": 0.4, "B": 0.3, "C": 0.2, "D": 0.1}
    stocks = pd.DataFrame({"country": country, "size": size, "price": 10, "fmc": 1}, list(growth))
    return growth_shares(rule, accounts(growth), stocks).tolist()


def test_countries_are_scored_apart_unless_they_share_a_region():
    countries = ["AU", "AU", "NZ", "NZ"]
    assert shares(Style(), countries, 0) == [1, 0, 1, 0]
    assert shares(Style(regions=[["AU", "NZ"]]), countries, 0) == [1, 1, 0, 0]


def test_large_and_mid_are_scored_together_and_small_alone():
    assert shares(Style(), "US", [0, 0, 1, 1]) == [1, 1, 0, 0]
    assert shares(Style(), "US", [0, 1, 2, 2]) == [1, 0, 1, 0]


def test_a_country_is_in_one_region():
    with pytest.raises(ValidationError, match="list NZ in one region only"):
        Style(regions=[["AU", "NZ"], ["NZ"]])


@pytest.mark.parametrize("seed", range(20))
def test_each_basket_holds_its_third_in_any_order_of_the_stocks(seed):
    random = np.random.default_rng(seed)
    scores, fmc = random.normal(size=(80, 2)), random.lognormal(size=80)
    growth, weight = split_by_style(scores, fmc, 0.33), fmc / fmc.sum()
    assert ((growth >= 0) & (growth <= 1)).all()
    for basket in (weight[growth == 1], weight[growth == 0]):
        assert 0.33 <= basket.sum() < 0.33 + 2 * basket.max()
    assert split_by_style(scores[::-1], fmc[::-1], 0.33)[::-1].tolist() == near(growth)


def test_a_split_after_the_accounts_does_not_change_a_style():
    def growth_index(price, **texts):
        closes = {"A": [10] * 5 + [price] * 55, "B": [10] * 60}
        rows = accounts({"A": 0.3, "B": 0.1}).to_csv(index=False)
        rules = definition(schedule={}, size_split={}, style={}, slice={"style": "growth"})
        result = engine.launch(rules, market(closes, fundamentals=rows, **texts))
        return result.constituents.groupby("security")["awf"].last().to_dict()

    tenfold = "date,security,type,new,held\n2024-01-15,A,split,10,1"
    assert growth_index(10) == growth_index(1, actions=tenfold) == {"A": 1}
