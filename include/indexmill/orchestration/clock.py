"""When an index's runs start, by its definition and the built-in holidays alone."""

from datetime import UTC, date, datetime, timedelta
from typing import Any, get_args
from zoneinfo import ZoneInfo

from indexmill.market.arrays import to_date, to_day
from indexmill.market.calendar import Calendar
from indexmill.methodology.definition import Definition, Weekday
from indexmill.methodology.in_force.scope import index_exchanges
from indexmill.methodology.in_force.timeline import Timeline
from indexmill.methodology.rules.schedule import RebalanceDates

ONE_DAY = timedelta(days=1)
PRICES_WAIT = timedelta(hours=5, minutes=30)  # after `run_at`, unless the DAG file says otherwise
_OVER_A_YEAR = 500  # days: an annual schedule has a rebalance within so many of any day


class Clock:
    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._timeline = Timeline(definition, None)
        self.zone = ZoneInfo(definition.calendar.timezone)
        self.run_at = definition.calendar.run_at
        known = definition.calendar.days or index_exchanges(definition, None)
        # Exchanges that only the market names may trade on any day. A run skips those they do not.
        self._calendar = self._timeline.calendar if known else Calendar.of_week(get_args(Weekday))

    def start(self, day: date) -> datetime:
        return datetime.combine(day, self.run_at, self.zone).astimezone(UTC)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def last_started(self, moment: datetime) -> date:
        """The last day, open or not, whose time to run has come by a moment."""
        day = self.day_of(moment)
        return day if self.start(day) <= moment else day - ONE_DAY

    def trading_day_by(self, day: date) -> date:
        return to_date(self._calendar.on_or_before(to_day(day)))

    def trading_day_from(self, day: date) -> date:
        return to_date(self._calendar.on_or_after(to_day(day)))

    def rebalance_priced_by(self, day: date) -> RebalanceDates | None:
        return next((each for each in reversed(self._around(day)) if each.prices <= day), None)

    def rebalance_priced_from(self, day: date) -> RebalanceDates | None:
        return next((each for each in self._around(day) if each.prices >= day), None)

    def outline(self) -> dict[str, Any]:
        """As much of the definition as gives the same clock, as JSON."""
        whole = self._definition.model_dump(
            mode="json", include={"id", "name", "currencies", "calendar", "schedule"}
        )
        whole["calendar"]["exchanges"] = index_exchanges(self._definition, None) or None
        whole["amendments"] = [
            each.model_dump(mode="json", include={"effective", "reason", "schedule"})
            for each in self._definition.amendments
            if "schedule" in each.model_fields_set
        ]
        return whole

    def _around(self, day: date) -> list[RebalanceDates]:
        return self._timeline.between(to_day(day) - _OVER_A_YEAR, to_day(day) + _OVER_A_YEAR)
