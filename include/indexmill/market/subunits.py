"""Pence, cents, agorot and fils: their rates follow from their main currency's."""

from collections.abc import Iterable

import pandas as pd

SUBUNITS = {"GBX": ("GBP", 100), "ILA": ("ILS", 100), "KWF": ("KWD", 1000), "ZAC": ("ZAR", 100)}
_AGREEING = 0.05


def main_unit(currency: str) -> tuple[str, int]:
    """The main currency, and how many of this one make one of it."""
    return SUBUNITS.get(currency, (currency, 1))


def fixed_cross(source: str, target: str) -> float | None:
    """Units of ``target`` for one of ``source``, if they are units of one currency."""
    (main, parts), (other_main, other_parts) = main_unit(source), main_unit(target)
    return other_parts / parts if main == other_main else None


def with_subunits(fx: pd.DataFrame, used: Iterable[str]) -> pd.DataFrame:
    """Add the rates that follow. A subunit's own row stands unless its main's contradicts it."""
    for code in sorted(SUBUNITS.keys() & {*used, *fx["currency"].unique()}):
        main, parts = SUBUNITS[code]
        own, mains = (fx[fx["currency"] == each] for each in (code, main))
        pairs = own.reset_index().merge(mains, on=["date", "fixing"], suffixes=("", "_main"))
        wrong = (pairs["rate"] / pairs["rate_main"] / parts - 1).abs() > _AGREEING
        rows = [
            fx.drop(pairs["index"][wrong]),
            mains.assign(currency=code, rate=mains["rate"] * parts),
            own.assign(currency=main, rate=own["rate"] / parts),
        ]
        fx = pd.concat(rows).drop_duplicates(["date", "currency", "fixing"], ignore_index=True)
    return fx
