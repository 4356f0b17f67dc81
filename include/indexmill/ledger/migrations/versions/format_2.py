"""A finding may be signed, confirmed and revoked in turn, and a changed definition is recorded."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def _entry() -> sa.Column[int]:
    return sa.Column("entry", sa.Integer, sa.ForeignKey("log.id"), nullable=False)


def upgrade() -> None:
    op.create_index("parts_by_day", "parts", ["index", "name", "last_day", "entry"])
    op.rename_table("confirmations", "confirmations_1")
    op.create_table(
        "confirmations",
        _entry(),
        sa.Column("finding", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("finding", "entry", name="confirmations_key"),
    )
    op.execute("INSERT INTO confirmations SELECT entry, finding, text FROM confirmations_1")
    op.drop_table("confirmations_1")
    op.create_table(
        "definitions",
        _entry(),
        sa.Column("index", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("overrides", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("entry"),
    )
