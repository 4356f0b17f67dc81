"""Share changes, rights with unusual terms, and dividends."""

from datetime import date

import pytest

from indexmill import InputError
from indexmill.calculation.engine import advance, launch
from tests import markets
from tests.markets import holding, levels

HEADER = "date,security,type,amount,new,held,price,shares,announced,until,currency,tax_rate\n"
SECURITIES = "security,name,exchange,country,currency,type\n"


def calculate(closes, *actions, **tables):
    return launch(markets.definition(), market(closes, *actions, **tables))


def market(closes, *actions, **tables):
    rows = "\n".join(f"2024-01-{action}" for action in actions)
    tables = {"securities": SECURITIES + "A,A,XTST,GB,USD,common"} | tables
    return markets.market({"A": closes}, actions=HEADER + rows, **tables)


def quarterly(action, shares, iwf=0.5):
    """The changes to a stock at 100 that follow an action in January 2024."""
    rows = f"date,security,shares,iwf\n2023-01-02,A,{shares},{iwf}"
    result = launch(
        markets.definition(schedule={}), market([100] * 90, action, start="2023-12-01", shares=rows)
    )
    (change,) = result.adjustments.itertuples()
    last = result.constituents.iloc[-1]
    return str(change.date.date()), last["shares"], pytest.approx(last["iwf"])


@pytest.mark.parametrize(
    "shares, offered, day",
    [
        (30e6, 1.5e6, "2024-01-12"),  # US$150m and 5%
        (29e6, 1.49e6, "2024-03-18"),  # 5%, but less money
        (31e6, 1.5e6, "2024-03-18"),  # the money, but under 5%
        (900e6, 10e6, "2024-01-12"),  # US$1bn, whatever the share
    ],
)
@pytest.mark.parametrize("kind", ["offering", "open_offer"])
def test_the_accelerated_rule(kind, shares, offered, day):
    after = shares + offered
    expected = (day, after, (shares / 2 + offered) / after)
    assert quarterly(f"09,A,{kind},,,,100,{offered}", shares) == expected


def test_a_billion_dollar_offering_rounds_a_high_iwf_up():
    assert quarterly("09,A,offering,,,,100,10e6", 40e6, iwf=0.95) == ("2024-01-12", 50e6, 1)


def test_a_buyback_of_any_size_is_accelerated():
    assert quarterly("09,A,buyback,,,,,1", 1000) == ("2024-01-12", 999, 0.5)


def test_small_iwf_changes_wait_for_the_annual_review():
    rows = """date,security,shares,iwf
        2023-01-02,A,100,0.5\n2024-01-10,A,100,0.54\n2024-04-10,A,100,0.55\n2024-07-10,A,100,0.57
        2024-10-10,A,100,0.97"""
    rules = markets.definition(schedule={}, maintenance={"float_review": {}})
    result = launch(rules, markets.market({"A": [10] * 480}, start="2023-12-01", shares=rows))
    assert list(result.rebalances["iwf"]) == [0.5, 0.5, 0.55, 0.57, 0.97, 0.97, 0.97, 1]


@pytest.mark.parametrize("price, shares", [(9, 150), (10, 100)])
def test_rights_priced_late_add_shares_after_expiry_and_leave_the_price(price, shares):
    result = calculate([10] * 5, f"10,A,unpriced_rights,,1,2,{price},,2024-01-09")
    assert holding(result, "A", "shares") == [100, 100, shares, shares]
    assert holding(result, "A", "open_price") == [10] * 4


@pytest.mark.parametrize("kind", ["other_rights", "return_of_capital", "special_dividend"])
def test_value_that_leaves_the_share_cuts_the_price_and_is_not_taxed(kind):
    result = calculate([10, 8], f"09,A,{kind},2")
    assert holding(result, "A", "open_price") == [8]
    assert list(result.levels["level"]) == pytest.approx([1000] * 6)


def test_a_distribution_above_the_price_is_refused():
    with pytest.raises(InputError, match="A pays out more than its price of 10 on 2024-01-09"):
        calculate([10, 8], "09,A,special_dividend,11")


def test_a_scrip_dividend_is_cash():
    result = calculate([10, 10], "09,A,scrip_dividend,1")
    assert levels(result, return_type="TR") == pytest.approx([1000, 1100])
    assert holding(result, "A", "shares") == [100]


@pytest.mark.parametrize("kind", ["hybrid_dividend", "hybrid_special_dividend"])
def test_a_hybrid_dividend_counts_in_full_and_adds_shares_when_paid(kind):
    result = calculate([10, 9, 9, 9], f"09,A,{kind},1,1,20,,,,2024-01-11")
    assert holding(result, "A", "shares") == pytest.approx([100, 100, 105])
    assert levels(result, return_type="TR")[-1] == pytest.approx(1000)
    assert levels(result)[-1] == pytest.approx(900 if kind == "hybrid_dividend" else 1000)


RATES = "date,currency,rate\n2024-01-08,EUR,1\n2024-01-09,EUR,0.5\n2024-01-10,EUR,0.25"


