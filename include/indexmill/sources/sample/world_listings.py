"""The stocks of the fictional world, from a table with a row for each ladder of like stocks.

Down a ladder, FMC and daily value traded fall geometrically between two figures in US$ millions.
A `mark` is `limited` (foreigners may own less than locals), `offshore`, `idle` (it often finds no
buyer), or `second_class` (another line of its country's first company).
"""

from functools import cache
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indexmill.methodology.catalog.yaml_file import read_yaml

_FOLDER = Path(__file__).parent
_SYLLABLES = (
    "Al Bel Cor Dun El Fen Gal Hal Ir Jor Kel Lum Mar Nor Or Pel Quin Ros Sel Tor Ul Ven Wyn Zar",
    "a e i o u",
    "dar lin mere nova quet rith sk th vane wick x",
)


@cache
def story() -> dict[str, Any]:
    return read_yaml(_FOLDER / "world_story.yaml")


def stream(name: str) -> np.random.Generator:
    """Each random quantity has its own, drawn in day order, so that a longer sample only adds."""
    return np.random.default_rng([1989, *name.encode()])


def listings() -> pd.DataFrame:
    """A row for each stock: the columns of `securities`, with `fmc`, `traded` and `mark`."""
    ladders = pd.read_csv(
        _FOLDER / "world_listings.csv", keep_default_na=False, dtype={"gics": str}
    )
    stocks = pd.concat(map(_ladder, ladders.to_dict("records")), ignore_index=True)
    number = stocks.groupby("country").cumcount() + 1
    stocks["security"] = stocks["country"] + number.map("{:03}".format)

    words = ["".join(parts) for parts in product(*map(str.split, _SYLLABLES))]
    trade = stocks["gics"].map(story()["industries"] | story()["other_industries"])
    stocks["name"] = stream("names").permutation(words)[: len(stocks)] + (" " + trade)
    stocks["company"] = stocks["security"]
    second = stocks["mark"] == "second_class"
    first = stocks.groupby("country")[["company", "name", "gics"]].transform("first")
    stocks.loc[second, first.columns] = first.assign(name=first["name"] + " B")
    return stocks.set_index("security")


def _ladder(row: dict[Any, Any]) -> pd.DataFrame:
    count, industries = row["count"], row["gics"].split() or story()["industries"]
    return pd.DataFrame(
        {
            **{key: row[key] for key in ("exchange", "country", "currency", "type", "mark")},
            "gics": list(islice(cycle(industries), count)),
            "fmc": np.geomspace(row["fmc_from"], row["fmc_to"], count) * 1e6,
            "traded": np.geomspace(row["traded_from"], row["traded_to"], count) * 1e6,
        }
    )
