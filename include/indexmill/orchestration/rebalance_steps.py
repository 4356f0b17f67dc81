"""What each task of the rebalance DAG does. For a rebalance in force, none changes anything."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import pandas as pd

from indexmill.errors import HeldError
from indexmill.jobs.publication import review
from indexmill.ledger.publications import RECENT
from indexmill.ledger.store import Store
from indexmill.market.arrays import to_date, to_day
from indexmill.methodology.definition import Definition
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.methodology.rules.schedule import RebalanceDates
from indexmill.orchestration.clock import Clock
from indexmill.orchestration.waiting import NothingToDo, NotYet
from indexmill.publishing.approval import approval_table

log = logging.getLogger(__name__)
_LISTED = 100  # rows in a log


@dataclass
class RebalanceSteps:
    store: Store
    definition: Definition
    moment: datetime
    """The run is for the latest rebalance that is priced by this day."""
    result_of: Callable[[str], Mapping[str, Any]]
    """What an earlier task returned."""
    ask_for_approval: Callable[[str], None]

    def wait_for_price_date(self) -> None:
        self._wait_for(self._dates.prices)

    def screen(self) -> dict[str, int]:
        rows = self._preview().rows
        _log_table("Not eligible", rows.loc[~rows["eligible"], ["security", "reason"]])
        return {"universe": len(rows), "eligible": int(rows["eligible"].sum())}

    def select(self) -> dict[str, int]:
        coming = self._preview()
        for title, rows in (("Added", coming.adds), ("Dropped", coming.drops)):
            _log_table(title, rows[["security", "rank", "reason"]])
        selected = int(coming.rows["selected"].sum())
        return {"selected": selected, "added": len(coming.adds), "dropped": len(coming.drops)}

    def weight(self) -> dict[str, float]:
        coming = self._preview()
        rows = coming.rows[coming.rows["selected"]].sort_values("weight", ascending=False)
        _log_table("Weights", rows[["security", "uncapped_weight", "weight", "awf"]])
        return {"largest": float(rows["weight"].max()), "turnover": coming.turnover}

    def validate(self) -> None:
        if not self._in_force:
            for finding in review.validate(self.store, self.definition, self._dates.effective):
                log.warning("%s", finding)

    def wait_for_pro_forma_date(self) -> None:
        self._wait_for(to_date(self._timeline.calendar.on_or_before(to_day(self._dates.pro_forma))))

    def publish_pro_forma(self) -> str:
        if self._in_force:
            return self._over()
        return str(review.publish_pro_forma(self.store, self.definition, self._dates.effective))

    def wait_for_last_close(self) -> None:
        self._wait_for(self._dates.last_close)

    def request_approval(self) -> dict[str, Any]:
        if self._in_force:
            raise NothingToDo(self._over())
        coming = review.publish_pro_forma(self.store, self.definition, self._dates.effective)
        text = approval_table(coming.rows, f"The rebalance is {coming}.")
        self.ask_for_approval(text)
        return {"text": text, "file": self._pro_forma_file()}

    def record_approval(self) -> None:
        self._approve(self._approver("approve"))

    def record_second_approval(self) -> None:
        if (who := self._approver("approve_again")) == self._approver("approve"):
            raise HeldError(
                f"{who} gave both approvals, and the second must be another user's. "
                "Clear approve_again and the tasks after it, to ask again."
            )
        self._approve(who)

    def _approver(self, task: str) -> str:
        return str(self.result_of(task)["responded_by_user"]["name"])

    def _approve(self, who: str) -> None:
        """Approve what the approver saw, and not a pro-forma that has replaced it since."""
        if self.result_of("request_approval")["file"] != self._pro_forma_file():
            raise HeldError(
                "The pro-forma has changed since approval was asked for. "
                "Clear request_approval and the tasks after it, to ask again."
            )
        review.approve(self.store, self.definition, self._dates.effective, who)

    def finalise(self) -> str:
        if self._in_force:
            return self._over()
        return str(review.finalise(self.store, self.definition, self._dates.effective))

    @cached_property
    def _planned(self) -> RebalanceDates:
        clock = Clock(self.definition)
        if not (dates := clock.rebalance_priced_by(clock.day_of(self.moment))):
            raise NothingToDo(f"{self.definition.id} has no rebalance at this time.")
        return dates

    @cached_property
    def _timeline(self) -> Timeline:
        market = self.store.market(self._planned.prices - RECENT)
        return Timeline(self.definition, market if len(market.ids) else None)

    @cached_property
    def _dates(self) -> RebalanceDates:
        """The store's holidays and a committee's decisions may move the planned ones."""
        effective = to_day(self._planned.effective)
        near = self._timeline.between(effective - 2 * RECENT.days, effective + 2 * RECENT.days)
        return next((each for each in near if each.month == self._planned.month), self._planned)

    @property
    def _in_force(self) -> bool:
        head, dates = self.store.head(self.definition.id), self._dates
        return bool(
            head and (head.last_day >= dates.first_day or head.base_date >= dates.last_close)
        )

    def _pro_forma_file(self) -> str | None:
        """It is named by its content."""
        latest = self.store.reviews.latest(self.definition.id, "pro_forma", self._dates.effective)
        return latest.file if latest else None

    def _over(self) -> str:
        return f"The rebalance effective on {self._dates.effective} is in force already."

    def _preview(self) -> review.Preview:
        effective = self._dates.effective
        published = self.store.published(self.definition.id)
        if self._in_force and published.rebalances(effective, effective).empty:
            raise NothingToDo(f"The rebalance effective on {effective} was not after the launch.")
        return review.preview(self.store, self.definition, effective)

    def _wait_for(self, day: date) -> None:
        head = self.store.head(self.definition.id)
        if not head or head.last_day < day:
            raise NotYet(f"Waiting for the daily DAG to publish {day}.")


def _table(rows: pd.DataFrame) -> str:
    more = f"\nand {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
    return rows.head(_LISTED).to_string(index=False, na_rep="") + more if len(rows) else "none"


def _log_table(title: str, rows: pd.DataFrame) -> None:
    log.info("%s:\n%s", title, _table(rows))
