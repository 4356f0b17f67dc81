"""The countries and regions that definitions and ids may name."""

import csv
import re
import unicodedata
from functools import cache
from pathlib import Path
from typing import NamedTuple

from indexmill.methodology.yaml_file import read_yaml

DEFINITIONS = Path(__file__).parent / "definitions"


class Country(NamedTuple):
    country: str
    name: str
    currency: str
    exchange: str  # the main one


@cache
def countries() -> dict[str, Country]:
    with (DEFINITIONS / "countries.csv").open(encoding="utf-8") as file:
        return {row["country"]: Country(**row) for row in csv.DictReader(file)}


@cache
def regions() -> dict[str, tuple[str, ...]]:
    table = read_yaml(DEFINITIONS / "regions.yaml")

    def members(name: str) -> set[str]:
        return set().union(*map(members, table[name])) if name in table else {name}

    return {name: tuple(sorted(members(name))) for name in table}


def slug(name: str) -> str:
    """A name as it appears in an id: Côte d'Ivoire is cote-d-ivoire."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower()))
