"""How far a sample market runs."""

from datetime import date

from indexmill.errors import InputError

DEFAULT_END = date(2025, 12, 24)


def last_day(to: date | None, earliest: date, latest: date) -> date:
    last = to or DEFAULT_END
    if not earliest <= last <= latest:
        raise InputError(
            f"The sample cannot end on {last}. Give a day from {earliest} to {latest}."
        )
    return last
