"""What is wrong with some input, gathered so that the user hears of all of it at once."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from indexmill.errors import InputError

_OF_A_KIND = 5
_IN_ALL = 40
_SHOWN_CHARACTERS = 60


class Problems:
    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def refuse(self, text: str) -> None:
        self.errors.append(text)

    def refuse_each(self, rows: Sequence[Any] | NDArray[Any], say: Callable[[Any], str]) -> None:
        """Describe the first few faults of one kind, and count the rest."""
        self.errors += [say(row) for row in rows[:_OF_A_KIND]]
        if len(rows) > _OF_A_KIND:
            self.errors[-1] += f" There are {len(rows) - _OF_A_KIND:,} more like this."

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def raise_if_any(self) -> None:
        lines = list(dict.fromkeys(self.errors))
        if len(lines) > _IN_ALL:
            lines[_IN_ALL:] = [f"{len(lines) - _IN_ALL:,} more problems are not listed."]
        if lines:
            raise InputError("\n".join(lines))


class BadCell(Exception):
    """Its text continues a sentence that starts with the cell's value."""


def quoted(text: str) -> str:
    """A user's text, short, and with control characters made harmless to a terminal."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")
