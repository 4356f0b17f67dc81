"""The small pieces that messages, files and pages are written from."""

from collections.abc import Iterable
from datetime import date


def counted(number: int, noun: str) -> str:
    """``1 day``, ``1,200 days``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(words: Iterable[str]) -> str:
    """``a, b and c``."""
    *first, last = [*words] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def first_few(items: Iterable[str], separator: str = ", ", most: int = 8) -> str:
    """``a, b, and 3 more``."""
    names = list(items)
    more = [f"and {len(names) - most:,} more"] * (len(names) > most)
    return separator.join(names[:most] + more)


def percentage(fraction: float) -> str:
    """As a methodology writes a limit: 19%, 4.5%."""
    return f"{fraction * 100:.4g}%"


def span(first: date, last: date) -> str:
    return str(first) if first == last else f"{first} to {last}"


def sample_label(sample: bool) -> str:
    """What follows the name of an index, if its figures are invented."""
    return " (fictional sample market)" if sample else ""
