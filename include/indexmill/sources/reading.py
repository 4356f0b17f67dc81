"""What goes into a reading, and what comes out."""

import datetime as dt
import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from indexmill.market.tables import Tables


@dataclass(frozen=True)
class ReadOptions:
    """What a file does not say for itself."""

    table: str | None = None
    date_format: str | None = None  # dmy, mdy, ymd, or a pattern such as %d/%m/%Y
    decimal: str | None = None  # "." or ","
    security: str | None = None  # these three stand in for a column that the file lacks
    currency: str | None = None
    date: dt.date | None = None


NO_OPTIONS = ReadOptions()


@dataclass(frozen=True)
class InputFile:
    name: str
    content: Path | bytes = field(repr=False)

    @cached_property
    def sha256(self) -> str:
        if isinstance(self.content, bytes):
            return hashlib.sha256(self.content).hexdigest()
        with self.content.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class Reading:
    """Canonical tables that passed every check. A table that no file gave is left out."""

    tables: Tables
    files: tuple[InputFile, ...] = ()
    warnings: tuple[str, ...] = ()
    sample: bool = False
