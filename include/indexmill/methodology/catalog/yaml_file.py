"""A YAML file as plain values that remember their lines.

YAML 1.1 reads Norway's ``NO`` as false, ``22:30`` as 1350 and ``010`` as 8. So a scalar stays
text here, for the models to convert, unless it is empty, true, false, a whole number or a
percentage.
"""

import codecs
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from indexmill.errors import InputError

MAX_BYTES = 256_000
MAX_DEPTH = 20
MAX_VALUES = 50_000  # with every alias written out

_Parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_PERCENT = re.compile(r"(-?[0-9]{1,9}(\.[0-9]+)?) ?%")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Place(NamedTuple):
    path: Path
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"


class Keys(dict[str, Any]):
    """A mapping, with the place of each key."""

    def __init__(self, /, **values: Any) -> None:
        super().__init__(values)
        self.places: dict[Any, Place] = {}


class Items(list[Any]):
    """A list, with the place of each item."""

    def __init__(self) -> None:
        self.places: dict[Any, Place] = {}


def read_yaml(path: Path) -> Keys:
    text = _read_text(path)
    try:
        document = _Reader(path, yaml.parse(text, _Parser)).document()
    except yaml.MarkedYAMLError as error:
        marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
        begun = f" ({error.context} from line {marks[0]})" if marks[0] != marks[-1] else ""
        raise InputError(
            f"{Place(path, marks[-1])}: this is not YAML: {error.problem}{begun}. Indent with "
            "spaces, close each bracket, and put quotes around text that holds `: ` or `#`."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds control characters. Save it as UTF-8 text.") from None
    if not isinstance(document, Keys):
        raise InputError(
            f"{path} holds no `key: value` lines. A definition can be as short as "
            "`currencies: [USD]`."
        )
    return document


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} is over {MAX_BYTES // 1000} kB, too large for a definition. "
            "Lists of stocks belong in the members table."
        )
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        place = Place(path, content.count(b"\n", 0, error.start) + 1)
        raise InputError(f"{place}: this is not UTF-8. Save the file as UTF-8.") from None


class _Reader:
    """Builds values from the parser's events, so a limit stops a file before it fills memory."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, its size and its height
        self._count = self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts. Give it a file of its own")
                found = value if found is None else found
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} has no &{event.anchor} before it")
            value, size, height = self._anchors[event.anchor]
            self._spend(event, size, depth + height)
            return value
        if event.tag not in (None, "!"):
            raise self._error(event, f"the tag {event.tag} has no meaning here. Remove it")
        count, deepest, self._deepest = self._count, self._deepest, depth
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _plain(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._items(depth + 1)
        else:
            value = self._keys(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - count, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _items(self, depth: int) -> Items:
        items = Items()
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.places[len(items)] = self._place(event)
            items.append(self._value(event, depth))
        return items

    def _keys(self, depth: int) -> Keys:
        keys = Keys()
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a word")
            if event.value in keys:
                first = keys.places[event.value].line
                raise self._error(event, f"`{event.value}` is also on line {first}. Keep one")
            keys.places[event.value] = self._place(event)
            keys[event.value] = self._value(next(self._events), depth)
        if isinstance(shared := keys.get("<<"), Keys):
            del keys["<<"]
            keys.update(shared | keys)
            keys.places = shared.places | keys.places
        return keys

    def _spend(self, event: Any, values: int, depth: int) -> None:
        self._count += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, f"this is nested over {MAX_DEPTH} deep. Check the brackets")
        if self._count > MAX_VALUES:
            raise self._error(
                event, f"with its aliases, the file has over {MAX_VALUES:,} values. Use fewer"
            )

    def _place(self, event: Any) -> Place:
        return Place(self._path, event.start_mark.line + 1)

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._place(event)}: {problem}.")


def _plain(text: str) -> str | int | float | None:
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if text in ("true", "false"):
        return text == "true"
    if percent := _PERCENT.fullmatch(text):
        return float(Decimal(percent[1]) / 100)
    return int(text) if _WHOLE.fullmatch(text) else text
