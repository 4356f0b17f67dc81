"""The parameters of the pages and the tables."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, BeforeValidator, Field
from pydantic_core import PydanticCustomError

from indexmill.errors import InputError
from indexmill.phrases import listed
from indexmill.years import WRONG_YEAR, YEARS


def _iso(kind: type[date], remedy: str) -> BeforeValidator:
    """Only ISO text: pydantic alone would take 20240125 as seconds since 1970."""

    def parse(text: Any) -> date | None:
        try:
            value = kind.fromisoformat(text) if text else None
        except ValueError:
            raise PydanticCustomError("iso", remedy) from None
        if value and value.year not in YEARS:
            raise PydanticCustomError("year", f"It {WRONG_YEAR}".rstrip("."))
        return value

    return BeforeValidator(parse)


Day = Annotated[date | None, _iso(date, "Give a valid date, as YYYY-MM-DD")]
Moment = Annotated[
    datetime | None,
    _iso(datetime, "Give a moment like 2026-04-24T13:00:00Z, with %2B for the + of a zone"),
]


class Query(BaseModel):
    """Each route takes some of these."""

    first: Day = Field(None, alias="from", description="The first day.")
    last: Day = Field(None, alias="to", description="The last day.")
    day: Day = Field(None, alias="date", description="One day.")
    currency: str | None = Field(None, description="One of the index's currencies.")
    return_type: str | None = Field(None, description="PR, TR or NTR.")
    effective: Day = Field(None, description="The effective date of a rebalance.")
    as_of: Moment = Field(None, description="Answer as at this moment, in UTC if it has no zone.")
    range: str | None = Field(None, description="The chart's period. It changes no table.")

    @property
    def span(self) -> tuple[date | None, date | None]:
        if self.first and self.last and self.first > self.last:
            raise InputError(f"`from`, {self.first}, is after `to`, {self.last}. Swap them.")
        return self.first, self.last

    @property
    def days(self) -> tuple[date | None, date | None]:
        """The first and last day of a table that has many."""
        if self.day and (self.first or self.last):
            raise InputError("Give `date` for one day, or `from` and `to`, but not both.")
        return (self.day, self.day) if self.day else self.span

    def within(self, rows: pd.DataFrame, start: str, end: str | None = None) -> pd.DataFrame:
        """The rows whose own days, in these columns, reach into those that are asked for."""
        first, last = self.days
        starts, ends = (pd.to_datetime(rows[name]).dt.date for name in (start, end or start))
        return (
            rows[(ends >= (first or date.min)) & (starts <= (last or date.max))]
            if len(rows)
            else rows
        )


class PageQuery(Query):
    compare: list[str] = []
    every: bool = Field(False, alias="all")


def chosen(what: str, asked: str | None, offered: Sequence[str]) -> str:
    """What is left out is the first."""
    if asked and asked not in offered:
        raise InputError(f"There is no {what} {asked!r} here, only {listed(offered)}.")
    return asked or offered[0]
