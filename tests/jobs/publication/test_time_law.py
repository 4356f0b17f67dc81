"""A store fed day by day, with rows early and late, equals `calc` or holds the next day."""

import os
from itertools import count
from random import Random

import pandas as pd
import pytest

from indexmill.calculation import engine
from indexmill.errors import InputError
from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication import review
from indexmill.jobs.publication.run import run
from indexmill.jobs.publication.verify import verify
from indexmill.ledger.findings import REBALANCE_CHANGED, RESTATEMENT_DUE
from indexmill.market.market import Market
from indexmill.market.tables import TABLES
from indexmill.sources.reading import Reading
from tests.laws.calendars import BASE, DAY, LAST
from tests.laws.given import rules_of
from tests.laws.plan import KINDS, draw
from tests.laws.trial import build
from tests.markets import definition
from tests.stores import texts

QUICK = ("bankruptcy",)
# Each market has many other events too. INDEXMILL_EVERY_KIND=1 centres one on every kind.
SLOW = ("merger", "suspend", "special_dividend", "spin_off", "rights", "tender")
CENTRED_ON = dict.fromkeys(KINDS if os.environ.get("INDEXMILL_EVERY_KIND") else QUICK + SLOW)


def market_with(kind, seed):
    """The first market from this seed on that has such an event, and the event's day."""
    plan, day = next(
        (plan, event.day)
        for plan in map(draw, count(seed))
        for event in plan.events
        if event.kind == kind and event.day > BASE + DAY and not plan.wild
    )
    market, tables = build(plan)
    return definition(**rules_of(market)), tables, day


def arrivals(name, rows, random):
    """The day on which each row comes. Rows of one key come together, as they must."""
    dated = [column.name for column in TABLES[name].columns if column.kind == "date"]
    if not dated:
        return pd.Series(pd.Timestamp(BASE), rows.index)
    due = rows["date"] if "date" in dated else rows[dated].max(axis=1)
    on_time = 60 if name in ("prices", "fx") else 3
    keys = rows.groupby(list(TABLES[name].key), dropna=False, observed=True).ngroup()
    delays = [random.choice([-9, -1, 1, 3, *[0] * on_time]) for _ in range(len(rows))]
    return due + pd.to_timedelta([delays[key] for key in keys], unit="D")


def publish(desk, day):
    """Confirm what the gate doubts, and leave only the hold that asks for a restatement."""
    outcome = run(desk.store, desk.definition, BASE, day)
    while outcome.holds and outcome.holds[0].check != RESTATEMENT_DUE:
        if outcome.holds[0].check == REBALANCE_CHANGED:
            review.finalise(desk.store, desk.definition)
        else:
            doubts = [each.id for each in outcome.holds if each.check != REBALANCE_CHANGED]
            desk.store.findings.confirm(doubts, "as it was generated")
        outcome = run(desk.store, desk.definition, BASE, day)
    return outcome


def night(desk, tables, day):
    outcome = publish(desk, day)
    if any(each.check == RESTATEMENT_DUE for each in desk.store.findings.holds("test")):
        assert outcome.days is None
        assert desk.restate(approved_by="the committee", accept="as it was generated")
        outcome = publish(desk, day)
    calc = engine.launch(desk.definition, Market(tables), BASE, day)
    assert outcome.holds == []
    if any("until you restate" in each for each in outcome.warnings):
        assert desk.published.levels()["level"].tolist() == pytest.approx(
            calc.levels["level"].tolist(), rel=1e-4
        )
    else:
        assert desk.texts() == texts(calc)


def feed(desk, kind, seed):
    desk.definition, tables, event = market_with(kind, seed)
    random = Random(seed)
    coming = {name: arrivals(name, rows, random) for name, rows in tables.items() if len(rows)}
    for day in pd.date_range(max(BASE, event - 3 * DAY), event + 3 * DAY):
        known = {name: tables[name][days <= day] for name, days in coming.items()}
        ingest(desk.store, Reading(known))
        try:
            engine.launch(desk.definition, Market(known), BASE, day.date())
        except InputError:  # `calc` refuses too, such as a symbol whose rename has yet to come
            continue
        night(desk, known, day.date())
    ingest(desk.store, Reading(tables))
    night(desk, tables, LAST)
    assert verify(desk.store, "test").faults == []


@pytest.mark.parametrize(
    "kind",
    [pytest.param(kind, marks=() if kind in QUICK else pytest.mark.slow) for kind in CENTRED_ON],
)
def test_rows_that_come_early_or_late(local, kind, monkeypatch):
    for job in "run", "restate":  # the published folder is most of a night's work
        monkeypatch.setattr(f"indexmill.jobs.publication.{job}.write_files", lambda *_: [])
    feed(local, kind, seed=1000 * KINDS.index(kind))
