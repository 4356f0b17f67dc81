"""The start of a risk control series, and its holidays, worked out by hand."""

from dataclasses import replace
from datetime import date
from math import log, sqrt

import numpy as np
import pytest

from indexmill.calculation import engine
from indexmill.market.market import Market
from tests.calculation.series.test_series import assert_nightly_equals_history, eventful, near
from tests.markets import definition, levels, market, tables

FRIDAY = date(2024, 1, 12)  # the fifth day of a market
RULE = {"kind": "risk_control", "target": 0.1, "decays": [0.5], "lag": 0, "financing": False}
CLOSES = [100, 150, 153, 153, 159.12, 175.032]  # +50%, +2%, 0, +4%, and on Monday +10%


def exposure(variance):
    return 0.1 / sqrt(252 * variance)


def first_exposure(closes=CLOSES, **rule):
    result = engine.launch(definition(series=RULE | rule), market({"A": closes}), FRIDAY)
    return (levels(result)[1] / 1000 - 1) / 0.1


@pytest.mark.parametrize(
    ("rule", "variance"),
    [
        ({"initial_days": 3}, (log(1.04) ** 2 + log(1.02) ** 2 / 4) / 1.75),
        ({"initial_days": 2, "lag": 1}, log(1.02) ** 2 / 2 / 1.5),
        ({"initial_days": 2, "decays": [0.5, 0.25]}, log(1.04) ** 2 / 1.25),
        ({}, (log(1.04) ** 2 + log(1.02) ** 2 / 4 + log(1.5) ** 2 / 8) / 1.875),
    ],
    ids=["three days", "a day's lag", "the highest of two", "as many days as there are"],
)
def test_the_first_variance_is_a_weighted_mean_of_earlier_returns(rule, variance):
    assert first_exposure(**rule) == pytest.approx(exposure(variance), rel=1e-12)


def test_the_days_of_the_lag_carry_the_first_variance_on():
    rules = definition(series=RULE | {"initial_days": 1, "lag": 2})
    found = levels(engine.launch(rules, market({"A": [*CLOSES, 192.5352]}), FRIDAY))
    wednesday = log(1.02) ** 2  # which the flat Thursday halves
    monday = 1000 * (1 + 0.1 * exposure(wednesday))
    assert found == near([1000, monday, monday * (1 + 0.1 * exposure(wednesday / 2))])


def test_without_a_return_before_the_lag_the_series_starts_on_target():
    assert first_exposure(lag=4) == near(1)


def test_earlier_days_that_cannot_be_calculated_are_named_and_not_used():
    prices = market({"A": [100, None, *CLOSES[2:]]})
    result = engine.launch(definition(series=RULE), prices, FRIDAY)
    assert levels(result) == near([1000, 1100])
    [text] = result.notes["text"]
    assert "starts at its target volatility" in text
    assert "no XTST prices for 2024-01-09" in text


def test_a_day_at_a_time_equals_the_history_after_earlier_days():
    rules = definition(series={"kind": "risk_control", "target": 0.1}, currencies=["USD", "JPY"])
    assert_nightly_equals_history(rules, eventful(), earlier=6)


def two_exchanges(abroad, shares="", start="2024-01-08", holiday="2024-01-11"):
    """B is ``abroad`` percent of the index. A gains 10% on B's holiday, and on the day after."""
    flat = [100] * int(np.busday_count(start, holiday))
    return tables(
        {"A": [*flat, 110, 121], "B": [*flat, None, 100]},
        start=start,
        securities="""security,name,exchange,country,currency,type
            A,A,XTST,US,USD,common
            B,B,XTWO,US,USD,common""",
        shares=f"""date,security,shares,iwf
            2000-01-03,A,{100 - abroad},1
            2000-01-03,B,{abroad},1
            {shares}""",
        holidays=f"exchange,date,kind\nXTWO,{holiday},holiday",
    )


HALF = RULE | {"max_exposure": 0.5, "lag": 50}  # the lag keeps the target exposure at a half


def test_exposure_is_not_reset_when_15_percent_of_the_index_is_on_holiday():
    # Half of 1,000 stays in the index, which goes to 1,085 and 1,178.5.
    whole, _ = assert_nightly_equals_history(definition(series=HALF), two_exchanges(15))
    assert levels(whole) == near([1000, 1000, 1000, 1042.5, 1089.25])


def test_exposure_is_reset_when_less_is_on_holiday():
    found = levels(engine.launch(definition(series=HALF), Market(two_exchanges(14))))
    assert found[-2:] == near([1043, 1043 * (1 + 0.5 * (1180.6 / 1086 - 1))])


def test_the_weight_on_holiday_is_that_of_the_last_rebalance():
    # B has 10 of the 100 shares at the launch, and 30 of 120 from the day before its holiday.
    made = two_exchanges(10, shares="2024-01-10,B,30,1")
    found = levels(engine.launch(definition(series=HALF), Market(made)))
    assert found[-2:] == near([1037.5, 1037.5 * (1 + 0.5 * (1157.5 / 1075 - 1))])


def test_a_rebalance_renews_the_weights_that_a_holiday_is_judged_by():
    # B has 10 of the 100 shares until January's rebalance, and 30 of 120 after it.
    made = two_exchanges(10, "2023-12-01,B,30,1", start="2023-11-28", holiday="2024-01-25")
    rules = definition(series=HALF, schedule={"months": [1, 12]})
    whole, _ = assert_nightly_equals_history(rules, made, earlier=13)
    assert levels(whole)[-2:] == near([1037.5, 1078.75])


def test_a_state_without_the_weights_of_exchanges_goes_on():
    rules, prices = definition(series=HALF | {"lag": 2}), Market(two_exchanges(14))
    state = engine.launch(rules, prices, end=date(2024, 1, 10)).state
    kept = {"level": 1000.0, "variances": [1e-4], "exposures": [0.2, 0.3, 0.4]}
    found = levels(engine.advance(rules, prices, replace(state, series={"USD PR": kept})))
    assert found == near([1017.2, 1017.2 * (1 + 0.3 * (1180.6 / 1086 - 1))])
