"""From a built-in id, a derived id or a YAML file to a checked definition."""

from copy import copy
from difflib import get_close_matches
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from indexmill.errors import InputError
from indexmill.methodology.definition import Definition
from indexmill.methodology.geography import DEFINITIONS
from indexmill.methodology.mistakes import explain
from indexmill.methodology.yaml_file import Keys, read_yaml

MAX_CHAIN = 12  # definitions that each build on the next
_COUNTRY_LISTS = ("countries", "plus_countries", "except_countries")

Source = Path | str
"""A file, or a derived id."""


def load_definition(index: str | PathLike[str]) -> Definition:
    """The index that an id or a file's path names. A built-in id wins over a file of its name."""
    return _Loader().definition(_find(str(index), Path()))


def builtin_ids() -> list[str]:
    """The indices that have a file. Derived ids have none."""
    return sorted(name for name, path in _builtin_files().items() if not _is_shared(path))


def family(definition: Definition) -> list[Definition]:
    return []


@cache
def _builtin_files() -> dict[str, Path]:
    return {path.stem: path for path in DEFINITIONS.glob("*/*.yaml")}


def _is_shared(source: Source) -> bool:
    return isinstance(source, Path) and source.parent == DEFINITIONS / "shared"


def _find(name: str, folder: Path) -> Source:
    if name in _builtin_files():
        return _builtin_files()[name]
    path = folder / name
    if path.is_file():
        return path
    near = get_close_matches(name, builtin_ids())
    raise InputError(f"There is no index {name!r}. Did you mean {near}?")


class _Loader:
    def __init__(self) -> None:
        self._chain: list[Source] = []

    def definition(self, source: Source) -> Definition:
        document = self._document(source)
        try:
            return Definition.model_validate(document)
        except ValidationError as error:
            raise explain(error, document, source) from None

    def _document(self, source: Source) -> Keys:
        assert isinstance(source, Path)
        own: Keys = self._resolved(read_yaml(source), source.parent)
        own.setdefault("id", source.stem)
        own.setdefault("name", own["id"])
        if "extends" not in own:
            return own
        merged: Keys = _merged(self._document(_find(own.pop("extends"), source.parent)), own)
        return merged

    def _resolved(self, node: Any, folder: Path, key: str = "") -> Any:
        if isinstance(node, Keys):
            keys = copy(node)
            keys.update({k: self._resolved(value, folder, k) for k, value in node.items()})
            return keys
        if key == "underlying":
            return self.definition(_find(node, folder))
        return node


def _merged(base: Any, own: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(own, dict)):
        return own
    merged = Keys(**base)
    merged.update({key: _merged(base.get(key), value) for key, value in own.items()})
    merged.places = getattr(base, "places", {}) | getattr(own, "places", {})
    return merged
