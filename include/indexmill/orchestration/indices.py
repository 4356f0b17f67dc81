"""Which indices get DAGs, and what Airflow calls them."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from indexmill.errors import InputError
from indexmill.methodology.catalog.loading import load_definition
from indexmill.methodology.definition import Definition

_FLAGSHIP = "pakistan-35-20"


def listed_names() -> list[str]:
    """The ids and paths in INDEXMILL_INDICES. Commas part them, or spaces outside a file's path."""
    items = map(str.strip, os.getenv("INDEXMILL_INDICES", "").split(","))
    names = [name for item in items for name in ([item] if Path(item).is_file() else item.split())]
    return names or [_FLAGSHIP]


def load_indices(names: Iterable[str | Path]) -> list[Definition]:
    """Each index once, after those that it builds on."""
    loaded: dict[str, Definition] = {}
    for name in names:
        definition = load_definition(name)
        if loaded.setdefault(definition.id, definition) != definition:
            raise InputError(
                f"Two different indices have the id {definition.id}. "
                f"Give {name} an `id` of its own, or list only one of them."
            )
    return sorted(loaded.values(), key=lambda each: len(set(_foundations(each))))


def underlyings_among(definition: Definition, others: Iterable[Definition]) -> list[Definition]:
    foundations = set(_foundations(definition)) - {definition.id}
    return [each for each in others if each.id in foundations]


def has_rebalances(definition: Definition) -> bool:
    return any(rules.schedule for _, rules in definition.versions)


def dag_id(index: str, kind: str) -> str:
    return f"{index.replace('-', '_')}_{kind}"


def _foundations(definition: Definition) -> Iterator[str]:
    yield from definition.parent
    for underlying in definition.underlyings:
        yield underlying.id
        yield from _foundations(underlying)
