"""The laws on a seeded few of the generated markets. `python -m tests.laws` tries many more."""

from dataclasses import replace

import pytest

from indexmill import calculate
from indexmill.calculation.maintenance import corporate_actions
from indexmill.calculation.rebalancing import rebalance
from indexmill.market.action_kinds import ACTION_KINDS
from tests.laws.__main__ import show
from tests.laws.calendars import BASE, DAY, EFFECTIVE
from tests.laws.fair_market import FairMarket
from tests.laws.plan import KINDS, Event, draw
from tests.laws.trial import LAWFUL, PASSES, judge, shrink


@pytest.mark.parametrize("seed", range(100))
def test_the_laws_hold(seed):
    verdict, particulars = judge(draw(seed))
    assert verdict in PASSES, f"{particulars}\nSee: python -m tests.laws --show {seed}"


def test_every_kind_of_action_is_drawn():
    assert set(ACTION_KINDS) - set(KINDS) == {"resume"}  # which comes with `suspend`


def plan_of(treatment, *events):
    plain = {"options": (("schedule", True),), "closures": (), "events": events}
    return replace(draw(0), treatment=treatment, **plain)


def test_a_broken_law_is_found_and_its_market_shrunk(monkeypatch):
    kinds = ["dividend", "split", "special_dividend"]
    events = [Event(BASE + 8 * DAY, stock, kind, "", 1) for stock in "AB" for kind in kinds]
    plan, adjust = plan_of("equal", *events), corporate_actions._adjust_prices
    assert judge(plan)[0] == LAWFUL

    def without_the_new_shares(*arguments):
        return replace(adjust(*arguments), shares=None)

    monkeypatch.setattr(corporate_actions, "_adjust_prices", without_the_new_shares)
    assert judge(plan)[0].startswith("Value")
    assert [event.kind for event in shrink(plan).events] == ["split"]


def test_a_frozen_weight_that_a_rebalance_moves_is_found(monkeypatch):
    freeze = Event(EFFECTIVE - 5 * DAY, "A", "freeze", "", 1)
    plan = plan_of("equal", freeze)
    assert judge(plan)[0] == LAWFUL
    monkeypatch.setattr(rebalance, "scale_around", lambda *_: 2)
    assert judge(plan)[0] == "Limits: halted weight"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_market_that_is_shown_can_be_calculated(tmp_path):
    show(0, tmp_path)
    result = calculate(tmp_path / "index.yaml", tmp_path / "market", BASE)
    assert set(result.constituents["security"]) <= set(FairMarket(draw(0)).stocks)
    assert result.levels["level"].iloc[0] == 1000
