"""The four tables of corporate action treatments, one for each way of weighting."""

from dataclasses import dataclass

from indexmill.methodology.definition import Definition


@dataclass(frozen=True)
class Treatment:
    counts_shares: bool = True
    """If not, shares and IWF are 1, and a spin-off only cuts its parent's price."""
    keeps_weights: bool = False
    """The AWF offsets changes of shares and IWF, and rights issues."""
    passes_weights_on: bool = False
    """A replacement takes the leaver's weight, and a spun-off line's goes back to its parent."""


TREATMENTS = {
    "market_cap": Treatment(),
    "non_market_cap": Treatment(keeps_weights=True),
    "price": Treatment(counts_shares=False),
    "equal": Treatment(keeps_weights=True, passes_weights_on=True),
}


def treatment_of(rules: Definition) -> Treatment:
    scheme = rules.weighting.scheme
    return TREATMENTS[rules.maintenance.treatment or ("market_cap" if scheme == "fmc" else scheme)]
