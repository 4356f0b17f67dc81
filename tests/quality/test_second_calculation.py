"""The second calculation holds each of these broken engines, and passes the sound one."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from indexmill import InputError
from indexmill.calculation.portfolio.adjustments import Adjustment
from indexmill.calculation.portfolio.start_of_day import StartOfDay
from indexmill.calculation.valuation.levels import LevelBook
from indexmill.market import market
from indexmill.market.pricing import amounts, closes
from indexmill.market.pricing.closes import Closes
from indexmill.market.pricing.ex_dates import ExDates
from indexmill.market.rates import Rates
from tests import markets
from tests.laws.calendars import BASE
from tests.laws.given import rules_of
from tests.laws.plan import draw
from tests.laws.trial import build
from tests.quality.inspecting import findings, nightly

DAYS = [each.date() for each in pd.bdate_range(markets.MONDAY, periods=16)]  # 8 to 29 January
ACTIONS = """
    date,security,type,amount,new,held,price,other,currency,announced
    2024-01-09,A,dividend,2,,,,,,
    2024-01-10,B,split,,2,1,,,,
    2024-01-11,C,special_dividend,10,,,,,,
    2024-01-12,A,rights,,1,4,60,,,
    2024-01-15,B,rights,,1,4,500,,,
    2024-01-16,C,spin_off,,1,2,,S,,
    2024-01-18,A,bonus,,1,10,,,,
    2024-01-18,A,dividend,3,,,,,,
    2024-01-19,B,special_dividend,4,,,,,EUR,
    2024-01-22,D,suspend,,,,,,,2024-01-19
    2024-01-23,D,dividend,5,,,,,,
    2024-01-24,D,resume,,,,,,,
    2024-01-25,C,split,,3,1,,,,
    2024-01-29,D,delete,,,,90,,,
