"""The ledger's tables. Figures and input are files in the archive; these rows say which count.

A table with an ``entry`` column is only ever added to, in the transaction of that log entry.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

FORMAT = "2"
"""The store's format version, which is the revision of the last migration."""

metadata = MetaData()


def _entry() -> Column[Any]:
    return Column("entry", Integer, ForeignKey("log.id"), primary_key=True, nullable=False)


def _texts(*names: str) -> list[Column[Any]]:
    return [Column(name, Text, nullable=False) for name in names]


log = Table(
    "log",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("at", DateTime, nullable=False),  # UTC, and later than the entry before
    *_texts("who", "action", "index", "summary", "reason", "seal"),
)
batches = Table(
    "batches",
    metadata,
    _entry(),
    Column("sample", Boolean, nullable=False),
    Column("sources", Text, nullable=False),  # JSON: each file's name and SHA-256
)
withdrawals = Table(
    "withdrawals",
    metadata,
    _entry(),
    Column("batch", Integer, ForeignKey("batches.entry"), nullable=False),
)
parts = Table(
    "parts",
    metadata,
    Column("index", Text, primary_key=True),  # empty for input
    Column("name", Text, primary_key=True),  # an input table, or a table of a result
    _entry(),
    Column("file", Text, nullable=False),
    Column("rows", BigInteger, nullable=False),
    Column("first_day", Date),
    Column("last_day", Date),
    Column("reach", Date),  # the earliest day that these input rows speak of
    Index("parts_by_entry", "entry"),
    Index("parts_by_day", "index", "name", "last_day", "entry"),
)
publications = Table(
    "publications",
    metadata,
    _entry(),
    Column("index", Text, nullable=False),
    Column("parent", Integer, nullable=False),  # the publication before it, or 0
    Column("base_date", Date, nullable=False),
    Column("first_day", Date, nullable=False),
    Column("last_day", Date, nullable=False),
    Column("inputs", Integer, nullable=False),  # the last log entry that it could see
    *_texts("program", "definition", "state"),
    Column("state_before", Text),  # none if it was calculated from the base date
    Column("diverges", Date),  # the first earlier day that awaited a restatement
    Column("notice", Text),  # only a restatement has one
    UniqueConstraint("index", "parent", name="one_successor"),  # even if a lock is lost
)
reviews = Table(
    "reviews",
    metadata,
    Column("index", Text, primary_key=True),
    Column("stage", Text, primary_key=True),
    Column("effective", Date, primary_key=True),
    _entry(),
    Column("day", Date, nullable=False),
    Column("file", Text, nullable=False),
)
confirmations = Table(
    "confirmations",
    metadata,
    Column("finding", Text, primary_key=True),  # or the id of a restatement that is asked for
    _entry(),  # its action says whether this signs, confirms or revokes
    Column("text", Text, nullable=False),
)
definitions = Table(
    "definitions",
    metadata,
    _entry(),
    *_texts("index", "file"),
    Column("overrides", Boolean, nullable=False),  # a user's file with the id of a built-in index
)
findings = Table(
    "findings",
    metadata,
    Column("id", Text, primary_key=True),
    Column("index", Text, nullable=False),
    Column("date", Date, nullable=False),
    *_texts("security", "check", "severity", "figures", "cause", "remedy"),
    Index("findings_by_day", "index", "date"),
)
reports = Table(
    "reports",
    metadata,
    Column("index", Text, primary_key=True),
    Column("stage", Text, primary_key=True),
    Column("last_day", Date, primary_key=True),
    Column("first_day", Date, nullable=False),
    Column("report", Text, nullable=False),
)

SEALED = (batches, withdrawals, parts, publications, reviews, confirmations, definitions)
FILE_COLUMNS = (
    parts.c.file,
    reviews.c.file,
    definitions.c.file,
    *publications.c["definition", "state", "state_before", "notice"],
)
