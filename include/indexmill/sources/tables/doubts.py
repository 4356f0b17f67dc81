"""Input that is valid and steady, so that the gate would pass it, yet is probably not meant."""

from collections.abc import Iterator
from difflib import get_close_matches

import pandas as pd

from indexmill.market.tables import Tables
from indexmill.methodology.catalog.ids import builtin_ids, exists
from indexmill.methodology.in_force.index_rows import plain_id

_DEAR = frozenset({"BHD", "CYP", "KWD", "MTL", "OMR"})  # always worth more than a US dollar
_LOWEST_RATE = 0.4  # of any other currency; sterling has been as low as 0.47
_ALIKE = 0.85


def doubts(tables: Tables) -> Iterator[str]:
    for name in ("members", "decisions"):
        if name in tables:
            yield from _misspelt_ids(name, tables[name])
    if "fx" in tables:
        yield from _inverted_rates(tables["fx"])


def _misspelt_ids(name: str, rows: pd.DataFrame) -> Iterator[str]:
    """Any id may be that of a user's own index, so none is refused."""
    for given in rows["index"].dropna().unique():
        plain = plain_id(given)
        if plain not in builtin_ids() and not exists(plain):
            for meant in get_close_matches(plain, builtin_ids(), 1, _ALIKE):
                yield (
                    f"The {name} table has rows for the index {given!r}, and {meant} does not use "
                    f"them. Unless that is an index of your own, write {meant}."
                )


def _inverted_rates(rows: pd.DataFrame) -> Iterator[str]:
    for currency, rates in rows.groupby("currency", observed=True)["rate"]:
        if currency in _DEAR:
            extreme, rate, inverted = "lowest", rates.min(), rates.min() > 1
        else:
            extreme, rate, inverted = "highest", rates.max(), rates.max() < _LOWEST_RATE
        if inverted and not str(currency).startswith("X"):  # XAU is an ounce of gold
            yield (
                f"The {currency} rates look inverted: the {extreme} is {rate:.4g}. Give what one "
                f"US dollar buys, such as {1 / rate:.6g}."
            )
