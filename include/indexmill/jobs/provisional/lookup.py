"""The definition that INDEX names, for a command that needs no store."""

from indexmill.errors import InputError
from indexmill.methodology.catalog.loading import load_definition
from indexmill.methodology.definition import Definition


def definition_named(index: str) -> Definition:
    """A store is asked only for a name that is otherwise unknown, and none is created."""
    try:
        return load_definition(index)
    except InputError:
        from indexmill.jobs.provisional.definitions import (
            definition_of,
        )  # the ledger is slow to import
        from indexmill.ledger.store import Store

        if not Store.exists():
            raise
        return definition_of(Store.open(), index)
