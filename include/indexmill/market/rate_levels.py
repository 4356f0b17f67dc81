"""Rates that a currency has never had, which are the wrong way up or in a wrong unit."""

from typing import Any

import numpy as np

from indexmill.market.subunits import main_unit

_DEAR = frozenset({"BHD", "CYP", "GBP", "JOD", "KWD", "MTL", "OMR"})  # always above a US dollar
_LOWEST_RATE = 0.4  # of any other currency


def looks_inverted(currency: str, rates: Any) -> Any:
    """Whether each rate cannot be what one US dollar buys. Near 1 there is no telling."""
    main, parts = main_unit(currency)
    if main.startswith("X") and main not in ("XAF", "XOF"):  # XAU is an ounce of gold
        return np.zeros(np.shape(rates), bool)
    if main not in _DEAR:
        return rates / parts < _LOWEST_RATE
    return (rates / parts > 1) | (rates / parts < _LOWEST_RATE / 4)
