"""One line for each company: its designated listing, or the one with the highest yield."""

import numpy as np
import pandas as pd

from indexmill.calculation.rebalancing.worksheet import RebalanceWorksheet
from indexmill.market.arrays import Mask
from indexmill.market.attributes import RECEIPTS
from indexmill.methodology.rules.screens import Measure

_CHALLENGE = 1.2  # another line takes over only if it is this much larger and more liquid
_LIQUIDITY = Measure(measure="mdvt", months=12)


def one_line_per_company(sheet: RebalanceWorksheet) -> None:
    approach = sheet.rules.share_classes
    if approach == "all":
        return
    profile = sheet.index.profile(sheet.day)
    if approach == "primary":
        receipt, company = np.isin(profile("type"), RECEIPTS), sheet.index.companies
        at_home = np.isin(company, company[sheet.eligible & ~receipt])
        sheet.rule_out(receipt & at_home, "its company's own shares are eligible")
        return
    listings = sheet.universe & sheet.index.passes(sheet.rules.eligible, sheet.day)
    among = sheet.eligible if approach == "highest_yield" else listings
    rivals = among.copy()
    rivals[among] = pd.Series(profile("company")[among]).duplicated(keep=False).to_numpy()
    if not rivals.any():
        return
    lines = pd.DataFrame(
        {
            "company": profile("company"),
            "flagged": np.nan_to_num(profile("designated"), nan=0.5),
            "local": profile("listed_locally"),
            "liquidity": sheet.measure(_liquidity(sheet), rivals),
            "fmc": sheet.measure(Measure(measure="fmc"), rivals),
        }
    )[rivals]
    lines["incumbent"] = _unchallenged(lines, sheet.current[rivals])
    order = ["flagged", "incumbent", "local", "liquidity", "fmc"]
    reason = "not its company's designated listing"
    if approach == "highest_yield":
        yields = sheet.measure(Measure(measure="dividend_yield"), rivals)
        lines["yield"] = yields[rivals].round(4)  # within a basis point, yields are alike
        order, reason = ["yield", *order], "another line of its company yields more"
    best = lines.sort_values(order, ascending=False, kind="stable").drop_duplicates("company")
    rivals[best.index.to_numpy()] = False
    sheet.rule_out(rivals, reason)


def _liquidity(sheet: RebalanceWorksheet) -> Measure:
    """Over a year, or over the whole months that have prices."""
    first = sheet.index.market.prices.days[0]
    months = (sheet.reference - first) // np.timedelta64(31, "D")
    return _LIQUIDITY.model_copy(update={"months": int(np.clip(months, 1, 12))})


def _unchallenged(lines: pd.DataFrame, current: Mask) -> Mask:
    figures = lines[["liquidity", "fmc"]]
    held = figures[current].groupby(lines["company"]).max().reindex(lines["company"])
    challengers = (figures.to_numpy() > _CHALLENGE * held.to_numpy()).all(axis=1)
    challenged = lines["company"].isin(lines["company"][challengers]).to_numpy()
    return current & ~challenged
