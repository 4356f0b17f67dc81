"""Each measure and screen, worked out by hand.

January 2024 has 23 weekdays and February 21. The reference date is 29 February. Every stock closes
at 10, with 1,000 shares and an IWF of 0.5: an FMC of 5,000.
"""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.market.calendar import Calendar
from indexmill.market.market import Market
from indexmill.methodology.rules.measure_inputs import window_start
from indexmill.methodology.rules.screens import Screen
from tests.markets import definition, tables

MARCH = [10] * 12
VOLUMES = {
    "STEADY": [10] * 23 + [30] * 19 + [0] * 2 + MARCH,
    "PATCHY": [20] * 12 + [0] * 11 + [20] * 9 + [0] * 12 + MARCH,
    "YOUNG": [None] * 33 + [50] * 8 + [0] * 3 + MARCH,  # listed for the last 11 days
}


def measured(measure, **more):
    closes = {name: [None if v is None else 10 for v in days] for name, days in VOLUMES.items()}
    made = tables(
        closes,
        start="2024-01-01",
        shares="date,security,shares,iwf\n" + "\n".join(f"2024-01-01,{n},1000,0.5" for n in closes),
        fx="date,currency,rate\n2024-01-01,VND,25000",
    )
    volumes = [volume for days in VOLUMES.values() for volume in days if volume is not None]
    made["prices"]["volume"] = pd.Series(volumes, dtype=float)
    screen = Screen(measure=measure, min=0, **more)
    rules = definition(screens=[screen], schedule={})
    rows = engine.launch(rules, Market(made), date(2024, 3, 15)).rebalances
    return rows.set_index("security")[screen.column][list(VOLUMES)].tolist()


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("advt", [8000 / 44, 4200 / 44, 4000 / 11]),
        ("mdvt", [100, 0, 500]),  # PATCHY traded on 21 days of 44
        ("value_traded", [8000, 4200, 4000 * 44 / 11]),
        ("days_traded", [42, 21, 8 * 44 / 11]),
        ("days_traded_ratio", [1, 21 / 42, 32 / 42]),  # against STEADY's 42 days
        ("days_traded_per_month", [19, 9, 8 * 21 / 11]),
        ("non_trading_days", [2, 23, 36]),
        ("non_trading_days_per_quarter", [2, 23, 3]),
        # The mean of each month's median × days traded ÷ 5,000, times 12.
        (
            "mvtr",
            [(100 * 23 + 300 * 19) / 5000 * 6, (200 * 12 + 0) / 5000 * 6, 500 * 8 / 5000 * 12],
        ),
    ],
)
def test_measures_over_two_months(measure, expected):
    assert measured(measure, months=2) == pytest.approx(expected)


def test_a_measure_in_another_currency():
    assert measured("fmc") == [5000] * 3
    assert measured("mdvt", months=1, currency="VND") == pytest.approx([7.5e6, 0, 12.5e6])


@pytest.mark.parametrize(
    ("screen", "values", "newcomers", "constituents"),
    [
        (
            {"measure": "fmc", "min": 100, "current_min": 75},
            [100, 99, 75, 74, np.nan],
            "10000",
            "11100",
        ),
        ({"measure": "fmc", "min": 100}, [100, 99], "10", "10"),
        (
            {"measure": "non_trading_days", "months": 3, "max": 3, "current_max": 5},
            [3, 4, 5, 6],
            "1000",
            "1110",
        ),
        (
            {"measure": "foreign_room", "min": 0.1, "current_min": 0.05},
            [0.1, 0.05, 0.04, np.nan],
            "1001",
            "1101",
        ),
    ],
)
def test_thresholds_are_inclusive_and_lower_for_constituents(
    screen, values, newcomers, constituents
):
    for current, expected in ((False, newcomers), (True, constituents)):
        passed = Screen(**screen).passes(np.array(values), np.full(len(values), current))
        assert "".join(map(str, passed.astype(int))) == expected


@pytest.mark.parametrize(
    ("reference", "start"),
    [
        ("2022-07-29", "2022-02-01"),  # only a Sunday is left of the month
        ("2022-07-31", "2022-02-01"),
        ("2022-07-28", "2022-01-29"),
    ],
)
def test_a_window_from_a_months_last_business_day_is_whole_months(reference, start):
    calendar = Calendar.of_week(["Sun", "Mon", "Tue", "Wed", "Thu", "Fri"])
    assert window_start(np.datetime64(reference), 6, calendar) == np.datetime64(start)
