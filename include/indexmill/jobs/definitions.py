"""The definition of an index in a store: history keeps the rules that it was published by."""

from indexmill.errors import InputError
from indexmill.ledger.publications import Published
from indexmill.ledger.store import Store
from indexmill.methodology.catalog import load_definition
from indexmill.methodology.definition import Amendment, Definition


def definition_of(store: Store, index: str) -> Definition:
    """By built-in id or by path. Once a user's own index is published, its id serves too."""
    try:
        return load_definition(index)
    except InputError:
        if store.head(index):
            return store.published(index).definition
        raise


def index_id(store: Store, index: str) -> str:
    return index if store.head(index) else load_definition(index).id


def published_by(store: Store, definition: Definition) -> Published:
    """What is published, provided that this definition has the rules that it was published by."""
    published = store.published(definition.id)
    day = published.head.last_day
    old, new = published.definition.rules_until(day), definition.rules_until(day)
    if changed := sorted(key for key in old | new if old.get(key) != new.get(key)):
        amend = f", and list the change under `amendments` with an `effective` date after {day}"
        amendable = set(changed) <= {*Amendment.model_fields, "amendments"}
        raise InputError(
            f"The definition of {definition.id} has changed since it was published, in: "
            f"{', '.join(changed)}. Put that back{amend * amendable}; or give the new definition "
            "an `id` of its own."
        )
    return published