"""
CLOSES = {
    "A": [100, 99, 101, 102, 93, 94, 95, 96, 85, 86, 87, 85, 88, 89, 87, 90],
    "B": [100, 101, 51, 52, 50, 49, 51, 53, 52, 48, 47, 49, 50, 51, 52, 50],
    "C": [100, 102, 101, 92, 93, 91, None, 82, 83, 81, 84, 85, 83, None, 28, 29],
    "D": [100, 101, 99, 98, 100, 102, 103, 101, 100, 99, None, None, 95, 96, 97, None],
    "S": [None] * 6 + [20, 21],
}
FX = "\n".join(["date,currency,rate", *(f"{d},EUR,{0.9 + d.day % 5 / 200}" for d in DAYS)])
TABLES = markets.tables(CLOSES, actions=ACTIONS, fx=FX)
TREATMENTS = ("market_cap", "non_market_cap", "price", "equal")


def index(treatment="market_cap", **rules):
    return markets.definition(
        currencies=["USD", "EUR"], maintenance={"treatment": treatment}, **rules
    )


def held(found):
    return [each for each in found if each.check == "second_calculation" and each.holds]


def after(owner, name, spoil):
    """A function of the engine whose answer is spoiled."""
    sound = getattr(owner, name)
    return owner, name, lambda *given, **named: spoil(sound(*given, **named))


def adjusting(event, spoil):
    """An engine that makes another adjustment than it should for one kind of event."""
    sound = StartOfDay.apply

    def apply(night, change):
        wrong = isinstance(change, Adjustment) and event in np.atleast_1d(change.event)
        return sound(night, spoil(change, night) if wrong else change)

    return StartOfDay, "apply", apply


def paying(spoil):
    return after(closes, "find_dividends", lambda paid: replace(paid, **spoil(paid)))


def never_moves_the_divisor(book, row, value, sound=LevelBook.open):
    sound(book, row, book.value if book.value.all() else value)


def reinvests_at_the_wrong_rate(book, days, rows, values, points, sound=LevelBook.close):
    sound(book, days, rows, values, points * [1, 1.001])


def takes_yesterdays_rate(rates, source, target, days, sound=Rates.cross):
    return sound(rates, source, target, np.maximum(days - 1, np.datetime64(DAYS[0])))


BROKEN = {
    "loses a dividend": (paying(lambda d: {"gross": d.gross * 0, "net": d.net * 0}), 9, "A"),
    "pays a dividend a day late": (paying(lambda d: {"day": d.day + 1}), 9, "A"),
    "withholds no tax": (paying(lambda d: {"net": d.gross}), 9, "A"),
    "taxes gross total return": (paying(lambda d: {"gross": d.net}), 9, "A"),
    "pays a dividend on the bonus shares too": ((Closes, "factor_between", lambda *_: 1), 18, "A"),
    "ignores a split": (adjusting("split", lambda c, _: Adjustment(None, c.stocks)), 10, "B"),
    "splits the price alone": (adjusting("split", lambda c, _: replace(c, shares=None)), 10, "B"),
    "splits the shares alone": (adjusting("split", lambda c, _: replace(c, price=None)), 10, "B"),
    "leaves a special dividend in the price": (
        adjusting("special_dividend", lambda c, _: replace(c, price=None)), 11, "C"),
    "takes rights for free": ((ExDates, "subscribed", property(lambda e: e.bonus * 0)), 12, "A"),
    "takes rights that are out of the money": ((ExDates, "in_the_money", lambda e, _: e), 15, "B"),
    "gives twice the spun-off shares": (
        adjusting("spin_off", lambda c, _: replace(c, shares=c.shares * 2)), 16, "S"),
    "drops the spun-off shares": (
        adjusting("spin_off", lambda c, _: replace(c, awf=0.0)), 16, "S"),
    "counts a spun-off line twice": ((Closes, "_value", lambda *_: True), 16, "C"),
    "ignores the currency of a dividend": ((amounts, "_convert", lambda *_: None), 19, "B"),
    "converts it on the wrong day": (after(amounts, "_fixing_day", lambda d: d + 1), 19, "B"),
    "pays a dividend during a halt": ((market, "defer_while_suspended", lambda a, _: a), 23, "D"),
    "carries a close unadjusted": ((Closes, "_adjust", lambda *_: None), 25, "C"),
    "ignores a deletion's price": ((closes, "exit_prices", lambda *_: []), 26, "D"),
    "never moves the divisor": ((LevelBook, "open", never_moves_the_divisor), 11, ""),
    "reinvests wrongly in one currency": ((LevelBook, "close", reinvests_at_the_wrong_rate), 9, ""),
    "takes yesterday's exchange rate": ((Rates, "cross", takes_yesterdays_rate), 9, ""),
}  # fmt: skip


@pytest.mark.parametrize("treatment", TREATMENTS)
def test_the_sound_engine_passes(treatment):
    assert held(findings(index(treatment), TABLES, DAYS[0])) == []
    assert held(nightly(index(treatment), TABLES, DAYS[0], DAYS[1:])) == []


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_engine_is_held_on_the_day_and_the_stock_is_named(fault, monkeypatch):
    patch, day, stock = BROKEN[fault]
    monkeypatch.setattr(*patch)
    first, day = held(findings(index(), TABLES, DAYS[0]))[0], date(2024, 1, day)
    assert (first.date, first.security) == (day, stock)
    nights = [each for each in (DAYS[DAYS.index(day) - 1], day) if each > DAYS[0]]
    that_night = held(nightly(index(), TABLES, DAYS[0], nights))
    assert [(each.date, each.security) for each in that_night] == [(day, stock)]


@pytest.mark.parametrize(
    ("treatment", "patch", "day", "stock"),
    [
        ("equal", adjusting("rights", lambda c, _: replace(c, awf=None)), 12, "A"),
        ("price", adjusting("spin_off", lambda c, _: replace(c, price=None)), 16, "C"),
        ("price", adjusting("split", lambda c, _: replace(c, shares=c.shares * 2)), 10, "B"),
    ],
)
def test_an_engine_that_follows_another_treatment_is_held(
    treatment, patch, day, stock, monkeypatch
):
    monkeypatch.setattr(*patch)
    first = held(findings(index(treatment), TABLES, DAYS[0]))[0]
    assert (first.date, first.security) == (date(2024, 1, day), stock)


def test_a_return_series_is_held_for_the_index_beneath_it(monkeypatch):
    monkeypatch.setattr(*BROKEN["withholds no tax"][0])
    leveraged = index(series={"kind": "leveraged", "factor": 2, "financing": False})
    assert held(findings(leveraged, TABLES, DAYS[0]))[0].security == "A"


def test_the_finding_gives_both_figures_and_a_night_finds_the_same(monkeypatch):
    """400 at the open and 403 at the close. A pays 2, of which the US withholds 30%."""
    monkeypatch.setattr(*BROKEN["withholds no tax"][0])
    dollars = markets.definition()
    whole = held(findings(dollars, TABLES, DAYS[0]))
    assert whole[0].figures == (
        "A's net dividend: 2 in the index, and 1.4 in a fund that tracks it. "
        "In USD NTR the index returns +1.2500000%, and the fund +1.1000000%."
    )
    assert held(nightly(dollars, TABLES, DAYS[0], DAYS[1:])) == whole


def test_withholding_follows_a_move_and_a_components_own_rate():
    moves = "date,security,country,incorporation\n2024-01-10,A,,CH\n2024-01-19,D,PK,"
    own = "date,security,type,amount,tax_rate\n2024-01-18,A,dividend,1,0\n2024-01-19,C,dividend,1,0"
    actions = pd.concat([TABLES["actions"], markets.table("actions", own)], ignore_index=True)
    tables = TABLES | {"actions": actions, "attributes": markets.table("attributes", moves)}
    assert held(findings(index(), tables, DAYS[0])) == []


def test_generated_markets_pass():
    for plan in (each for each in map(draw, range(40)) if not each.wild):
        fair, tables = build(plan)
        try:
            found = findings(markets.definition(**rules_of(fair)), tables, BASE)
        except InputError as error:  # the cap cannot be met around a halted stock
            assert "frozen weight" in str(error), plan.seed
        else:
            assert held(found) == [], plan.seed


def test_a_nightly_run_publishes_nothing_of_a_broken_engine(cli, tmp_path, monkeypatch):
    (folder := tmp_path / "market").mkdir()
    for name, table in TABLES.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (rules := tmp_path / "test.yaml").write_text("{id: test, name: Test, currencies: [USD]}")
    cli("ingest", folder)
    assert cli("run", rules, "--to", "2024-01-09").returncode == 0
    with monkeypatch.context() as broken:
        broken.setattr(*BROKEN["splits the price alone"][0])
        done = cli("run", rules, "--to", "2024-01-10")
    assert done.returncode == 1
    assert "2024-01-10 B, second_calculation: B's index shares: 100 in the index" in done.stderr
    assert "published up to 2024-01-09" in done.stderr
    assert cli("run", rules, "--to", "2024-01-10").returncode == 0
