"""Alembic's entry point. The caller holds the transaction, so a migration is whole or absent."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table=context.config.attributes["version_table"],
)
context.run_migrations()
