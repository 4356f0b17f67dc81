"""The countries and regions that definitions and ids may name."""

import csv
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import NamedTuple

from indexmill.methodology.catalog.yaml_file import read_yaml

DEFINITIONS = Path(__file__).parents[1] / "definitions"


class Country(NamedTuple):
    country: str
    name: str
    currency: str
    alias: str  # a second name for ids

    @property
    def slug(self) -> str:
        return slug(self.name)


@cache
def countries() -> dict[str, Country]:
    with (DEFINITIONS / "countries.csv").open(encoding="utf-8") as file:
        return {row["country"]: Country(**row) for row in csv.DictReader(file)}


@cache
def countries_by_name() -> dict[str, Country]:
    """By the names that ids use."""
    named = ((name, each) for each in countries().values() for name in (each.slug, each.alias))
    return {name: each for name, each in named if name}


@cache
def regions() -> dict[str, tuple[str, ...]]:
    table = read_yaml(DEFINITIONS / "regions.yaml")

    def members(name: str) -> set[str]:
        return set().union(*map(members, table[name])) if name in table else {name}

    return {name: tuple(sorted(members(name))) for name in table}


def countries_named(word: str) -> tuple[str, ...]:
    """The codes of a region, or of a country by name. Any other word is left as it is."""
    if word in countries():
        return (word,)
    if country := countries_by_name().get(slug(word)):
        return (country.country,)
    return regions().get(slug(word), (word,))


def slug(name: str) -> str:
    """A name as it appears in an id: Côte d'Ivoire is cote-d-ivoire."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower()))
