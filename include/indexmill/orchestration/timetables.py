"""Airflow timetables for an index's trading days and for its rebalances.

Every Airflow process loads this module with the plugin, so pandas waits until a date is asked for.
"""

from abc import abstractmethod
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

if TYPE_CHECKING:
    from indexmill.orchestration.clock import Clock

_INSTANT = timedelta(microseconds=1)


class _IndexTimetable(Timetable):
    """A run starts at the index's time of day, and that moment is its logical date."""

    _days: str

    def __init__(self, outline: dict[str, Any]) -> None:
        self._outline = outline
        calendar = outline["calendar"]
        self.description = f"{self._days} at {calendar['run_at'][:5]} {calendar['timezone']}"

    @abstractmethod
    def _day_by(self, day: date) -> date | None: ...

    @abstractmethod
    def _day_from(self, day: date) -> date | None: ...

    @property
    def summary(self) -> str:
        return self.description

    def serialize(self) -> dict[str, Any]:
        return self._outline

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> Self:
        return cls(data)

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        return DataInterval.exact(self._start_by(run_after) or run_after)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        floors: list[datetime | None] = [restriction.earliest]
        if last_automated_data_interval:
            floors.append(last_automated_data_interval.end + _INSTANT)
        if not restriction.catchup or not any(floors):
            now = pendulum.now("UTC")
            floors.append(self._start_by(now) or now)
        floor = max(filter(None, floors))
        day = self._day_from(self._clock.last_started(floor - _INSTANT) + timedelta(days=1))
        if not day or (restriction.latest and self._start(day) > restriction.latest):
            return None
        return DagRunInfo.exact(self._start(day))

    @cached_property
    def _clock(self) -> "Clock":
        from indexmill.methodology.definition import Definition
        from indexmill.orchestration.clock import Clock

        return Clock(Definition.model_validate(self._outline))

    def _start(self, day: date) -> pendulum.DateTime:
        return pendulum.instance(self._clock.start(day))

    def _start_by(self, moment: datetime) -> pendulum.DateTime | None:
        day = self._day_by(self._clock.last_started(moment))
        return self._start(day) if day else None


class TradingDays(_IndexTimetable):
    _days = "Each trading day"

    def _day_by(self, day: date) -> date:
        return self._clock.trading_day_by(day)

    def _day_from(self, day: date) -> date:
        return self._clock.trading_day_from(day)


class PriceDates(_IndexTimetable):
    _days = "The price date of each rebalance"

    def _day_by(self, day: date) -> date | None:
        dates = self._clock.rebalance_priced_by(day)
        return dates.prices if dates else None

    def _day_from(self, day: date) -> date | None:
        dates = self._clock.rebalance_priced_from(day)
        return dates.prices if dates else None
