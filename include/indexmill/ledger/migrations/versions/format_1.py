"""The first format. It spells its tables out, because `schema` will move on and it must not."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _entry() -> sa.Column[Any]:
    return sa.Column("entry", sa.Integer, sa.ForeignKey("log.id"), nullable=False)


def upgrade() -> None:
    op.create_table(
        "log",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        *_required(sa.DateTime, "at"),
        *_required(sa.Text, "who", "action", "index", "summary", "reason", "seal"),
    )
    op.create_table(
        "batches",
        _entry(),
        *_required(sa.Boolean, "sample"),
        *_required(sa.Text, "sources"),
        sa.PrimaryKeyConstraint("entry"),
    )
    op.create_table(
        "withdrawals",
        _entry(),
        sa.Column("batch", sa.Integer, sa.ForeignKey("batches.entry"), nullable=False),
        sa.PrimaryKeyConstraint("entry"),
    )
    op.create_table(
        "parts",
        _entry(),
        *_required(sa.Text, "index", "name", "file"),
        *_required(sa.BigInteger, "rows"),
        *(sa.Column(name, sa.Date) for name in ("first_day", "last_day", "reach")),
        sa.PrimaryKeyConstraint("index", "name", "entry"),
    )
    op.create_index("parts_by_entry", "parts", ["entry"])
    op.create_table(
        "publications",
        _entry(),
        *_required(sa.Text, "index", "program", "definition", "state"),
        *_required(sa.Integer, "parent", "inputs"),
        *_required(sa.Date, "base_date", "first_day", "last_day"),
        sa.Column("state_before", sa.Text),
        sa.Column("diverges", sa.Date),
        sa.Column("notice", sa.Text),
        sa.PrimaryKeyConstraint("entry"),
        sa.UniqueConstraint("index", "parent", name="one_successor"),
    )
    op.create_table(
        "reviews",
        _entry(),
        *_required(sa.Text, "index", "stage", "file"),
        *_required(sa.Date, "effective", "day"),
        sa.PrimaryKeyConstraint("index", "stage", "effective", "entry"),
    )
    op.create_table(
        "confirmations",
        _entry(),
        *_required(sa.Text, "finding", "text"),
        sa.PrimaryKeyConstraint("finding"),
    )
    op.create_table(
        "findings",
        *_required(sa.Text, "id", "index", "security", "check", "severity"),
        *_required(sa.Text, "figures", "cause", "remedy"),
        *_required(sa.Date, "date"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("findings_by_day", "findings", ["index", "date"])
    op.create_table(
        "reports",
        *_required(sa.Text, "index", "stage", "report"),
        *_required(sa.Date, "first_day", "last_day"),
        sa.PrimaryKeyConstraint("index", "stage", "last_day"),
    )
