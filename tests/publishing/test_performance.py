"""The factsheet's figures, against arithmetic done by hand."""

from math import isnan, sqrt

import pandas as pd
import pytest
from pytest import approx

from indexmill.publishing import performance

T = pd.Timestamp


def table(levels):
    return pd.DataFrame({"level": levels.values()}, pd.DatetimeIndex(list(levels)), dtype=float)


def daily(levels):
    return table(dict(zip(pd.bdate_range("2024-01-01", periods=len(levels)), levels, strict=True)))


def test_each_period_starts_at_the_last_close_by_its_first_day():
    levels = {
        "2019-06-03": 50,
        "2020-03-12": 37.8125,  # half of 121 over 1.6
        "2022-03-11": 15.125,  # the 12th is a Saturday
        "2022-03-14": 1,
        "2024-03-12": 242,
        "2024-12-12": 55,
        "2024-12-30": 100,
        "2025-01-02": 1,
        "2025-02-12": 96.8,
        "2025-02-13": 1,
        "2025-03-11": 110,
        "2025-03-12": 121,
    }
    returns = performance.period_returns(table(levels)).iloc[0].to_dict()
    expected = {"1D": 0.1, "1M": 0.25, "3M": 1.2, "YTD": 0.21, "1Y": -0.5, "All": 1.42}
    a_year = {"3Y": 1.0, "5Y": 3.2**0.2 - 1}  # eight times in three years is a doubling a year
    assert returns == approx({"level": 121, **expected, **a_year})


def test_a_month_from_a_last_day_starts_at_the_end_of_the_month_before():
    levels = {"2025-01-28": 1, "2025-01-31": 100, "2025-02-28": 104}
    assert performance.period_returns(table(levels))["1M"].item() == approx(0.04)


def test_a_period_longer_than_the_history_has_no_return():
    assert list(performance.period_returns(daily([100, 101]))) == ["level", "1D", "All"]
    assert list(performance.period_returns(daily([100]))) == ["level"]


def test_years_run_from_close_to_close_and_the_first_from_the_base_date():
    levels = table({"2022-06-17": 100, "2022-12-30": 80, "2023-12-29": 120, "2024-02-01": 126})
    years = performance.yearly_returns(levels)["level"]
    assert years.to_dict() == approx({2024: 0.05, 2023: 0.5, 2022: -0.2})
    assert performance.part_years(levels.index) == {2022, 2024}


def test_a_base_date_at_the_end_of_a_year_adds_no_year():
    levels = table({"2022-12-30": 100, "2023-12-29": 110})
    assert performance.yearly_returns(levels)["level"].to_dict() == approx({2023: 0.1})
    assert performance.part_years(levels.index) == set()


def test_a_few_days_after_a_late_december_base_date_are_part_of_a_year():
    assert performance.part_years(table({"2022-12-28": 1, "2022-12-30": 1}).index) == {2022}


def test_volatility_is_the_sample_deviation_of_daily_returns_over_252_days():
    # Ten rises of 25% and ten falls of 20%: the mean is 2.5%, and each is 22.5 points from it.
    risk = performance.risk(daily([100, 125] * 10 + [100])).iloc[0]
    assert risk["volatility_all"] == approx(0.225 * sqrt(20 / 19) * sqrt(252))
    assert isnan(risk["volatility_1y"])


def test_a_year_of_volatility_leaves_out_the_move_into_its_first_close():
    days = pd.bdate_range("2023-01-02", "2024-03-14")
    risk = performance.risk(table({day: 100 + 50 * (day >= T("2023-03-14")) for day in days}))
    assert risk["volatility_1y"].item() == 0
    assert risk["volatility_all"].item() == approx(0.5 * sqrt(252 / (len(days) - 1)))


def test_too_few_returns_give_no_volatility():
    assert isnan(performance.risk(daily([100, 125] * 10))["volatility_all"].item())


@pytest.mark.parametrize(
    ("levels", "fall", "days"),
    [
        ([100, 90, 120, 120, 84, 110, 120, 130], -0.3, (4, 5, 9)),
        ([100, 120, 60, 119], -0.5, (2, 3, None)),
        ([100, 101, 102], 0, (None, None, None)),
    ],
)
def test_the_deepest_fall_with_its_peak_trough_and_recovery(levels, fall, days):
    risk = performance.risk(daily(levels)).iloc[0]
    found = risk[["peak", "trough", "recovered"]]
    assert risk["drawdown"] == approx(fall)
    assert tuple(None if pd.isna(each) else each.day for each in found) == days
