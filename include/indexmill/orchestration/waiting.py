"""How a step says that it cannot go on yet, or need not."""

from datetime import datetime

from indexmill.errors import IndexmillError


class NotYet(Exception):
    """Try again when the store or the inbox changes, or at ``until`` if neither does."""

    def __init__(self, reason: str, until: datetime | None = None) -> None:
        super().__init__(reason)
        self.until = until


class NothingToDo(Exception):
    """This task and those after it are skipped."""


class LateError(IndexmillError):
    """What a day needs has not come by its deadline."""


class RefusedError(IndexmillError):
    """The inbox has refused a file, and nobody has replaced or dismissed it."""
