"""What pydantic found wrong with a definition, told by file, line, value and remedy."""

from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from indexmill.errors import InputError
from indexmill.methodology.catalog.yaml_file import Place
from indexmill.methodology.definition import Definition
from indexmill.methodology.rules import rule

_SHOWN = 10
_PATTERNS = {
    rule.COUNTRY_PATTERN: "give an ISO country code such as PK, or a region such as europe",
    rule.GICS_PATTERN: "give a GICS code of 2, 4, 6 or 8 digits",
    rule.CURRENCY_PATTERN: "give an ISO currency code, such as USD",
    rule.EXCHANGE_PATTERN: "give a market identifier code, such as XKAR",
    rule.ID_PATTERN: "an id has only letters, digits, `.`, `_` and `-`",
}
_REMEDIES = {
    "tuple_type": "give a list, in square brackets",
    "model_type": "give `key: value` pairs",
    "model_attributes_type": "give `key: value` pairs",
    "float_parsing": "give a number, such as 200000, 0.33 or 33%",
    "float_type": "give a number, such as 200000, 0.33 or 33%",
    "int_parsing": "give a whole number",
    "int_type": "give a whole number",
    "int_from_float": "give a whole number",
    "bool_parsing": "give true or false",
    "string_type": "give text",
    "date_from_datetime_parsing": "write the date as YYYY-MM-DD",
    "date_from_datetime_inexact": "write the date as YYYY-MM-DD",
    "time_parsing": "write the time as HH:MM",
    "union_tag_not_found": "add `kind`",
}


def explain(error: ValidationError, document: Any, source: object) -> InputError:
    found = error.errors()
    # A list whose only item is wrong is also reported as too short.
    causes = [each for each in found if each["type"] != "too_short" or not each["input"]]
    lines = list(dict.fromkeys(_line(each, document, source) for each in causes))
    more = [f"There are {len(lines) - _SHOWN} more."] if len(lines) > _SHOWN else []
    return InputError("\n".join([*lines[:_SHOWN], *more]))


def _line(mistake: ErrorDetails, document: Any, source: object) -> str:
    place, keys = _locate(document, mistake["loc"])
    where, value = place or source, mistake["input"]
    if mistake["type"] == "missing":
        return f"{where}: `{'.'.join([*keys, str(mistake['loc'][-1])])}` is missing. Add it."
    if mistake["type"] == "extra_forbidden":
        return f"{where}: `{'.'.join(keys)}` is not a key. {_other_keys(mistake['loc'])}"
    subject = f"`{'.'.join(keys)}`" if keys else "the definition"
    shown = "empty" if value is None else repr(value)[:80]
    state = "is not valid" if isinstance(value, dict) else f"is {shown}"
    remedy = _remedy(mistake)
    return f"{where}: {subject} {state}: {remedy}."


def _locate(node: Any, steps: tuple[int | str, ...]) -> tuple[Place | None, list[str]]:
    """The deepest place on a path that the file has, and the keys that lead to it."""
    place, keys = None, []
    for step in steps:
        if step in getattr(node, "places", ()):
            place, node = node.places[step], node[step]
            keys += [step] if isinstance(step, str) else []
    return place, keys


def _remedy(mistake: ErrorDetails) -> str:
    kind, context = mistake["type"], mistake.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "less_than_equal" and context["le"] <= 1:
        return f"give a share of at most {context['le']:.0%}, written like 0.1 or 10%"
    if kind == "too_short":
        return "give at least one"
    known = _PATTERNS.get(context.get("pattern", "")) or _REMEDIES.get(kind)
    return known or mistake["msg"].replace("Input should be", "give a value that is")


def _other_keys(steps: tuple[int | str, ...]) -> str:
    keys = _keys_at(steps[:-1])
    if near := get_close_matches(str(steps[-1]), keys, 1):
        return f"Did you mean `{near[0]}`?"
    return f"Choose from {', '.join(keys)}."


def _keys_at(steps: tuple[int | str, ...]) -> list[str]:
    schema = Definition.model_json_schema()

    def model(node: dict[str, Any]) -> dict[str, Any]:
        if "$ref" in node:
            return model(schema["$defs"][node["$ref"].rpartition("/")[2]])
        inner = node.get("items") or next(iter(node.get("anyOf", ())), None)
        return model(inner) if inner else node

    node = model(schema)
    for step in steps:
        if "discriminator" in node:
            node = model({"$ref": node["discriminator"]["mapping"][step]})
        elif isinstance(step, str):
            node = model(node["properties"][step])
    return [*node.get("properties", ()), *([] if steps else ["extends"])]
