"""A doubt about one figure on one day, with what to do about it."""

import datetime
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["warn", "hold"]


@dataclass(frozen=True)
class Finding:
    """Every field but ``date`` is plain text, so a stored row rebuilds it: ``Finding(**row)``."""

    id: str
    index: str
    date: datetime.date
    security: str  # a currency in a finding about a rate, and empty in one about the whole day
    check: str
    severity: Severity
    figures: str
    cause: str
    remedy: str

    @property
    def holds(self) -> bool:
        return self.severity == "hold"

    def __str__(self) -> str:
        subject = " ".join(filter(None, (self.index, self.date.isoformat(), self.security)))
        sentences = " ".join(filter(None, (self.figures, self.cause, self.remedy)))
        return f"[{self.severity} {self.id}] {subject}, {self.check}: {sentences}"


def finding_id(
    index: str, date: datetime.date, security: str, check: str, evidence: Iterable[object] = ()
) -> str:
    """The same figures always get the same id, so a confirmation covers them and no others.

    Nine digits hide the rounding by which a daily run and a whole history differ.
    """
    figures = (f"{each:.9g}" if isinstance(each, float) else str(each) for each in evidence)
    parts = (index, date.isoformat(), security, check, *figures)
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:12]
