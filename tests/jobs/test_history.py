"""Any mix of ingests, corrections, runs and restatements ends at the figures of `calc`."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from indexmill.jobs.intake.withdraw import withdraw_batch, withdraw_rows
from indexmill.jobs.publication import review
from indexmill.jobs.publication.verify import verify
from indexmill.ledger.store import Store
from indexmill.market.tables import TABLES
from tests import markets
from tests.stores import DAYS, PRICES, Desk, calculated, feb, jan, market_tables, prices

securities = st.sampled_from(sorted(PRICES))
days_ago = st.integers(0, 8)
ACTIONS = ["dividend,0.2,,", "dividend,0.4,,", "special_dividend,1,,", "bonus,,1,10", "split,,2,1"]


class History(RuleBasedStateMachine):
    """The model is a list of batches, of which the last row for each key counts."""

    @initialize(today=st.sampled_from([jan(22), feb(8), feb(14), feb(16)]))
    def launch(self, today):
        self.folder = tempfile.TemporaryDirectory()
        self.desk, self.today, self.seen = Desk(Store(Path(self.folder.name))), today, []
        self.batches = {self.desk.load(today).batch: market_tables(today)}
        self.corrections = []
        self.run()

    def ingest(self, name, text):
        batch = self.desk.ingest(**{name: text}).batch
        if batch:
            self.batches[batch] = {name: markets.table(name, text)}
        return batch

    def correct(self, name, text):
        self.corrections += filter(None, [self.ingest(name, text)])

    def day(self, ago):
        return DAYS[DAYS.index(self.today) - ago]

    def tables(self):
        names, tables = {name for batch in self.batches.values() for name in batch}, {}
        for name in names:
            rows = pd.concat([batch[name] for batch in self.batches.values() if name in batch])
            rows = rows.drop_duplicates(list(TABLES[name].key), keep="last")
            tables[name] = markets.canonical(
                name, rows[rows["gone"].isna()] if "gone" in rows else rows
            )
        return tables

    def note(self):
        texts = self.desk.texts()
        self.seen.append((datetime.now(UTC), texts))
        return texts

    @precondition(lambda self: self.today < DAYS[-1])
    @rule(publish=st.booleans())
    def next_day(self, publish):
        self.today = self.day(-1)
        self.ingest("prices", prices(self.today))
        if publish:
            self.run()

    @rule(ago=days_ago, security=securities, move=st.sampled_from([0.9, 1, 1.03, 1.6]))
    def correct_a_price(self, ago, security, move):
        self.correct("prices", prices(self.day(ago), **{security: move}))

    @rule(ago=days_ago, security=securities, action=st.sampled_from(ACTIONS))
    def add_an_action(self, ago, security, action):
        header = "date,security,type,amount,new,held"
        self.correct("actions", f"{header}\n{self.day(ago)},{security},{action}")

    @rule(security=securities, shares=st.sampled_from([60, 130, 250]))
    def correct_a_share_count(self, security, shares):
        self.correct("shares", f"date,security,shares,iwf\n2024-01-11,{security},{shares},1")

    @precondition(lambda self: self.corrections)
    @rule(data=st.data())
    def withdraw_a_batch(self, data):
        batch = data.draw(st.sampled_from(self.corrections))
        withdraw_batch(self.desk.store, batch, "a wrong file")
        self.corrections.remove(batch)
        del self.batches[batch]

    @precondition(lambda self: len(self.tables().get("actions", ())))
    @rule()
    def cancel_an_action(self):
        row = self.tables()["actions"][:1]
        day, security, kind = row.iloc[0, :3]
        withdraw_rows(self.desk.store, "actions", [str(day.date()), security, kind], "cancelled")
        self.batches[self.desk.store.version()] = {"actions": row.assign(gone=True)}

    @rule()
    def run(self):
        before = self.seen[-1][1] if self.seen else {}
        if self.desk.run(accept="all is accepted").holds:
            review.finalise(self.desk.store, self.desk.definition)
            assert not self.desk.run(accept="all is accepted").holds
        if self.today == feb(16):
            review.finalise(self.desk.store, self.desk.definition)
        after = self.note()
        assert all(after[name].startswith(text) for name, text in before.items())

    @rule()
    def restate(self):
        warned = self.desk.store.head("test") and verify(self.desk.store, "test").divergence
        restated = self.desk.restate(approved_by="the committee", accept="all is accepted")
        assert (warned and warned.first_day) == (restated and restated.first_day)
        assert self.note() == calculated(self.tables(), self.desk.published.head.last_day)

    def teardown(self):
        if hasattr(self, "desk"):
            with self.folder:
                self.run()
                self.restate()
                assert self.desk.published.head.last_day == self.today
                assert verify(self.desk.store, "test").faults == []
                for moment, texts in self.seen:
                    assert self.desk.texts(moment) == texts


@pytest.mark.slow
def test_the_store_ends_at_calc_and_no_earlier_moment_changes(quick):
    unshrunk = [Phase.generate]  # an example takes seconds
    budget = settings(max_examples=8, stateful_step_count=12, phases=unshrunk)
    run_state_machine_as_test(History, settings=budget)