def test_an_ordinary_dividend_in_another_currency_takes_the_ex_dates_rate():
    result = calculate([10] * 3, "10,A,dividend,1,,,,,,,EUR", fx=RATES)
    assert holding(result, "A", "dividend") == [0, 4]


@pytest.mark.parametrize("exchange, price", [("XNYS", 8), ("XASX", 9)])
def test_a_special_one_takes_the_rate_of_one_day_before_or_two_in_asia_pacific(exchange, price):
    listing = f"{SECURITIES}A,A,{exchange},US,USD,common"
    result = calculate([10] * 3, "10,A,special_dividend,1,,,,,,,EUR", fx=RATES, securities=listing)
    assert holding(result, "A", "open_price") == [10, price]


@pytest.mark.parametrize(
    "action", ["dividend,1,,,,,,,GBP", "special_dividend,1,,,,,,,GBP", "offering,,,,100,50e6"]
)
def test_an_action_from_before_the_prices_and_counts_needs_no_rate(action):
    result = calculate(
        [10, 11],
        f"03,A,{action}",
        securities=f"{SECURITIES}A,A,XTST,US,EUR,common",
        shares="date,security,shares,iwf\n2024-01-05,A,100,1",
        fx="date,currency,rate\n2024-01-08,EUR,1",
    )
    assert list(result.levels["level"]) == pytest.approx([1000] * 3 + [1100] * 3)
    assert holding(result, "A", "shares") == [100]


def test_a_later_dividend_without_its_rate_is_refused():
    with pytest.raises(InputError, match="no GBP rate on or before 2024-01-09"):
        calculate([10, 11], "09,A,dividend,1,,,,,,,GBP")


def test_withholding_follows_the_date_and_the_domicile():
    result = calculate(
        [10] * 4,
        *(f"{day},A,dividend,1" for day in ("09", 10, 11)),
        withholding="date,country,rate\n2024-01-01,GB,0.3\n2024-01-10,GB,0.2",
        attributes="date,security,country\n2024-01-11,A,PK",
    )
    assert holding(result, "A", "net_dividend") == pytest.approx([0.7, 0.8, 0.85])


def test_a_country_without_a_withholding_rate_is_noted():
    listing = f"{SECURITIES}A,A,XTST,AQ,USD,common"
    result = calculate([10, 10], "09,A,dividend,1", securities=listing)
    assert levels(result, return_type="NTR") == pytest.approx([1000, 1100])
    assert list(result.notes["kind"]) == ["no_withholding_rate"]


def test_a_dividend_without_an_estimate_is_last_years_adjusted_for_splits():
    actions = """date,security,type,amount,new,held
        2023-01-10,A,dividend,3,,\n2023-06-01,A,split,,2,1\n2024-01-09,A,estimated_dividend,,,"""
    result = launch(markets.definition(), markets.market({"A": [10, 10]}, actions=actions))
    assert holding(result, "A", "dividend") == [1.5]


ADJUSTED = (
    "09,A,estimated_dividend,1",
    "09,A,dividend_adjustment,-0.5,,,,,2024-01-12",
    "10,A,share_change,,,,,400",
)


def test_an_adjustment_is_paid_on_the_friday_after_it_is_announced_in_the_ex_dates_points():
    result = calculate([10] * 11, *ADJUSTED)
    assert levels(result, return_type="TR") == pytest.approx([1000, *[1100] * 8, 1045, 1045])
    assert holding(result, "A", "total_return")[-2] == pytest.approx(-0.05)


def test_an_adjustment_is_paid_alike_when_its_ex_date_was_calculated_earlier():
    rules, prices = markets.definition(), market([10] * 11, *ADJUSTED)
    state = launch(rules, prices, end=date(2024, 1, 16)).state
    later = advance(rules, prices, state)
    assert levels(later, return_type="TR") == pytest.approx([1100, 1100, 1045, 1045])


def test_an_adjustment_lapses_if_the_stock_has_left():
    actions = HEADER + "2024-01-09,A,dividend_adjustment,1,,,,,2024-01-10\n2024-01-11,A,delete"
    result = launch(
        markets.definition(), markets.market({"A": [10] * 3, "B": [10] * 6}, actions=actions)
    )
    assert levels(result, return_type="TR") == pytest.approx([1000] * 6)


@pytest.mark.parametrize(
    "action, closed",
    [
        ("11,A,share_change,,,,,200", 10),  # its close is lost
        ("11,A,share_change,,,,,200", 11),  # already traded
        ("08,A,offering,,,,2e7,100", 10),  # the third trading day, either way
        ("08,A,offering,,,,2e7,100", 11),
    ],
)
def test_an_unexpected_closure_delays_a_share_change_by_one_day(action, closed):
    closes = [None if each == closed else 10 for each in (8, 9, 10, 11, 12, 15)]
    holidays = f"exchange,date,kind\nXTST,2024-01-{closed},unexpected"
    result = calculate(closes, action, holidays=holidays)
    assert list(result.adjustments["date"].astype(str)) == ["2024-01-12"]
